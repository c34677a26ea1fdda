"""One run of simulated annealing.

Limits are first priced by an augmented Lagrangian that starts from the LP's duals. A full plant
then no longer blocks a move: ore passes in and out at the plant's shadow price. The last stretch
uses the true penalties, and raises the price of each broken hard limit until it holds.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.columns import FreeColumns
from mineopt.heuristics.kernels.layout import FAR, Layout, lay_out, work_of_a_move
from mineopt.heuristics.kernels.metropolis import SweepSettings, sweep
from mineopt.heuristics.kernels.prices import Prices, exact_prices
from mineopt.heuristics.kernels.proposals import Pools
from mineopt.heuristics.kernels.shifts import MOST_SHIFTED, Shift, shift_sweep
from mineopt.heuristics.kernels.state import MOST_REROUTED, SETTLED, State, reprice, start_state
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.schedule import Schedule
from mineopt.runtime.ahead import Call
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.work import Cost, spend

COOLING = (4, 100)
"""The range of the first temperature over the last of the smooth stretch. Within it, that is the
root of the tries for each block, since a short run gains nothing while it is cold."""
FULL_HEAT = 120
"""With fewer tries for each block a run starts cooler, as it could not mend what it melts."""
FINAL_COOLING = 10
"""The further factor by which the temperature falls in the last stretch."""
STIFFNESS = (0.02, 10.0)
"""Twice the cost of one block's overrun, in temperatures, at the start and at the end."""
SHIFT_STIFFNESS = (0.05, 2.0, 30.0)
"""For jobs, the range of the first and then the last. A crew does few jobs at once, so a stiff
start keeps its packing, and a soft one lets the order of whole chains change."""
LEARNING, SETTLING = (0.05, 0.2), 10
"""How far a multiplier moves towards its row's marginal price in each sweep. Within that range it
is the second over the tries for each block, so that the prices settle in a short run too."""
SMOOTH_SHARE, DESCENT_SHARE = 0.85, 0.03
"""The shares of the effort between which the last stretch lies."""
SMOOTH_SWAPS, EXACT_SWAPS = 0.3, 0.7
"""The share of swaps among the moves. Under the true penalties, a full plant takes only a swap."""
FIRST_HARD_PRICE = 1.1
"""A hard limit's first price, in multipliers: just above where breaking it never pays."""
ESCALATION = 1.3
"""The factor on a hard limit's price in each round that ends with it broken."""
EXTRA_ROUNDS = 200
"""How long the last stretch may overrun its work while a hard limit is still broken."""
DISCOUNTING = 1.0
"""A period's temperature follows this power of its discount factor, so that all freeze together."""
COLDEST = 0.02
"""The least discount factor that lowers a period's temperature, as a share of the highest."""
LOOK_EVERY = 15
"""The tries for each block between two checks of the dormant rows, until the last stretch."""
SLICE, LEAST_ROUNDS = 20_000, 200
"""The most tries between two checks of the clock, and the fewest such rounds in a run."""
LEAST_TERMS = 20
"""The fewest terms an assignment must have for dormant rows to save any work."""
REACH = 0.3
"""A row wakes within so many typical blocks of a limit, times the root of the mine's blocks."""
LEAST_RUN = 8
"""The fewest consecutive rows that may be dormant, as fewer would only cut a band in two."""


class AnnealingRun(NamedTuple):
    """The first temperature, in typical block values; the units of work to cool over; a seed."""

    temperature: float
    work: float
    seed: int
    width_penalty: tuple[float, float] = (1, 3)
    """The factors on the price of a narrow block under a width, at the start and at the end."""


