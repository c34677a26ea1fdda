"""`auto` under a width. The bound is that of the mine without one."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mineopt.heuristics.operators.bench_by_bench import bench_by_bench
from mineopt.heuristics.operators.roundings import fit_capacities
from mineopt.heuristics.operators.width_annealer import without_narrow_blocks
from mineopt.heuristics.portfolio.coarse_starts import tiled_start
from mineopt.heuristics.portfolio.incumbent import MineSearch, Search
from mineopt.heuristics.portfolio.parameters import PARAMETERS, AutoParameters
from mineopt.heuristics.portfolio.pipeline import Strategy, search_mine
from mineopt.heuristics.portfolio.workers import Attempt, Workers
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.mine.minability import widths, without_geometry
from mineopt.runtime.arrays import Ints
from mineopt.runtime.progress import Progress
from mineopt.runtime.warnings import warn


def widen(search: Search, start: Ints, parameters: AutoParameters = PARAMETERS) -> None:
    """A short run for a first feasible schedule, and then long ones on every thread."""
    clock, workers = search.run.clock, Workers(search, None)
    tries = parameters.wide_tries_per_block * search.problem.n_blocks
    tries = min(max(tries, parameters.least_wide_tries), parameters.most_wide_tries)
    tries *= search.run.effort / search.move_cost
    if clock.limited:
        tries = max(tries, parameters.longest_run * search.problem.n_blocks)

    def anneal(attempts: list[Attempt], share: float, name: str) -> list[tuple[Ints, float]]:
        found = workers.anneal(attempts, share * tries, clock.share(share), name, False)
        if tiled is None and all(value == -math.inf for _, value in found):
            search.submit(_trimmed(search, found[0][0]), "annealing")
        return found

    if search.benches and not search.problem.second_stage:
        search.submit(_trimmed(search, bench_by_bench(search.lp, search.benches, clock)), "benches")
    temperatures = np.resize(parameters.wide_temperatures, search.run.threads)
    attempts, tiled = [Attempt(start, each) for each in temperatures], tiled_start(search, tries)
    if tiled is not None:
        own = Attempt(tiled, parameters.tiled_temperature)
        attempts = [*attempts[: max(1, len(attempts) - 1)], own]
        attempts = [each._replace(width_penalty=(1, parameters.tiled_penalty)) for each in attempts]
        if search.submit(tiled, "annealing") == -math.inf:
            search.submit(_trimmed(search, tiled), "annealing")
    elif clock.limited or search.n_variables <= parameters.small_mip:
        anneal(attempts, parameters.first_wide_share, "first run")
    if search.n_variables <= parameters.small_mip:
        search.try_mip(
            clock.share(parameters.mip_share)
            if clock.limited
            else clock.at_most(parameters.mip_seconds)
        )
    least = parameters.last_run_share * clock.remaining
    while not search.over:
        latest = anneal(attempts, parameters.main_wide_share, "main run")
        if not search.over:
            share = 1.0 if clock.limited else 1 - parameters.main_wide_share
            anneal(_last_attempts(attempts, latest, parameters), share, "last run")
        if not clock.limited or clock.remaining < least:
            return


def _last_attempts(
    attempts: list[Attempt], found: list[tuple[Ints, float]], parameters: AutoParameters
) -> list[Attempt]:
    """A run that ended narrow is mended. Each other thread goes on from the best schedule."""
    best = max(range(len(found)), key=lambda number: found[number][1])
    last = []
    for number, temperature in enumerate(np.resize(parameters.cool_temperatures, len(found))):
        narrow = found[number][1] == -math.inf
        source = number if narrow else best
        width_penalty = attempts[source].width_penalty[1]
        final = parameters.mending_penalty if narrow else width_penalty
        last.append(Attempt(found[source][0], temperature, (width_penalty, final)))
    return last


def _trimmed(search: Search, schedule: Ints) -> Ints:
    assert search.benches
    if not search.problem.second_stage:
        schedule = fit_capacities(search.lp.fitted_to(schedule), schedule)
    return without_narrow_blocks(search.benches, search.problem, schedule)


def then_widened(solve: Callable[[Job], Found], name: str, job: Job) -> Found:
    """A method that knows no widths works without them, and its schedule is then widened."""
    if not (keys := [rule.key for rule in widths(job.mine)]):
        return solve(job)
    warn(
        "%s knows no %s, so simulated annealing widens its schedule afterwards",
        name,
        " or ".join(keys),
    )
    outer, run = job.run.progress, job.run.share(PARAMETERS.mip_share)
    quiet = Progress(run.clock, lambda update: outer.report(update.stage, update.detail))
    narrow = solve(
        job._replace(mine=without_geometry(job.mine, keys), run=replace(run, progress=quiet))
    )

    def from_there(search: MineSearch) -> None:
        widen(search, search.reduced.schedule(narrow.shares))

    mine = narrow.mine.with_settings(mining=job.mine.settings.mining) if narrow.mine else job.mine
    found = search_mine(job._replace(mine=mine), Strategy(from_there, PARAMETERS.first_dive_share))
    return found._replace(mine=narrow.mine and mine, operators=narrow.operators)
