"""The record of BZ's iterations, each of which is a closure and then a master."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields

import numpy as np
import xarray as xr

from mineopt.decomposition.bz.algorithm import Iterate
from mineopt.decomposition.bz.feasibility import MET
from mineopt.problem.problem import Problem
from mineopt.results.bound import Iteration
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock

Callback = Callable[[Iteration], bool | None]


@dataclass
class History:
    """Records the iterates that it is called with. If the `callback` returns True, it stops BZ."""

    problem: Problem
    clock: Clock
    named: Callable[[Floats], xr.Dataset | None]
    """Labels the duals for the callback."""
    callback: Callback | None = None
    sign: int = 1
    stopped: bool = False
    records: list[Iteration] = field(default_factory=list)
    _priced: Iterate | None = None

    def __call__(self, state: Iterate) -> None:
        if not state.number:  # a solution of the reblocked mine
            return
        if self._priced and not state.master_seconds:
            self._record(self._priced)
        self._priced = state
        if state.master_seconds:
            self.close()

    def close(self) -> None:
        """Record the latest iterate, even if no master has followed its closure."""
        state, self._priced = self._priced, None
        if state:
            self._record(state)

    def dataset(self) -> xr.Dataset:
        names = [each.name for each in fields(Iteration) if each.name != "duals"]
        columns = {n: ("iteration", [getattr(each, n) for each in self.records]) for n in names}
        return xr.Dataset(columns)

    def _record(self, state: Iterate) -> None:
        if self.stopped:
            return
        solution, problem, master = state.solution, self.problem, math.nan
        if solution and math.isfinite(solution.value):
            # The second stage has its own test of the hard limits.
            broken = 0 if problem.second_stage else problem.rows.violation(solution.activity)
            master = solution.value if np.sum(broken / problem.row_unit) <= 2 * MET else master
        duals = (solution.duals if solution else state.duals)[: problem.n_rows]
        record = Iteration(
            iteration=len(self.records) + 1,
            bound=self.sign * min([state.bound, *(self.sign * r.bound for r in self.records[-1:])]),
            master=self.sign * master,
            classes=solution.partition.size if solution else 0,
            active_rows=state.active_rows,
            pricing_seconds=state.pricing_seconds,
            master_seconds=state.master_seconds,
            duals=self.named(self.sign * duals + 0.0) if self.callback else None,
        )
        self.records.append(record)
        if self.callback and self.callback(record):
            self.stopped = True
            self.clock.cancel()
