"""The course of a design: several starts, and then ever better walls for the best of them.

A pushback is a stretch of the mine's life. So a start is a schedule with one long period for each,
that schedule with its rings redrawn as one-sided cutbacks, or some nested pits.
"""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile, zip_longest
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.portfolio.method import Auto
from mineopt.heuristics.portfolio.pipeline import search_mine
from mineopt.heuristics.pushbacks.cutbacks import one_sided
from mineopt.heuristics.pushbacks.drafting import Design, Drafting
from mineopt.heuristics.pushbacks.pace import LIFE_GAP, Pace
from mineopt.heuristics.search.job import Job
from mineopt.mine.excerpts import regrouped
from mineopt.mine.minability import keys_beyond_arcs, without_geometry
from mineopt.runtime.arrays import Ints
from mineopt.runtime.run import Run

GROWTHS = (1.35, 1.0, 1.15, 1.7)
"""By how much each pushback outlasts the one before. A small first one reaches ore sooner."""
PACE_SHARE, STARTS_SHARE, CUTBACKS_SHARE = 0.2, 0.3, 0.1
"""The most that each of these stages takes of the limit that is left."""
START_EFFORT = 0.1
ROUNDS = 16
"""The most rounds on the walls. Without a limit, there are half as many."""
WORK_A_BLOCK = (4e-5, 1e-3)
"""The range of a run's work for each block of the design. Without a limit, it is the least."""
LEAST_WORK = 0.01
FIRST_SLOWNESS = 3.0
"""A trial, with its tidying, is expected to take so many times its work until one has been made."""
TEMPERATURES = (0.15, 0.05, 0.1, 0.03)
RIVALS, RUNS_A_RIVAL, SURVIVING = (3, 16), 10, 0.8
"""The range of how many starts have their walls moved, the runs for which the limit must have room
for each of them, and the share of them that goes on to the next round."""


class _Trial(NamedTuple):
    rival: int
    temperature: float
    work: float
    seed: int


def design_pushbacks(job: Job, count: int, pits: Ints | None = None) -> tuple[Ints, bool]:
    """Return each block's phase from 1, or 0, and whether the mine has a pace of its own.

    The job's formulation has one destination for each block. `pits` is a design to start from.
    """
    pace = Pace.of(job._replace(run=job.run.share(PACE_SHARE).as_stage("life")), count)
    job = job._replace(mine=pace.mine)
    drafting = Drafting(job, pace.judge, count)
    starts = _starts(job, pace, drafting, count) if pits is None else [drafting.sketched(pits)]
    if not (starts := [each for each in starts if each.phase.any()]):
        return np.zeros(job.mine.n_blocks, np.int32), pace.is_own
    best = _improved(job.run, drafting, starts)
    return (best if best.is_finished else drafting.finished(best.phase)).phase, pace.is_own


def _starts(job: Job, pace: Pace, drafting: Drafting, count: int) -> list[Design]:
    """Return the schedules of long periods in turn with the one-sided forms of the best of them."""
    rings = _best_first(map(drafting.sketched, _long_periods(job, pace, count)))
    run = job.run.share(CUTBACKS_SHARE)
    run.progress.report("cutbacks")
    redrawn = one_sided(job.mine, rings[0].phase, drafting.values)
    redrawn = takewhile(lambda _: not run.clock.expired, redrawn)
    cutbacks = heapq.nlargest(RIVALS[1], map(drafting.sketched, redrawn), Design.rank)
    return [each for pair in zip_longest(rings, cutbacks) for each in pair if each]


def _long_periods(job: Job, pace: Pace, count: int) -> Iterator[Ints]:
    growths = GROWTHS[: None if pace.is_own and count > 1 else 1]
    run, mine = job.run.share(STARTS_SHARE), without_geometry(job.mine, keys_beyond_arcs(job.mine))
    for number, growth in enumerate(growths):
        if number and run.clock.expired:
            return
        edges = np.append(0, np.cumsum(growth ** np.arange(count)))
        stage = run.share(1 / (len(growths) - number)).as_stage(f"start {number + 1}")
        stage = replace(stage, gap=LIFE_GAP, effort=START_EFFORT)
        long = job._replace(mine=regrouped(mine, pace.life * edges / edges[-1]), run=stage)
        shares, phase = search_mine(long, Auto().strategy).shares, np.zeros(mine.n_blocks, np.int32)
        phase[shares.block] = shares.period + 1
        yield phase


def _improved(run: Run, drafting: Drafting, rivals: list[Design]) -> Design:
    """Move the rivals' walls in rounds, each time under the schedule of the walls before."""
    rng, limited = np.random.default_rng(run.seed), run.clock.ends
    least, most = np.multiply(WORK_A_BLOCK, np.count_nonzero(rivals[0].phase)).clip(LEAST_WORK)
    runs = _room(run) * run.threads / least if limited else 0
    rivals = rivals[: int(np.clip(runs / RUNS_A_RIVAL, *RIVALS))]
    rounds, slowness, work = ROUNDS if limited else ROUNDS // 2, FIRST_SLOWNESS, least
    for number in range(rounds):
        if number > 1:
            rivals = _best_first(rivals)[: max(int(SURVIVING * len(rivals)), 2)]
        turns, room = -(-len(rivals) // run.threads), _room(run)
        if limited:
            if (turns := min(turns, int(room / (slowness * least)))) < 1 and number:
                break
            turns, least = max(turns, 1), min(least, max(room / FIRST_SLOWNESS, LEAST_WORK))
            work = float(np.clip(room / ((rounds - number) * turns * slowness), least, most))
        run.progress.report("walls", f"round {number + 1}")
        trials = [
            _Trial(
                at % len(rivals),
                TEMPERATURES[(number + at // len(rivals)) % len(TEMPERATURES)],
                work,
                int(rng.integers(2**31)),
            )
            for at in range(turns * run.threads)
        ]
        moved = run.map(partial(_tried, drafting, rivals), trials)
        for trial, found in zip(trials, moved, strict=True):
            if found.phase.any():
                rivals[trial.rival] = max(rivals[trial.rival], found, key=Design.rank)
        slowness = max((room - _room(run)) / (turns * work), 1.0) if limited else 1.0
    return _best_first(rivals)[0]


def _tried(drafting: Drafting, rivals: list[Design], trial: _Trial) -> Design:
    return drafting.moved(rivals[trial.rival], trial.temperature, trial.work, trial.seed)


def _room(run: Run) -> float:
    """Return about how many seconds each thread has left."""
    return min(run.clock.remaining, run.clock.work_left / run.threads)


def _best_first(designs: Iterable[Design]) -> list[Design]:
    return sorted(designs, key=Design.rank, reverse=True)
