"""Starts for `auto` from annealing on larger pieces than blocks."""

import math
from dataclasses import replace

from mineopt.heuristics.operators.annealer import AnnealingRun
from mineopt.heuristics.operators.groups import GroupAnnealing, on_bench_phases
from mineopt.heuristics.operators.reblocked import ReblockedAnnealing
from mineopt.heuristics.operators.tiles import on_tiles
from mineopt.heuristics.portfolio.incumbent import MineSearch, Search
from mineopt.heuristics.portfolio.parameters import PARAMETERS, AutoParameters
from mineopt.problem.reblocking import reblocked
from mineopt.runtime.arrays import Ints
from mineopt.runtime.run import Run


def phase_parts(search: Search, parameters: AutoParameters = PARAMETERS) -> GroupAnnealing | None:
    """None without phases, or if the whole MIP is small enough to be tried."""
    if not isinstance(search, MineSearch) or search.n_variables <= parameters.small_mip:
        return None
    bench = search.reduced.bench_phases()
    return None if bench is None else on_bench_phases(search.lp, bench)


def phased_start(search: Search, start: Ints, parameters: AutoParameters = PARAMETERS) -> Ints:
    """The best of that start and of many short annealings on parts of bench-phases."""
    if not (coarse := phase_parts(search, parameters)):
        return start
    search.run.progress.report("annealing", "bench-phases")
    run, tries = search.run.share(parameters.phase_share), parameters.phase_tries_per_part
    found = coarse.best_of_many(parameters.phase_temperatures, tries, run, search.rng)
    return max(start, found, key=search.lp.estimate)


def reblocked_start(
    search: Search, run: Run, parameters: AutoParameters = PARAMETERS
) -> Ints | None:
    """It keeps the slopes, but perhaps not the hard limits. None if the mine has no coarse form."""
    problem = search.lp.problem
    if problem.n_blocks < parameters.least_reblocked or search.over:
        return None
    if not (coarse := reblocked(problem, parameters.cubes)):
        return None
    run.progress.report("annealing", "reblocked")
    annealing, tries = ReblockedAnnealing(search.lp, coarse), parameters.tries_per_cube_part
    return annealing.lifted(
        annealing.best_of_many(parameters.cube_temperatures, tries, run, search.rng)
    )


def tiled_start(
    search: Search, tries: float, parameters: AutoParameters = PARAMETERS
) -> Ints | None:
    """A schedule of whole squares, which keeps the widths. None for a small mine."""
    if not (tiled := _tiled(search, parameters)):
        return None
    search.run.progress.report("annealing", "tiles")
    run, tries = search.run.share(parameters.first_wide_share), tries / search.problem.n_blocks
    return search.routed(tiled.best_of_many(parameters.tile_temperatures, tries, run, search.rng))


def _tiled(search: Search, parameters: AutoParameters) -> GroupAnnealing | None:
    if not search.benches or search.problem.n_blocks < parameters.least_tiled:
        return None
    return on_tiles(search.lp, search.benches)


def first_schedules(search: Search, parameters: AutoParameters = PARAMETERS) -> list[Ints]:
    """While the LP is still being solved: its roundings; or in a huge mine, a short annealing.

    Under a width, only a rounding of whole squares is feasible.
    """
    if tiled := _tiled(search, parameters):
        return [search.routed(tiled.of_blocks(tiled.roundings[-1]))]
    if search.problem.n_blocks < parameters.huge or search.benches or not search.run.clock.limited:
        return search.roundings(quick=True)
    clock = search.run.clock
    seconds = parameters.first_seconds * search.problem.n_blocks / 1e6
    start = reblocked_start(
        search, replace(search.run, clock=clock.share(1 / 4).at_most(seconds / 3))
    )
    if start is None:
        return search.roundings(quick=True)
    search.run.progress.report("annealing", "first schedule")
    own = AnnealingRun(parameters.trial_temperatures[0], math.inf, int(search.rng.integers(2**63)))
    return [search.anneal(start, own, clock.share(1 / 2).at_most(seconds))]
