"""Separating Benders cuts: the second stage is solved between one master and the next."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.benders.cuts import BendersCut, CutPool
from mineopt.decomposition.benders.routing import relax
from mineopt.decomposition.bz.algorithm import BZ, Iterate
from mineopt.decomposition.bz.feasibility import MET, PhaseOne
from mineopt.decomposition.bz.master import VIOLATED, Fractional
from mineopt.decomposition.bz.partition import SAME_LEVEL
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.run import Run
from mineopt.runtime.work import Cost, spend

SEVERITY = (1e2, 1e8)
"""The first and the highest price of a hard limit of the second stage; see `hard_price`."""
ESCALATION = 100
"""The factor by which that price rises while it pays to break such a limit."""
SAMPLE = 3000
"""While the gap is large, a period's prices come from about this many of its blocks."""
LARGE_GAP = 1e-3
ROUNDS = 8
"""The most rounds of cuts between two closures."""
PATIENCE = 60
"""The iterations with no gain in the bound or the best solution, after which it has stalled."""
BALANCE = 0.3
"""Cuts go on while the master overrates its solution by this share of its gap to the bound."""


class _Period(NamedTuple):
    """A period's cut, the loss that it shows at the solution, and whether that is the true one."""

    cut: BendersCut
    loss: float
    exact: bool
    violation: float