class Annealer:
    """Cools over the run's work, or faster if the clock would else stop it.

    It goes on past that work only to mend broken hard limits.
    """

    most_moved = MOST_REROUTED
    stiffness, full_heat = STIFFNESS, FULL_HEAT
    smooth_share = SMOOTH_SHARE
    discounting = DISCOUNTING

    def __init__(
        self,
        lp: LpSolution,
        start: Schedule,
        run: AnnealingRun,
        clock: Clock,
        on_progress: Callable[[float], None] | None,
    ) -> None:
        self._problem, self._layout, self._duals = lp.problem, lp.layout, lp.duals
        prices = exact_prices(lp.problem.rows)
        self.state = start_state(lp.problem, lp.layout, prices, start, self.most_moved)
        spend(work_of_a_move(lp.layout) * lp.problem.n_blocks)
        self._pools = Pools.empty(lp.layout, np.random.default_rng(run.seed))
        self._pools.temperature_factor[:-1] = _relative(lp.problem.factor) ** self.discounting
        self._run, self._clock, self._pace = run, clock, clock.for_work(run.work)
        self._on_progress, self._move = on_progress, work_of_a_move(lp.layout)
        tries = min(run.work, clock.room) / self._work_of_a_try()
        self._slice = int(min(SLICE, 1 + tries / LEAST_ROUNDS))
        self._each = each = (tries + 1) / max(lp.problem.n_blocks, 1)
        self._cooling = float(np.clip(math.sqrt(each), *COOLING))
        self._heat = run.temperature * math.sqrt(min(each / self.full_heat, 1))
        self._learning = float(np.clip(SETTLING / each, *LEARNING))
        self._tried, self._lp = 0, lp
        columns = FreeColumns(lp.whole, lp.levels) if lp.whole else None
        self._columns = columns if columns and columns.free.any() else None

    def anneal(self) -> Schedule | None:
        """Anneal, and return the last stretch's best schedule that keeps the hard limits."""
        return self._harden(self._cool())

    def schedule(self) -> Schedule:
        return self.state.schedule().under(self._problem.link_shares)

    def kernel_calls(self) -> list[Call]:
        """Return the large kernels that a run needs, to be compiled ahead."""
        parts = self._layout, exact_prices(self._problem.rows), self.state, self._pools
        return [(sweep, (*parts, SweepSettings(1.0, 0.0, 0.0), self._slice))]

    def _done(self) -> float:
        done = self._pace.used
        if self._on_progress:
            self._on_progress(done)
        return done

    def _work_of_a_try(self) -> float:
        return self._move

    def _temperature(self, stage: float) -> float:
        return float(self._problem.value_unit * self._heat * self._cooling**-stage)

    def _sweep(self, prices: Prices, settings: SweepSettings) -> None:
        reprice(self._layout, prices, self.state)
        tried = sweep(self._layout, prices, self.state, self._pools, settings, self._slice)
        self._tried += tried
        spend(Cost.CALL + self._move * tried)

    def _is_workable(self) -> bool:
        """Tell whether the state keeps the rules that are no side constraints."""
        return True

    def _cool(self) -> Prices:
        prices = exact_prices(self._problem.rows)
        prices.multiplier[:], (first, last) = self._duals, self.stiffness
        period = np.minimum(self._problem.rows.period, self._problem.n_periods)
        scale = self._pools.temperature_factor[period] / self._problem.row_unit**2
        dormant, due = DormantRows.of(self._lp), 0
        while (stage := self._done() / self.smooth_share) < 1:
            if dormant and self._tried >= due:
                self._layout = dormant.layout(self.state)
                self._move = work_of_a_move(self._layout)
                due = self._tried + LOOK_EVERY * self._problem.n_blocks
            temperature = self._temperature(stage)
            overrun = first * (last / first) ** stage * temperature
            prices.stiffness[:] = overrun * scale
            prices.width[:] = 1 / prices.stiffness
            self._sweep(prices, SweepSettings(temperature, self._learning, SMOOTH_SWAPS))
            if self._columns:
                self._columns.follow(self._layout, prices, self.state.activity)
        if dormant:
            self._layout, self._move = self._lp.layout, work_of_a_move(self._lp.layout)
            self.state.activity[:] = self._problem.activity(self.state.schedule())
        return prices

    def _last_prices(self, smooth: Prices) -> Prices:
        least = self._temperature(1) / self._problem.row_unit
        hard = FIRST_HARD_PRICE * np.abs(smooth.multiplier) + least
        return exact_prices(self._problem.rows, hard)

    def _press(self, prices: Prices, short: Bools, full: Bools) -> None:
        """Raise the prices of the hard limits that are broken."""
        for price, broken in ((prices.under, short), (prices.over, full)):
            price[broken] = np.minimum(price[broken] * ESCALATION, FAR)

    def _harden(self, smooth: Prices) -> Schedule | None:
        state, rows, coldest = self.state, self._problem.rows, self._temperature(1)
        prices = self._last_prices(smooth)
        best, best_value, extra = None, -math.inf, 0
        while not self._clock.expired and extra < EXTRA_ROUNDS:
            stage = (self._done() - self.smooth_share) / (1 - DESCENT_SHARE - self.smooth_share)
            if stage >= 1:
                if best is not None:
                    break
                extra += 1
            temperature = coldest * FINAL_COOLING ** -min(stage, 1)
            self._sweep(prices, SweepSettings(temperature, 0.0, EXACT_SWAPS))
            cash, slack = state.cash[SETTLED], np.zeros(1)
            if columns := self._columns:
                columns.settle(rows, prices, state.activity)
                cash, slack = cash + columns.cash, columns.slack
            short = rows.hard_lower & (state.activity + slack < self._layout.lower)
            full = rows.hard_upper & (state.activity - slack > self._layout.upper)
            if short.any() or full.any():
                self._press(prices, short, full)
            elif (
                self._is_workable() and (value := cash - rows.penalty(state.activity)) > best_value
            ):
                best, best_value = self.schedule(), value
        return best


