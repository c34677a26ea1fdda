"""The course of every method that starts from the LP: reduce the mine, bound it, and search."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

from mineopt.backends import Backend
from mineopt.decomposition.bz.algorithm import Iterate
from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.decomposition.lp import solve_relaxation
from mineopt.decomposition.root import solve_root
from mineopt.heuristics.operators.exact import count_variables
from mineopt.heuristics.operators.first_run import compiling_the_annealing
from mineopt.heuristics.portfolio.early import EarlySchedules
from mineopt.heuristics.portfolio.incumbent import MineSearch, Search
from mineopt.heuristics.portfolio.two_stage import TwoStageSearch
from mineopt.heuristics.search.found import Found, search_status
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced, for_the_lp
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run

LEAST_TIGHTENED = 1000
"""With fewer variables than this, the whole MIP is solved anyway."""
SPLITTING_SECONDS, SPLITTING_SECONDS_A_BLOCK, MOST_SPLITTING = 0.3, 5e-5, 0.1
"""The time that is kept back for dividing blocks, and the most of a limit that it may be."""


class Patience(NamedTuple):
    """After this share of the time, the LP ends as soon as it is within this gap."""

    share: float
    gap: float


class Strategy(NamedTuple):
    """`lp_share` is the most of a time limit that the LP may use before `search` takes over."""

    search: Callable[[Any], object]
    lp_share: float
    early: Callable[[Search], list[Ints]] | None = None
    """Gives schedules from the LP's first iterates, so that a long run has one to save."""
    tightens: bool = False
    """Whether a large mine's LP may be tightened, which can leave the formulation's own unknown."""
    patience: Callable[[Problem], Patience] = lambda _: Patience(1, 0)
    anneals: bool = False


def search_mine(job: Job, strategy: Strategy) -> Found:
    reduced = Reduced.of(job)
    kind = TwoStageSearch if reduced.problem.second_stage else MineSearch
    own = reduced
    if strategy.tightens and count_variables(reduced.problem) > LEAST_TIGHTENED:
        reduced = reduced.tightened()
    with compiling_the_annealing(job, reduced) if strategy.anneals else nullcontext():
        search_from, origin = partial(kind, job, reduced), job.mine.origin
        found = bound_and_search(
            reduced.problem, search_from, job.backend, job.run, origin, strategy
        )
    return found if reduced is own else found._replace(lp_bound=None)


def bound_and_search(
    problem: Problem,
    search_from: Callable[[Relaxation], Search],
    backend: Backend,
    run: Run,
    origin: str,
    strategy: Strategy,
) -> Found:
    watch = Clock()
    early = EarlySchedules(
        problem,
        run,
        lambda solution, bound: search_from(Relaxation("time_limit", bound, solution, 0)),
        strategy.early,
    )
    patience = run.clock.share(strategy.patience(problem).share)

    def on_iterate(state: Iterate) -> bool:
        early(state)
        enough = patience.expired and problem.within_gap(
            state.value, state.bound, strategy.patience(problem).gap
        )
        return enough or problem.within_gap(early.value, state.bound, run.gap)

    relax = solve_root if strategy.tightens else solve_relaxation
    relaxation = relax(problem, backend, for_the_lp(run, strategy.lp_share), origin, on_iterate)
    lp_seconds = relaxation.seconds or watch.elapsed - watch.compiling - early.seconds
    run.progress.finish("LP", relaxation.bound)
    search = search_from(relaxation)
    search.lp_seconds = lp_seconds
    early.hand_to(search)
    if search.splits:
        seconds = SPLITTING_SECONDS + SPLITTING_SECONDS_A_BLOCK * problem.n_blocks
        search.run = run.wrapping_up(seconds, MOST_SPLITTING)
    strategy.search(search)
    out_of_time = search.run.clock.expired
    if search.splits and not search.closed:
        search.split_blocks(search.incumbent, run.clock)
        run.progress.finish("splitting blocks", search.best_value)
    cut_short = out_of_time or relaxation.status == "time_limit" or search.timed
    return Found(
        search.best_answer,
        search_status(search.closed, cut_short),
        search.bound,
        relaxation.lp_bound,
        prices=relaxation.prices(problem),
    )
