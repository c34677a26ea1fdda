"""The root of branch-and-cut: the LP, and then that LP with isoperimetric cuts.

It comes before any rounding, since the cuts also show where the first pit belongs.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.benders.coupling import localised
from mineopt.decomposition.benders.first_period import start_with_cuts
from mineopt.decomposition.benders.relaxation import follow
from mineopt.decomposition.benders.separation import BendersBZ
from mineopt.decomposition.branch_and_cut.cuts import Cut, eased_rows, with_cuts
from mineopt.decomposition.branch_and_cut.isoperimetric import root_cuts
from mineopt.decomposition.bz.algorithm import Iterate, OnIterate
from mineopt.decomposition.bz.feasibility import PhaseOne
from mineopt.decomposition.bz.relaxation import Relaxation, relax_one_stage
from mineopt.decomposition.bz.warm_start import WarmStart
from mineopt.decomposition.lp import solve_relaxation
from mineopt.problem.problem import Problem
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.errors import BackendError
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn

PLAIN_GAP = 0.01
"""Within this gap, a two-stage LP gives way to any cuts."""
FINEST = 2e-4
"""The gap at which the LP with cuts ends. Its last digits would be no formulation's."""


def solve_root(
    problem: Problem,
    backend: Backend,
    run: Run,
    origin: str,
    on_iterate: OnIterate,
    warm: WarmStart | None = None,
) -> Relaxation:
    """Solve the LP, then the LP with cuts, whose bound holds for whole blocks alone."""
    cuts: list[Cut] | None = None
    ended = False

    def until_cuts(state: Iterate) -> bool:
        nonlocal cuts, ended
        ended = bool(on_iterate(state))
        ripe = problem.within_gap(state.value, state.bound, PLAIN_GAP)
        if problem.second_stage and state.solution and ripe and cuts is None and not ended:
            cuts = root_cuts(problem, state.solution)
        return ended or bool(cuts)

    def going_on(state: Iterate) -> bool | None:
        if state.solution:
            state = state._replace(solution=state.solution.without_additions(problem))
        number, bound = plain.iterations + state.number, min(state.bound, plain.bound)
        return on_iterate(state._replace(number=number, bound=bound))

    plain = solve_relaxation(problem, backend, run, origin, until_cuts, warm)
    if cuts is None and plain.solution and not (ended or run.clock.expired):
        cuts = root_cuts(problem, plain.solution)
    if not cuts:
        return plain
    run = replace(run, gap=max(run.gap, FINEST))
    try:
        if problem.second_stage:
            found = _two_stages(problem, cuts, plain, backend, run, going_on)
        else:
            found = _one_stage(problem, cuts, backend, run, origin, going_on)
    except BackendError as error:
        warn("left out the isoperimetric cuts: %s", error)
        return plain
    # Until the cuts have lowered the bound, the master's solution is a poor one to round.
    best = found if found.solution and found.bound < plain.bound else plain
    return best._replace(
        bound=min(found.bound, plain.bound),
        lp_bound=plain.lp_bound,
        guide=None,
        uncut=plain.solution if plain.status == "optimal" else None,
    )


def _one_stage(
    problem: Problem,
    cuts: Sequence[Cut],
    backend: Backend,
    run: Run,
    origin: str,
    on_iterate: OnIterate,
) -> Relaxation:
    tighter = with_cuts(problem, cuts, eased_rows(problem, cuts))
    found = relax_one_stage(tighter, backend, run, origin, on_iterate)
    if not (solution := found.solution) or not (with_integers := found.with_integers):
        return found
    duals = solution.duals[problem.n_rows :]
    return found._replace(
        solution=solution.without_additions(problem),
        master=found.master and (problem, solution.without_additions(problem)),
        with_integers=lambda run: (
            (whole := with_integers(run)) and whole.without_additions(problem)
        ),
        cuts=tuple(cut for cut, dual in zip(cuts, duals, strict=True) if dual),
    )


def _two_stages(
    problem: Problem,
    cuts: Sequence[Cut],
    plain: Relaxation,
    backend: Backend,
    run: Run,
    on_iterate: OnIterate,
) -> Relaxation:
    """Solve a two-stage LP with cuts, going on from the `plain` one, as iterations are slow."""
    if plain.solution is None or plain.guide is None or run.clock.expired:
        return plain
    local = localised(problem)
    guide, partition = start_with_cuts(local, cuts, plain.solution, plain.guide, backend, run)
    two_stage = TwoStage(with_cuts(local, cuts, eased_rows(local, cuts)))
    rows = local.rows.only(np.flatnonzero(~two_stage.routed[: local.n_rows]))
    start = PhaseOne(partition, rows.violation(plain.solution.activity[: len(rows.lower)]))
    bz = BendersBZ(two_stage, backend, run, start, guide)
    return follow(problem, bz, backend, run, on_iterate) or plain
