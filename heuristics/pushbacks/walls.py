"""Moving the walls between pushbacks, for the value of their schedule.

The schedule says when each bench of each phase is mined. With those times held, a block's value and
its use of each period's capacities depend on its phase alone. So choosing the phases is an ordinary
array problem whose periods are the phases, and the annealing under widths applies to it.
"""

import math
from dataclasses import replace

import numpy as np

from mineopt.heuristics.kernels.benches import Benches
from mineopt.heuristics.operators.annealer import AnnealingRun
from mineopt.heuristics.operators.width_annealer import WidthAnnealer
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.pushbacks.judge import Judge
from mineopt.heuristics.pushbacks.numbering import as_periods, as_phases
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.constraints import Entries, Terms
from mineopt.problem.problem import Assignments, Problem
from mineopt.problem.routed_groups import RoutedGroups
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.work import Cost, spend

TRUST, LEAST_PRICE = 0.2, 0.2
"""A change in the use of a capacity costs this share of its shadow price. Overfilling it costs that
share of this many typical values more for each block."""
OVERRUN = 1.2
"""A run ends at this many times its work, even with narrow blocks left."""
REACH = 4
"""How many cells a wall may move in one step. Further off, a phase would start new pieces."""
DETERRENT, CLUTTER = 20, 1e-3
"""In typical values: the cost of a block beyond that reach, and of any block, as air costs none."""


class Walls(Search):
    """The search of the phases near a design, given the `shares` of its verdict.

    Each phase is deterred from going far from its `main` pieces, so its other pieces dissolve.
    """

    def __init__(self, job: Job, judge: Judge, phase: Ints, shares: Floats, main: Bools) -> None:
        near, self._n_blocks = _within_reach(job, phase, main), len(phase)
        candidates = (
            judge.problem.precedence.untimed().hastened(~near.any(axis=1) & (phase == 0), 1) == 0
        )
        self._kept = kept = np.flatnonzero(candidates)
        timing = _timing(job, phase, shares)[:, _levels(job)[kept]]
        blocks, routing = judge.problem.within(candidates), Schedule(judge.routing.assignment[kept])
        start = _as_schedule(phase[kept], len(timing))
        problem = _held_near(
            _problem(blocks, routing, timing, near[kept], judge.duals), start, judge.duals
        )
        problem.cash[judge.due[kept], 1:] += DETERRENT * problem.value_unit
        super().__init__(problem, job.backend, job.run, job.mine.origin)
        self._whole_run, self.benches = job.run, Benches.of(job.mine, kept, len(kept))
        taken = np.eye(problem.n_periods + 1)[start.assignment, :-1]
        self.lp = LpSolution(problem, taken, np.zeros(problem.n_rows))

    def annealed(self, phase: Ints, temperature: float, work: float) -> Ints:
        """Return the design after one run from this one. A few blocks may still be narrow."""
        self.run = replace(self._whole_run, clock=self._whole_run.clock.for_work(OVERRUN * work))
        start = _as_schedule(phase[self._kept], self.problem.n_periods)
        return self.answer(self.anneal(start, temperature, work))

    def mended(self, phase: Ints, temperature: float) -> Ints:
        """Return the design after moves around its narrow blocks alone."""
        assert self.benches
        start, run = (
            _as_schedule(phase[self._kept], self.problem.n_periods),
            AnnealingRun(temperature, math.inf, self.seed()),
        )
        return self.answer(WidthAnnealer(self.benches, self.lp, start, run, Clock(), None).mended())

    def uphold(self, before: Ints, after: Ints) -> None:
        """Deter the blocks that tidying has moved from moving back."""
        phases = np.arange(self.problem.n_periods)
        old, new = (
            _as_schedule(each[self._kept], len(phases)).assignment[:, None]
            for each in (before, after)
        )
        side = 1.0 * ((new < old) & (phases <= new)) - ((new > old) & (phases < new))
        self.problem.cash[:, 1:] += 2 * DETERRENT * self.problem.value_unit * side

    def fitted(self, schedule: Schedule) -> Schedule:
        return schedule

    def widened(self, schedule: Schedule) -> Schedule:
        """Leave the last narrow blocks to the caller, who has a gentler way than to drop them."""
        return schedule

    def objective(self, schedule: Schedule) -> float:
        return self.estimate(schedule)

    def answer(self, schedule: Schedule) -> Ints:
        phase = np.zeros(self._n_blocks, np.int32)
        phase[self._kept] = as_phases(schedule.assignment, self.problem.n_periods)
        return phase


