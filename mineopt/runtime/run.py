"""What every stage of one solve shares."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

from mineopt.runtime.clock import Clock
from mineopt.runtime.progress import Progress
from mineopt.runtime.warnings import collecting_here
from mineopt.runtime.work import Meter, counting, meter, spend

WRAP_UP_SECONDS, WRAP_UP_SHARE = 0.6, 0.1
"""The time that putting an answer together takes, and the largest share of a limit kept for it."""
Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Run:
    """The clock, the progress record, the seed, the threads, and the gap at which to stop."""

    clock: Clock = field(default_factory=Clock)
    progress: Progress = field(default_factory=Progress)
    seed: int = 0
    threads: int = 1
    gap: float = 1e-6
    effort: float = 1.0
    """The share of a search's usual work that this run does when it has no limit."""
    work: Meter = field(default_factory=Meter)
    """The work of the whole solve."""

    def share(self, fraction: float = 1.0, reserve: float = 0.0) -> "Run":
        """Return the same run on a share of the time left; see `Clock.share`."""
        return replace(self, clock=self.clock.share(fraction, reserve))

    def wrapping_up(self, seconds: float = WRAP_UP_SECONDS, most: float = WRAP_UP_SHARE) -> "Run":
        """Return this run, ending `seconds` early, or by the share `most` of its time if less."""
        return self.share(reserve=min(seconds, most * self.clock.room))

    def as_stage(self, name: str) -> "Run":
        """Return a run on another problem, whose steps are shown as one stage with no figures."""
        show = self.progress.report
        shown = Progress(self.clock, lambda u: show(name, f"{u.stage} {u.detail}".strip()))
        return replace(self, progress=shown)

    def map(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Apply `work`, which must watch the clock, to each item on up to `threads` threads."""
        if self.threads == 1 or len(items) == 1:
            return [work(item) for item in items]
        # Each item has an equal part of the work that is left, whichever thread takes it and when.
        meters = [Meter(meter().reading, meter().abreast * len(items)) for _ in items]

        def counted(item: Item, own: Meter) -> Answer:
            with counting(own):
                return work(item)

        with ThreadPoolExecutor(self.threads) as pool:
            try:
                answers = list(pool.map(collecting_here(counted), items, meters))
            except BaseException:
                self.clock.cancel()  # or Ctrl-C would wait for the workers to finish
                raise
        spend(sum(own.own for own in meters))
        return answers


def in_background(work: Callable[[], Answer]) -> "Future[Answer]":
    """Start work on a thread that does not keep the process alive."""
    future: Future[Answer] = Future()

    def fulfil() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=collecting_here(fulfil), name="mineopt", daemon=True).start()
    return future
