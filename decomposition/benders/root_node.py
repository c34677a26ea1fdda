"""The LP of a two-stage problem, and then that LP with isoperimetric cuts.

Its nodes would be too slow for branch-and-cut, so this root is all that it has of that.
"""

from dataclasses import replace

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.benders.coupling import localised
from mineopt.decomposition.benders.first_period import start_with_cuts
from mineopt.decomposition.benders.relaxation import follow, relax_two_stage
from mineopt.decomposition.benders.separation import BendersBZ
from mineopt.decomposition.branch_and_cut.cuts import Cut, eased_rows, with_cuts
from mineopt.decomposition.branch_and_cut.isoperimetric import root_cuts
from mineopt.decomposition.bz.algorithm import Iterate, OnIterate
from mineopt.decomposition.bz.feasibility import PhaseOne
from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.problem.problem import Problem
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run

PLAIN_SHARE, PLAIN_GAP = 0.1, 0.01
"""After this share of the time, and within this gap, the plain LP gives way to any cuts."""
FINEST = 2e-4
"""The gap at which the LP with cuts ends. Its last digits would be no formulation's."""


def solve_root(
    problem: Problem, backend: Backend, run: Run, origin: str, on_iterate: OnIterate
) -> Relaxation:
    """The bound holds for whole blocks alone. `lp_bound` is the plain LP's, if that was reached."""
    watch, due = Clock(), run.clock.share(PLAIN_SHARE)
    cuts: list[Cut] | None = None
    ended = False

    def has_time() -> bool:
        return run.clock.remaining > watch.elapsed - watch.compiling

    def until_cuts(state: Iterate) -> bool:
        nonlocal cuts, ended
        ended = bool(on_iterate(state))
        near = problem.within_gap(state.value, state.bound, PLAIN_GAP)
        if cuts is None and state.solution and near and due.expired and not ended:
            cuts = root_cuts(problem, state.solution) if has_time() else []
        return ended or bool(cuts)

    plain = relax_two_stage(problem, backend, run, origin, until_cuts)
    if cuts is None and plain.solution and not ended and has_time():
        cuts = root_cuts(problem, plain.solution)
    return _with_cuts(problem, cuts, plain, backend, run, on_iterate) if cuts else plain


def _with_cuts(
    problem: Problem,
    cuts: list[Cut],
    plain: Relaxation,
    backend: Backend,
    run: Run,
    on_iterate: OnIterate,
) -> Relaxation:
    run, local = replace(run, gap=max(run.gap, FINEST)), localised(problem)
    if plain.solution is None or plain.guide is None or run.clock.expired:
        return plain
    guide, partition = start_with_cuts(local, cuts, plain.solution, plain.guide, backend, run)
    two_stage = TwoStage(with_cuts(local, cuts, eased_rows(local, cuts)))
    rows = local.rows.only(np.flatnonzero(~two_stage.routed[: local.n_rows]))
    start = PhaseOne(partition, rows.violation(plain.solution.activity[: len(rows.lower)]))

    def going_on(state: Iterate) -> bool | None:
        number, bound = plain.iterations + state.number, min(state.bound, plain.bound)
        return on_iterate(state._replace(number=number, bound=bound))

    bz = BendersBZ(two_stage, backend, run, start, guide)
    found = follow(problem, bz, backend, run, going_on)
    assert found
    # Until the cuts have lowered the bound, the master's solution is a poor one to round.
    best = found if found.solution and found.bound < plain.bound else plain
    return best._replace(bound=min(found.bound, plain.bound), lp_bound=plain.lp_bound, guide=None)