def _as_schedule(phase: Ints, count: int) -> Schedule:
    return Schedule(as_periods(phase, count))


def _within_reach(job: Job, phase: Ints, main: Bools) -> Bools:
    """Mark the blocks near the main pieces of each phase, over blocks x phases."""
    from scipy import ndimage

    cells = job.mine.cells
    box = np.zeros((*cells.shape, phase.max() + 1), dtype=bool)
    box[*cells.place, phase] = main
    spend(Cost.CELL * 10 * box.size)
    near: Bools = ndimage.maximum_filter(box[..., 1:], (2 * REACH + 1,) * 3 + (1,))[*cells.place]
    return near & ~cells.gone[:, None]


def _levels(job: Job) -> Ints:
    """Number the benches upward, with a whole height between those of two deposits."""
    cells = job.mine.cells
    level: Ints = cells.place[2].astype(np.int64)
    for number, (_, span, _) in enumerate(job.mine.deposits):
        level[span] += 2 * number * cells.shape[2]
    return level


def _timing(job: Job, phase: Ints, shares: Floats) -> Floats:
    """Return the shares over phases x levels x periods. A new bench gets those of the nearest."""
    level = _levels(job)
    timing = np.zeros((phase.max(), level.max() + 1, shares.shape[1]))
    for number, own in enumerate(timing, 1):
        blocks = np.flatnonzero((phase == number) & shares.any(axis=1))
        known, first = np.unique(level[blocks], return_index=True)
        if len(known):
            own[:] = shares[blocks[first]][
                np.abs(np.arange(len(own))[:, None] - known).argmin(axis=1)
            ]
    return timing


def _problem(
    blocks: Problem, routing: Schedule, timing: Floats, near: Bools, duals: Floats
) -> Problem:
    """Return the problem of the blocks' phases. `timing` is over phases x blocks x periods."""
    count, n, unit = len(timing), blocks.n_blocks, blocks.value_unit
    worth, rows, load = RoutedGroups.of(blocks, np.arange(n), routing)
    capacity = np.append(blocks.only_grows & np.isfinite(blocks.rows.upper), False)
    block, phase, period = np.nonzero(timing.transpose(1, 0, 2))
    amounts = timing[phase, block, period, None] * load[block, period]
    at, slot = np.nonzero(capacity[rows[period]] & (amounts != 0))
    spend(Cost.SORTED * len(at) + Cost.CELL * (load.size + 2 * timing.size))
    priced = worth - np.einsum("btk,tk->bt", load, (capacity * np.append(duals.clip(0), 0))[rows])
    cash = np.einsum("kbt,bt->bk", timing, priced) - unit * (CLUTTER + DETERRENT * ~near)
    factor = np.maximum((timing @ blocks.factor).mean(axis=1), blocks.factor.min())
    phases, none, slopes = np.arange(count), np.empty(0, np.int64), blocks.precedence
    barred = count * ((slopes.release >= blocks.n_periods) | ~blocks.allowed.any(axis=1))
    return replace(
        blocks,
        precedence=slopes.untimed().without(barred < 0, barred),
        assignments=Assignments(phases, 0 * phases, phases),
        allowed=np.ones((n, 1), dtype=bool),
        cash=np.c_[worth[:, 0], cash],
        discount=np.eye(count, count + 1, k=1),
        factor=factor,
        attributes=np.zeros((n, 1)),
        rows=blocks.rows.keeping(np.zeros(blocks.n_rows, dtype=bool), capacity[:-1])._replace(
            period=np.full(blocks.n_rows, -1)
        ),
        terms=Terms.of(none, none, none),
        entries=Entries(block[at], phase[at], rows[period[at], slot], amounts[at, slot]),
        given_value_unit=unit,
        place=None,
    )


def _held_near(problem: Problem, start: Schedule, duals: Floats) -> Problem:
    """Charge for a change in the use of each capacity, since the times hold only near the start."""
    rows, used = problem.rows, problem.activity(start)
    limited, price = np.isfinite(rows.upper), TRUST * duals.clip(0)
    least = TRUST * LEAST_PRICE * problem.value_unit / problem.row_unit
    lower, upper = np.where(limited, used, -np.inf), np.maximum(rows.upper, used)
    return problem.with_rows(
        rows._replace(lower=lower, upper=upper, under=price, over=price + least)
    )
