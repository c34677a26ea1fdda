"""The scheduler, which shares the threads among the operators by the gap that each closes.

It goes by counted work alone. Calls are merged in the order in which they end by that count, so a
thread may wait for another to catch up. A run is therefore the same however busy the machine is.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.heuristics.portfolio.operator import Call, Operator
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import in_background
from mineopt.runtime.work import Cost, Meter, counting, meter, spend

TICK, GRACE = 0.002, 2.0
"""The seconds between two looks at the threads' work, and those that they get after a Ctrl-C."""


@dataclass
class Record:
    """What an operator has done, over all the searches of a solve."""

    calls: int = 0
    work: float = 0.0
    seconds: float = 0.0
    gain: float = 0.0


def table_of(records: dict[str, Record]) -> xr.Dataset | None:
    """Return `Result.operators`."""
    columns = {n: ("operator", [vars(r)[n] for r in records.values()]) for n in vars(Record())}
    return xr.Dataset(columns, {"operator": np.array([*records], object)}) if records else None


@dataclass(eq=False)
class _Arm:
    """An operator, with its share of the gap closed and its work, each weighted by its time."""

    operator: Operator
    record: Record
    calls: int = 0
    spent: float = 0.0
    closed: float = 0.0
    recent: float = 0.0


class _Task(NamedTuple):
    arm: _Arm
    own: Search
    began: float
    planned: float
    meter: Meter
    future: "Future[tuple[bool, float]]"

    @property
    def reached(self) -> float:
        return self.began + self.meter.own


class Scheduler:
    """Runs operators on a search. `records` has an entry for each that is to be reported."""

    def __init__(
        self, search: Search, operators: Sequence[Operator], records: dict[str, Record]
    ) -> None:
        self._search, self._run = search, search.run.share()
        self._arms = [_Arm(each, records.get(each.name, Record())) for each in operators]
        self._tasks: list[_Task] = []
        self._now = self._solved_at = 0.0
        """One thread's work so far, and when the LP was solved."""

    def run(self, until: Callable[[], bool]) -> None:
        """Go on until that holds, a limit is reached, or no operator has more to do."""
        try:
            while not until():
                while len(self._tasks) < self._run.threads and (choice := self._choose()):
                    self._tasks.append(self._start(*choice))
                if not self._tasks:
                    return
                self._merge(self._next_to_end())
        except KeyboardInterrupt:
            self._run.clock.cancel()
            wait([task.future for task in self._tasks], GRACE)
            self._tasks.clear()
            raise
        finally:  # how far these have come is chance, so their results are dropped
            self._run.clock.cancel()
            wait([task.future for task in self._tasks])
            spend(self._under_way())

    def _under_way(self) -> float:
        return sum(self._now - task.began for task in self._tasks)

    def _choose(self) -> tuple[_Arm, Call] | None:
        """Choose the operator that is furthest behind its share, counting half of its next call."""
        search, clock = self._search, self._run.clock
        over = clock.expired or clock.work_left <= self._under_way()
        effort = PARAMETERS.effort_a_block * search.problem.n_blocks
        effort = np.clip(effort, PARAMETERS.least_effort, PARAMETERS.most_effort) * self._run.effort
        ending = not clock.ends and self._now > self._solved_at + effort
        scale: float = (self._now + PARAMETERS.least_work) ** PARAMETERS.memory
        calls = {}
        for arm in self._arms:
            operator = arm.operator
            call = Call.after(arm.calls, arm.spent, self._now, search)
            free = not (operator.retired or (operator.alone and self._planned(arm)))
            free &= not over or (operator.certain and not arm.calls)
            free &= not ending or operator.insists(search, call)
            if free and operator.ready(search, call):
                calls[arm] = call
        shares = self._shares(calls, scale)

        def had(arm: _Arm) -> float:
            if self._run.threads > 1 and arm.operator.leads(search, calls[arm]):
                return 0.0  # its share is a whole thread
            coming = self._planned(arm) + arm.operator.work(search, calls[arm]) / 2
            return ((PARAMETERS.memory + 1) * arm.recent / scale + coming) / shares[arm]

        return (arm := min(calls, key=had), calls[arm]) if calls else None

    def _planned(self, arm: _Arm) -> float:
        return sum(task.planned for task in self._tasks if task.arm is arm)

    def _shares(self, calls: dict[_Arm, Call], scale: float) -> dict[_Arm, float]:
        """Return each one's share of the work, where all but those that lead have 1 together."""
        others = [arm for arm, call in calls.items() if not arm.operator.leads(self._search, call)]
        closed, recent = np.array([(arm.closed, arm.recent) for arm in others]).reshape(-1, 2).T
        # The share of the gap that each would close in as much work again as the run has had.
        paces = closed * self._now / (recent + scale * PARAMETERS.short_share * (self._now or 1))
        earned = (1 - PARAMETERS.floor) * paces / (paces.sum() + PARAMETERS.worthwhile)
        priors = np.array([arm.operator.prior for arm in others])
        shares = earned + (1 - earned.sum()) * priors / priors.sum()
        return dict.fromkeys(calls, PARAMETERS.lead) | dict(zip(others, shares, strict=True))

    def _start(self, arm: _Arm, call: Call) -> _Task:
        rng = np.random.default_rng([self._run.seed, sum(each.calls for each in self._arms)])
        own = self._search.fork(replace(self._run, threads=1), rng, arm.operator.name)
        abreast = meter().abreast * self._run.threads
        counted = Meter(meter().reading + self._under_way(), abreast, Cost.PROGRAM)

        def work() -> tuple[bool, float]:
            with counting(counted):
                watch = Clock()
                return arm.operator.run(own, call), watch.elapsed - watch.compiling

        arm.calls += 1
        planned = arm.operator.work(self._search, call)
        return _Task(arm, own, self._now, planned, counted, in_background(work))

    def _next_to_end(self) -> _Task:
        """Wait until a call has ended, and every other has ended later or has got past it."""
        while True:
            running = [task.future for task in self._tasks if not task.future.done()]
            first = min(self._tasks, key=lambda task: task.reached)
            if first.future not in running:
                self._tasks.remove(first)
                return first
            wait(running, TICK if len(running) < len(self._tasks) else GRACE, FIRST_COMPLETED)

    def _merge(self, task: _Task) -> None:
        search, arm, own, work = self._search, task.arm, task.own, task.meter.own
        again, seconds = task.future.result()
        self._now = max(self._now, task.reached)
        self._solved_at = self._solved_at if search.solved else self._now
        spend(work)
        value, bound = search.best_value, search.bound
        search.absorb(own)
        arm.operator.hand_in(search, own)
        arm.operator.retired |= not again
        gains = [g for g in (search.best_value - value, bound - search.bound) if math.isfinite(g)]
        closed = sum(gains) / ((bound - value) or 1) if value > -math.inf else search.feasible
        closed, weight = max(closed, PARAMETERS.promise * own.promise), self._now**PARAMETERS.memory
        arm.closed += weight * min(closed, PARAMETERS.most_closed)
        arm.recent += weight * work
        arm.spent += work
        arm.record.calls += 1
        arm.record.work += work
        arm.record.seconds += seconds
        arm.record.gain += sum(gains)