class BendersBZ(BZ):
    """BZ with Benders cuts. `incumbent` is the best solution whose routing was solved in full."""

    def __init__(
        self,
        two_stage: TwoStage,
        backend: Backend,
        run: Run,
        start: PhaseOne,
        guide: Floats | None = None,
    ) -> None:
        """Start with an empty pool of cuts. A `guide` is the `mean_prices` of a similar problem."""
        self.two_stage, self._backend, self._pool = two_stage, backend, CutPool(two_stage, run)
        guide = None if guide is None else self._pool.take_prices(guide)[0]
        problem = self._pool.problem()
        slack = start.slack
        if slack is not None:
            slack = np.pad(slack, (0, problem.n_rows - len(slack)))
        super().__init__(problem, backend, run, start.partition, slack, guide=guide)
        self.prices = np.zeros(two_stage.problem.n_rows)
        """The second stage's latest dual of each row."""
        self.incumbent: Fractional | None = None
        self.estimate = -math.inf
        """An estimate of what the latest solution is worth."""
        self._severity, self._rng = SEVERITY[0], np.random.default_rng(run.seed)
        self._sampling = True
        self._record, self._record_at = (math.inf, -math.inf), 0

    def mean_prices(self, duals: Floats) -> Floats:
        return self._pool.mean_prices(duals)

    def _advance(self, state: Iterate, schedules: list[Ints]) -> Iterate | None:
        if self._guide is not None and state.solution and state.bound < self._record[0]:
            # The best duals rest on many cuts, which would soon lose their slots.
            duals, rows = self._pool.take_prices(self.mean_prices(state.duals))
            self._replace_rows(self._pool.problem(), rows)
            state = state._replace(duals=duals)
        if (
            record := (state.bound, self.incumbent.value if self.incumbent else -math.inf)
        ) != self._record:
            self._record, self._record_at = record, state.number
        elif state.number > self._record_at + PATIENCE:
            return None
        refined = super()._advance(state, schedules)
        state, changed = refined or state, refined is not None
        for _ in range(ROUNDS):
            if (solution := state.solution) is None or self._run.clock.expired:
                break
            self._sampling &= changed and state.bound - self.estimate > LARGE_GAP * abs(state.bound)
            self._pool.note_use(solution.duals)
            if (periods := self._second_stage(solution)) is None:
                break
            overrated = self._score(solution, periods)
            if self._problem.within_gap(self.estimate, solution.value, self._run.gap / 4):
                if not changed and self._escalate(periods):
                    changed = True
                    continue
                break
            rows = np.concatenate(
                [self._pool.add(each.cut) for each in periods if each.loss > 0]
                or [np.empty(0, np.int64)]
            )
            self._replace_rows(self._pool.problem(), rows)
            duals = state.duals.copy()
            duals[rows] = 0
            state = state._replace(duals=duals)
            if (again := self._solve_again(solution)) is None:
                break
            state, changed = state._replace(solution=again), changed or again.value < solution.value
            if overrated <= BALANCE * (state.bound - again.value):
                break
        if not changed and self._guide is not None and state.solution:
            # The cuts have changed slots since these duals, so the last closures need new ones.
            self._guide, again = None, self._solve_again(state.solution)
            state, changed = state._replace(solution=again), again is not None
        return state if changed and not self._run.clock.expired else None

    def _score(self, solution: Fractional, periods: list[_Period]) -> float:
        """Update the estimate and the incumbent, and return by how much the master overrates."""
        assumed = solution.columns[-len(periods) :] @ self._pool.weight * self._pool.unit
        self.estimate = solution.value + float(assumed) - sum(each.loss for each in periods)
        met = all(each.exact and each.violation <= MET for each in periods)
        if met and (self.incumbent is None or self.estimate > self.incumbent.value):
            self.incumbent = solution._replace(value=self.estimate)
        return solution.value - self.estimate

    def _escalate(self, periods: list[_Period]) -> bool:
        """Raise the price of the hard limits, if it pays to break them."""
        if self._severity >= SEVERITY[1] or all(each.violation <= MET for each in periods):
            return False
        self._severity *= ESCALATION
        return True

    def _second_stage(self, solution: Fractional) -> list[_Period] | None:
        """Route each period and make its cut, or return None if time runs out."""
        shares, draws = solution.shares().T.copy(), self._rng.random(self._problem.n_blocks)
        periods = range(self._problem.n_periods)
        levels = solution.columns[: -len(periods)]
        # The backends take one program at a time; the flow needs none.
        each = self._run.map if self.two_stage.flows else map
        found = [*each(lambda t: self._route(t, shares[t], levels, draws), periods)]
        if self._run.clock.expired:
            return None
        scored = []
        for t, cut, (loss, violation) in zip(
            periods, self._pool.make(self.prices), found, strict=True
        ):
            exact = loss is not None
            if loss is None:
                shown = np.einsum("b,b->", cut.attribute, shares[t]) + (cut.matrix @ levels)[t]
                loss = float(self._pool.weight[t] * (shown - cut.upper[t]))
            scored.append(_Period(cut, max(loss, 0.0), exact, violation))
        spend(Cost.CELL * self.two_stage.stage.value.size)
        return scored

    def _route(
        self, period: int, share: Floats, levels: Floats, draws: Floats
    ) -> tuple[float | None, float]:
        """Route a period and set its `prices`. Return its loss, unless sampled, and its miss."""
        two, problem = self.two_stage, self.two_stage.problem
        # A share that is only rounding error would upset the scaling of the routing LP.
        blocks = np.flatnonzero(share > SAME_LEVEL)
        fraction, exact = share[blocks], not (self._sampling and len(blocks) > SAMPLE)
        if not exact:
            # One block from each stretch of equal share, in order of value.
            order = np.argsort(two.best_cash(period)[blocks], kind="stable")
            total = fraction[order].cumsum()
            picks = np.searchsorted(
                total, (np.arange(SAMPLE) + draws[:SAMPLE]) * total[-1] / SAMPLE
            )
            picked, times = np.unique(np.minimum(picks, len(order) - 1), return_counts=True)
            blocks, fraction = blocks[order[picked]], times * total[-1] / SAMPLE

        worth = violation = 0.0
        used = problem.columns.matrix @ levels if problem.columns else None
        for routing in two.routings(period, blocks, two.hard_price(self._severity), fraction, used):
            if self._run.clock.expired:
                break
            ids = routing.rows
            shares, self.prices[ids] = relax(routing, self._backend, self.prices[ids])
            activity, unit = routing.activity(shares), problem.row_unit[ids]
            short = np.maximum(routing.lower - activity, 0) * np.isinf(problem.rows.under[ids])
            over = np.maximum(activity - routing.upper, 0) * np.isinf(problem.rows.over[ids])
            violation += float((short + over) @ (1 / unit))
            within = np.clip(activity, routing.lower, routing.upper)
            met = np.abs(activity - within) <= VIOLATED * unit
            penalty = routing.penalty(np.where(met, within, activity))
            worth += routing.cash(shares) - float(penalty)
        best = float(self._pool.weight[period] * np.einsum("b,b->", two.best_cash(period), share))
        return best - worth if exact else None, violation
