"""Simulated annealing that ends with no narrow block, and trimming as the last resort."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mineopt.heuristics.kernels.benches import Benches, Cover
from mineopt.heuristics.kernels.layout import FAR
from mineopt.heuristics.kernels.metropolis import SweepSettings, sweep
from mineopt.heuristics.kernels.patches import MOST_MOVED, Patches, Pressure, sweep_patches
from mineopt.heuristics.kernels.prices import Prices, exact_prices
from mineopt.heuristics.kernels.state import reprice
from mineopt.heuristics.operators.annealer import ESCALATION, Annealer, AnnealingRun, ShiftAnnealer
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.runtime.ahead import Call
from mineopt.runtime.arrays import Bools
from mineopt.runtime.clock import Clock
from mineopt.runtime.work import Cost, spend

PRICE = 0.04
"""The first price of a lacking cell, in typical block values. A high one would freeze the pit."""
GROWTH, DECAY = 200, 4
"""The rates at which a weight grows at the end, and falls, over the length of the run."""
HURRIED, MOST_HASTE = 250, 5
"""With fewer tries for each block both are faster, or the last stretch has too much to mend."""
LAST_GROWTH, LAST_PRICE = 2.0, 3
"""The last stretch's factors in each sweep: on a narrow block's weight, and on all weights."""
MENDING_SWEEPS, MENDING_GROWTH = 100, 1.2
"""The most sweeps over the narrow blocks alone after each late sweep, and their factor.

A large mine has time for few whole sweeps, and its last narrow blocks need hundreds.
"""
PRESSING, MARGIN = 0.5, 2
"""A broken limit's multiplier moves by this share of its miss, and of so many blocks more."""
REROUTING = 0.25
"""For each move of a patch, so many blocks try another destination."""
FEW_BLOCKS, STIFFEST = 70, 100
"""Limits stiffen as a period's blocks become few, or heat alone would overrun them many times."""
SLOWNESS = 4
"""How many times longer the shortest run is under a width, as a patch is slow to try."""


