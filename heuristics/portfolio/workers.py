"""Sharing a search's worker threads between simulated annealing and branch-and-cut."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from mineopt.heuristics.operators.annealer import AnnealingRun
from mineopt.heuristics.portfolio.branch_and_cut import BranchAndCut
from mineopt.heuristics.portfolio.incumbent import Search
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock


class Attempt(NamedTuple):
    start: Ints
    temperature: float
    width_penalty: tuple[float, float] = (1, 1)
    cooling: float | None = None


@dataclass
class Workers:
    search: Search
    branch_and_cut: BranchAndCut | None

    @property
    def bounding_beside(self) -> bool:
        """Whether the bound gets one of the threads."""
        run, branch_and_cut = self.search.run, self.branch_and_cut
        return bool(
            branch_and_cut and not branch_and_cut.done and run.threads > 1 and run.clock.limited
        )

    @property
    def free_threads(self) -> int:
        """Those that the bound leaves to the annealing."""
        return self.search.run.threads - self.bounding_beside

    def anneal(
        self, attempts: Sequence[Attempt], tries: float, clock: Clock, name: str, beside_bound: bool
    ) -> list[tuple[Ints, float]]:
        """Each attempt's schedule and objective. Those that share a thread share the time evenly.

        Under a time limit each is submitted as it ends, and all end once the gap has closed.
        Without one they are submitted in order, so that runs repeat.
        """
        search, clock, submitting = self.search, clock.share(), threading.Lock()
        width = self.free_threads if beside_bound else search.run.threads
        batches = math.ceil(len(attempts) / width)
        seeds = search.rng.integers(2**63, size=len(attempts)).tolist()
        found, values = [each.start for each in attempts], [-math.inf] * len(attempts)

        def submit(number: int) -> None:
            with submitting:
                values[number] = search.submit(found[number], "annealing")
            if search.closed:
                clock.cancel()

        def show(batch: int, done: float) -> None:
            search.run.progress.report("annealing", f"{name} {(batch + done) / batches:.0%}")

        def worker(first: int) -> None:
            for batch, number in enumerate(range(first, len(attempts), width)):
                start, temperature, width_penalty, cooling = attempts[number]
                found[number] = search.anneal(
                    start,
                    AnnealingRun(temperature, tries, seeds[number], width_penalty, cooling),
                    clock.share(1 / (batches - batch)),
                    None if first else partial(show, batch),
                )
                if search.run.clock.limited:
                    submit(number)
                    if search.closed:
                        return

        workers = [partial(worker, first) for first in range(width)]
        self.run(workers, clock, beside_bound, on_closed=clock.cancel)
        if not search.run.clock.limited:
            for number in range(len(attempts)):
                submit(number)
        return list(zip(found, values, strict=True))

    def run(
        self,
        tasks: Sequence[Callable[[], None]],
        clock: Clock,
        beside_bound: bool = True,
        on_closed: Callable[[], None] | None = None,
    ) -> None:
        """Run the tasks at once. Branch-and-cut works until the first of them ends."""
        if beside_bound and (tree := self.branch_and_cut) and self.bounding_beside:
            meanwhile, first = clock.share(), tasks[0]

            def leading() -> None:
                try:
                    first()
                finally:
                    meanwhile.cancel()

            def bounding() -> None:
                tree.work(meanwhile)
                if self.search.closed and on_closed:
                    on_closed()

            tasks = [leading, *tasks[1:], bounding]
        self.search.run.map(lambda task: task(), tasks)
