"""Choosing operators by their record (section 4.1.2)."""

import time
from collections.abc import Mapping

import numpy as np
import xarray as xr

from mineopt.heuristics.papers.alns.plan import Operator, Plan
from mineopt.runtime.work import Cost, spend

INTENSITY = 3
"""The paper's lambda, which sets how much an operator's success raises its weight."""
OVERHEAD = 2e4
"""The work of any call, besides a pass over the blocks."""
WORK_A_BLOCK = 10
"""The work, for each block, of a call's pass over the blocks."""
LEAST_COST = 1e-9
"""The least cost of a call, which may take less time than the clock can tell."""


class Wheel:
    """The operators of one kind. A weight is 10^(1 + 3 x success rate), over the relative cost."""

    def __init__(
        self,
        kind: str,
        operators: Mapping[str, Operator],
        by_clock: bool,
        expected: Mapping[str, float],
    ) -> None:
        """Set up the wheel. `expected` has untried operators' relative costs, by default 1."""
        self._kind, self._by_clock = kind, by_clock
        self.names, self._operators = list(operators), list(operators.values())
        self._calls, self._successes = np.zeros((2, len(operators)), np.int64)
        self._seconds, self._work = np.zeros((2, len(operators)))
        self._first = 1 / np.array([expected.get(name, 1.0) for name in operators])
        self.weights = self._first.copy()
        self.last = 0

    def spin(self, plan: Plan, rng: np.random.Generator) -> None:
        """Draw an operator and apply it."""
        edges = self.weights.cumsum()
        self.last = int(np.searchsorted(edges, rng.random() * edges[-1], side="right"))
        plan.work = OVERHEAD + WORK_A_BLOCK * plan.n_blocks
        started = time.perf_counter() - plan.clock.compiling
        self._operators[self.last](plan, rng)
        self._seconds[self.last] += time.perf_counter() - plan.clock.compiling - started
        self._work[self.last] += plan.work
        self._calls[self.last] += 1
        spend(Cost.CELL * plan.work)

    def reward(self) -> None:
        self._successes[self.last] += 1

    def reweigh(self) -> None:
        """Update the weights. An untried operator ranks with the best, but for its cost."""
        tried = self._calls > 0
        cost = (self._seconds if self._by_clock else self._work)[tried] / self._calls[tried]
        cost = np.maximum(cost, LEAST_COST)
        rate = self._successes[tried] / self._calls[tried]
        self.weights[tried] = 10 ** (1 + INTENSITY * rate) * cost.min() / cost
        self.weights[~tried] = self.weights[tried].max() * self._first[~tried]

    def record(self) -> xr.Dataset:
        columns = {
            "kind": np.full(len(self.names), self._kind, dtype=object),
            "calls": self._calls,
            "successes": self._successes,
            "seconds": self._seconds,
            "work": self._work,
            "weight": self.weights,
        }
        names = np.array(self.names, dtype=object)
        return xr.Dataset(
            {name: ("operator", cells) for name, cells in columns.items()}, {"operator": names}
        )