class WidthAnnealer(Annealer):
    """An annealer under widths. Limits keep their smooth prices, as a patch seldom fits exactly."""

    most_moved, stiffness, smooth_share = MOST_MOVED, (0.02, 2.0), 0.8
    discounting, full_heat = 0.0, 1

    def __init__(
        self,
        benches: Benches,
        lp: LpSolution,
        start: Schedule,
        run: AnnealingRun,
        clock: Clock,
        on_progress: Callable[[float], None] | None,
    ) -> None:
        super().__init__(lp, start, run, clock, on_progress)
        self._benches, self._patches = benches, Patches.empty(lp.problem)
        self._cover = Cover.of(benches, self.state.period, lp.problem.n_periods, MOST_MOVED)
        self._reroutes = bool((self._pools.choices > 1).any())
        self._stage, self._sweeps = 0.0, 1
        each = (lp.mined_by[:, -1].sum() or len(lp.shares) or 1) / lp.problem.n_periods
        factor = min(1 + (FEW_BLOCKS / each) ** 2, STIFFEST)
        self.stiffness = factor * self.stiffness[0], factor * self.stiffness[1]

    def kernel_calls(self) -> list[Call]:
        rerouting = super().kernel_calls()
        *parts, settings, _ = rerouting[0][1]
        widths = self._benches, self._cover, self._patches, settings, self._pressure(last=True)
        return [(sweep_patches, (*parts, *widths)), *(rerouting if self._reroutes else ())]

    def mended(self) -> Schedule:
        """Move patches around the narrow blocks alone, at the first temperature and true prices."""
        prices = exact_prices(self._problem.rows)
        reprice(self._layout, prices, self.state)
        pressure = self._pressure(last=True)._replace(growth=MENDING_GROWTH, mending=True)
        self._mend(prices, SweepSettings(self._temperature(0), 0.0, 0.0), pressure)
        return self.schedule()

    def _work_of_a_try(self) -> float:
        return Cost.PATCH + Cost.PATCHED * self._move

    def _is_workable(self) -> bool:
        return not self._cover.deficit.any()

    def _last_prices(self, smooth: Prices) -> Prices:
        return smooth

    def _press(self, prices: Prices, short: Bools, full: Bools) -> None:
        layout, activity = self._layout, self.state.activity
        miss = np.where(full, activity - layout.upper, np.where(short, activity - layout.lower, 0))
        miss += MARGIN * np.sign(miss) * self._problem.row_unit
        prices.multiplier[:] += PRESSING * prices.stiffness * miss
        prices.multiplier[(short | full) & (prices.multiplier * miss > 0)] *= ESCALATION**PRESSING
        np.clip(prices.multiplier, -FAR, FAR, out=prices.multiplier)

    def _pressure(self, last: bool) -> Pressure:
        stage = 1 if last else min(self._done() / self.smooth_share, 1)
        first, final = self._run.width_penalty
        price = PRICE * self._problem.value_unit * first * (final / first) ** stage
        if last:
            return Pressure(LAST_PRICE * price, LAST_GROWTH, 1.0)
        step, self._stage, self._sweeps = (stage - self._stage) / self._sweeps, stage, 0
        haste = float(np.clip(HURRIED / self._each, 1, MOST_HASTE))
        growth = math.exp(min(haste * GROWTH * stage * step, math.log(LAST_GROWTH)))
        return Pressure(price, growth, math.exp(-(haste**1.5) * DECAY * step))

    def _sweep(self, prices: Prices, settings: SweepSettings) -> None:
        parts, stop = (self._layout, prices, self.state, self._pools), self._tried + self._slice
        pressure = self._pressure(last=not settings.learning)
        reprice(*parts[:3])
        while self._tried < stop:
            self._sweeps += 1
            self._tried += self._move_patches(prices, settings, pressure)
        if not settings.learning:
            self._mend(prices, settings, pressure._replace(growth=MENDING_GROWTH, mending=True))
        if self._reroutes:
            rerouting = settings._replace(learning=0.0, across=False)
            spend(self._move * sweep(*parts, rerouting, int(REROUTING * self._slice) + 1))

    def _mend(self, prices: Prices, settings: SweepSettings, pressure: Pressure) -> None:
        for _ in range(MENDING_SWEEPS):
            if self._clock.expired or not self._move_patches(prices, settings, pressure):
                return

    def _move_patches(self, prices: Prices, settings: SweepSettings, pressure: Pressure) -> int:
        parts = self._layout, prices, self.state, self._pools
        tried = sweep_patches(*parts, self._benches, self._cover, self._patches, settings, pressure)
        spend(Cost.CELL * self._problem.n_blocks + self._work_of_a_try() * tried + Cost.CALL / 4)
        return tried


def annealer_for(problem: Problem, benches: Benches | None) -> Callable[..., Annealer]:
    """Return the kind of annealer that keeps a mine's widths, or that suits chains of jobs."""
    if benches:
        return partial(WidthAnnealer, benches)
    lags = problem.precedence.predecessors.lags
    is_of_jobs = 2 * np.count_nonzero(lags) > len(lags) and not problem.second_stage
    return ShiftAnnealer if is_of_jobs else Annealer


def is_narrow(benches: Benches, problem: Problem, schedule: Schedule) -> bool:
    spend(Cost.CALL + Cost.SORTED * problem.n_blocks / 2)
    return bool(Cover.of(benches, problem.periods_of(schedule), problem.n_periods, 0).deficit.any())


def without_narrow_blocks(benches: Benches, problem: Problem, schedule: Schedule) -> Schedule:
    """Leave narrow blocks in the ground, with those that need them, until none is left."""
    period, never = problem.periods_of(schedule), problem.n_periods
    while (narrow := Cover.of(benches, period, never, 0).deficit.max(axis=0)).any():
        period[problem.precedence.untimed().delayed(narrow, 1) > 0] = never
        spend(Cost.CALL + Cost.SORTED * len(period))
    return problem.without(schedule, period == never)
