"""BZ on the first stage, with the second solved between one master and the next."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.backends import Backend
from mineopt.core.run import Run
from mineopt.core.two_stage import TwoStage
from mineopt.core.types import Floats, Ints
from mineopt.decomposition.bz import BZ, Iterate
from mineopt.decomposition.feasibility import MET, PhaseOne
from mineopt.decomposition.master import VIOLATED, Fractional
from mineopt.decomposition.recourse.cuts import CutPool
from mineopt.decomposition.recourse.routing import relax

SEVERITY = (1e2, 1e8)
"""The first and the highest price of a hard limit of the second stage; see `hard_price`."""
SAMPLE = 3000
"""While the gap is wide, a period's prices come from about this many of its blocks."""
WIDE = 1e-3
ROUNDS = 8
"""The most rounds of cuts between two closures."""
PATIENCE = 60
"""The iterations with no gain in the bound or the best solution, after which it has stalled."""
BALANCE = 0.3
"""Cuts go on while the master overrates its solution by this share of its gap to the bound."""


class _Period(NamedTuple):
    """A period's cut, the loss that it shows at the solution, and whether that is the true one."""

    attribute: Floats
    upper: Floats
    loss: float
    exact: bool
    breach: float


class CutBZ(BZ):
    """`best` is the best solution whose second stage was solved in full, at its true value."""

    def __init__(self, two_stage: TwoStage, backend: Backend, run: Run, start: PhaseOne) -> None:
        self._two_stage, self._backend, self._pool = two_stage, backend, CutPool(two_stage)
        problem = self._pool.problem()
        leeway = start.leeway
        if leeway is not None:
            leeway = np.pad(leeway, (0, problem.n_rows - len(leeway)))
        super().__init__(problem, backend, run, start.partition, leeway)
        self.prices = np.zeros(two_stage.shape)
        """The second stage's latest duals."""
        self.best: Fractional | None = None
        self.estimate = -math.inf
        """About what the latest solution is worth."""
        self._severity, self._rng = SEVERITY[0], np.random.default_rng(run.seed)
        self._sampling = True
        self._record, self._record_at = (math.inf, -math.inf), 0

    def _advance(self, state: Iterate, schedules: list[Ints]) -> Iterate | None:
        if (record := (state.bound, self.best.value if self.best else -math.inf)) != self._record:
            self._record, self._record_at = record, state.number
        elif state.number > self._record_at + PATIENCE:
            return None
        refined = super()._advance(state, schedules)
        state, changed = refined or state, refined is not None
        for _ in range(ROUNDS):
            if (solution := state.solution) is None or self._run.clock.expired:
                break
            self._sampling &= changed and state.bound - self.estimate > WIDE * abs(state.bound)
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
                [self._pool.add(each.attribute, each.upper) for each in periods if each.loss > 0]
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
        return state if changed and not self._run.clock.expired else None

    def _score(self, solution: Fractional, periods: list[_Period]) -> float:
        """By how much the master overrates its solution."""
        first = self._two_stage.first_stage
        value = float(first.cash[:, 0] @ solution.shares() @ first.discount[:, 0])
        value -= first.rows.penalty(solution.activity[: first.n_rows])
        self.estimate = value - sum(each.loss for each in periods)
        met = all(each.exact and each.breach <= MET for each in periods)
        if met and (self.best is None or self.estimate > self.best.value):
            self.best = solution._replace(value=self.estimate)
        return solution.value - self.estimate

    def _escalate(self, periods: list[_Period]) -> bool:
        """Raise the price of the hard limits, if it pays to break them."""
        if self._severity >= SEVERITY[1] or all(each.breach <= MET for each in periods):
            return False
        self._severity *= 100
        return True

    def _second_stage(self, solution: Fractional) -> list[_Period] | None:
        """None if time ran out."""
        shares, draws = solution.shares(), self._rng.random(self._problem.n_blocks)
        periods = range(self._problem.n_periods)
        # The backends take one program at a time; the flow needs none.
        each = self._run.map if self._two_stage.flows else map
        found = [*each(lambda t: self._period(t, shares[:, t], draws), periods)]
        return None if self._run.clock.expired else [period for period in found if period]

    def _period(self, period: int, share: Floats, draws: Floats) -> _Period | None:
        two, first = self._two_stage, self._two_stage.limits.n_mining
        blocks = np.flatnonzero(share > 0)
        fraction, exact = share[blocks], not (self._sampling and len(blocks) > SAMPLE)
        if not exact:
            # One block from each stretch of equal share, in order of value.
            order = np.argsort(two.first_stage.cash[blocks, 0], kind="stable")
            total = fraction[order].cumsum()
            picks = np.searchsorted(
                total, (np.arange(SAMPLE) + draws[:SAMPLE]) * total[-1] / SAMPLE
            )
            picked, times = np.unique(np.minimum(picks, len(order) - 1), return_counts=True)
            blocks, fraction = blocks[order[picked]], times * total[-1] / SAMPLE

        worth = breach = 0.0
        for s, routing in enumerate(
            two.routings(period, blocks, two.hard_price(self._severity), fraction)
        ):
            if self._run.clock.expired:
                return None
            shares, self.prices[period, first:, s] = relax(
                routing, self._backend, self.prices[period, first:, s]
            )
            ids, activity = two.row_ids[period, first:, s], routing.activity(shares)
            short = np.maximum(routing.lower - activity, 0) * np.isinf(two.rows.under[ids])
            over = np.maximum(activity - routing.upper, 0) * np.isinf(two.rows.over[ids])
            breach += float((short + over) @ (1 / two.row_unit[ids]))
            within = np.clip(activity, routing.lower, routing.upper)
            met = np.abs(activity - within) <= VIOLATED * two.row_unit[ids]
            penalty = routing.penalty(np.where(met, within, activity))
            worth += float(np.vdot(shares, routing.value) - penalty)

        attribute, upper = self._pool.make(period, self.prices[period, first:])
        discount = float(two.first_stage.discount[period, 0])
        if exact:
            loss = discount * float(two.first_stage.cash[:, 0] @ share) - worth
        else:
            loss = discount * float(attribute @ share - upper[period])
        return _Period(attribute, upper, max(loss, 0.0), exact, breach)
