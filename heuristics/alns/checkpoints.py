"""Copies of a plan that are updated block by block, and not by copying it all."""

import numpy as np

from mineopt.heuristics.alns.plan import Plan
from mineopt.runtime.arrays import Floats, Ints


class Checkpoint:
    def __init__(self, plan: Plan) -> None:
        self._plan, state = plan, plan.state
        self._period, self._destination = state.period.copy(), state.destination.copy()
        self._totals = [part.copy() for part in self._running]
        self._changed = plan.watch()
        self.saves = 0

    @property
    def _running(self) -> list[Floats]:
        return [self._plan.state.activity, self._plan.state.cost, self._plan.state.cash]

    def save(self) -> None:
        """Take the plan as it is now."""
        blocks, state = self._take_changed(), self._plan.state
        self._period[blocks] = state.period[blocks]
        self._destination[blocks] = state.destination[blocks]
        self._totals, self.saves = [part.copy() for part in self._running], self.saves + 1

    def restore(self) -> None:
        """Put the plan back as it was."""
        blocks, plan = self._take_changed(), self._plan
        plan.state.period[blocks] = self._period[blocks]
        plan.state.destination[blocks] = self._destination[blocks]
        plan.windows.earliest[blocks] = plan.windows.latest[blocks] = self._period[blocks]
        for part, saved in zip(self._running, self._totals, strict=True):
            part[:] = saved

    def schedule(self) -> Ints:
        return np.column_stack([self._period.astype(np.uint16), self._destination])

    def _take_changed(self) -> Ints:
        blocks = np.flatnonzero(self._changed)
        self._changed[blocks] = False
        return blocks