class Rerouting(Annealer):
    """An annealer that keeps each block's period, and so any width, and changes destinations."""

    def _sweep(self, prices: Prices, settings: SweepSettings) -> None:
        super()._sweep(prices, settings._replace(across=False))


class ShiftAnnealer(Annealer):
    """An annealer that spends half of its moves on shifts of several blocks."""

    most_moved = MOST_SHIFTED

    def anneal(self) -> Schedule | None:
        first = np.random.default_rng(self._run.seed).uniform(*np.log(SHIFT_STIFFNESS[:2]))
        self.stiffness = math.exp(first), SHIFT_STIFFNESS[2]
        return super().anneal()

    def _sweep(self, prices: Prices, settings: SweepSettings) -> None:
        super()._sweep(prices, settings)
        parts = self._layout, prices, self.state, self._pools, Shift.empty(self._problem.n_blocks)
        tried = shift_sweep(*parts, settings.temperature, settings.learning, self._slice)
        self._tried += tried
        spend(self._move * tried)


def _relative(factor: Floats) -> Floats:
    return np.maximum(factor / (factor.max() or 1), COLDEST)


class DormantRows:
    """The side constraints that are far from their limits, which the moves need not follow.

    A row with no dual is dormant until it is first found near a limit. Of a blend's limits, one
    for each element, side and scenario, four in five stay so.
    """

    def __init__(self, lp: LpSolution) -> None:
        self._problem, self._awake = lp.problem, lp.duals != 0
        self._awake[lp.problem.entries.row] = True
        self._layout: Layout | None = None

    @classmethod
    def of(cls, lp: LpSolution) -> "DormantRows | None":
        """Find the dormant rows, unless there is little to gain or something else reads them."""
        problem = lp.problem
        few = len(problem.terms.row) < LEAST_TERMS * problem.n_assignments
        return None if few or lp.whole or problem.overflow or problem.second_stage else cls(lp)

    def layout(self, state: State) -> Layout:
        """Bring the state's activities up to date, and lay out the rows that are then awake."""
        from scipy import ndimage

        problem, rows = self._problem, self._problem.rows
        state.activity[:] = activity = problem.activity(state.schedule())
        reach = REACH * math.sqrt(problem.n_blocks) * problem.row_unit
        near = (activity < rows.lower + reach) | (activity > rows.upper - reach)
        if self._layout is None or (near & ~self._awake).any():
            self._awake = ~ndimage.binary_opening(~(self._awake | near), np.ones(LEAST_RUN))
            self._layout = lay_out(problem, ~self._awake)
        return self._layout
