"""The record of a run's best value and bound over time."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from mineopt.runtime.clock import Clock


def relative_gap(value: float | None, bound: float | None, minimises: bool = False) -> float | None:
    """Return a value's distance from its bound over |bound|, or None where that is undefined."""
    if value is None or bound is None or not math.isfinite(bound - value):
        return None
    if (distance := value - bound if minimises else bound - value) <= 0:
        return 0.0
    return distance / abs(bound) if bound else None


class Update(NamedTuple):
    """The state of a run. `best`, the incumbent's objective, and `bound` may still be None."""

    seconds: float
    stage: str
    detail: str
    best: float | None
    bound: float | None
    minimises: bool = False

    @property
    def gap(self) -> float | None:
        return relative_gap(self.best, self.bound, self.minimises)


class Stage(NamedTuple):
    """A step of a method, with the objective that it reached. The LP's stage has its bound."""

    name: str
    objective: float
    seconds: float


class Progress:
    """Keeps the best figures so far, records each change, and tells a listener."""

    def __init__(
        self,
        clock: Clock | None = None,
        listener: Callable[[Update], None] | None = None,
        outer: "Progress | None" = None,
    ) -> None:
        """Start an empty record. Schedules that are kept here are also kept by `outer`."""
        self._clock = clock or Clock()
        self.listener = listener
        self.latest = Update(0.0, "", "", None, None)
        self.history: list[Update] = []
        self.kept: Callable[[], Any] | None = None
        """A function that gives the `Shares` of the best feasible schedule so far."""
        self._kept_value = -math.inf
        self.stages: list[Stage] = []
        self._stage_began = self._clock.elapsed
        self._outer = outer
        self._lock = threading.RLock()

    def keep(self, value: float, shares: Callable[[], Any]) -> None:
        """Hand in a feasible schedule, to be saved if the run is cut short."""
        with self._lock:
            if value > self._kept_value:
                self._kept_value, self.kept = value, shares
        if self._outer:
            self._outer.keep(value, shares)

    def finish(self, stage: str, objective: float, ended: float | None = None) -> None:
        """Record a stage, which has taken the time since the one before."""
        now = self._clock.elapsed if ended is None else ended
        self.stages.append(Stage(stage, objective, now - self._stage_began))
        self._stage_began = now

    def report(
        self, stage: str, detail: str = "", *, best: float | None = None, bound: float | None = None
    ) -> None:
        """Show what the run is doing, and keep any figure that is better than the last."""
        with self._lock:
            before = self.latest
            best = max((each for each in (best, before.best) if each is not None), default=None)
            bounds = (each for each in (bound, before.bound) if each is not None)
            bound = min((each for each in bounds if each < math.inf), default=None)
            self.latest = Update(self._clock.elapsed, stage, detail, best, bound)
            if (best, bound) != (before.best, before.bound):
                self.history.append(self.latest)
            if self.listener:
                self.listener(self.latest)
