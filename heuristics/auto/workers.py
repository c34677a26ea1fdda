"""Sharing a search's worker threads between simulated annealing and branch-and-cut."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from mineopt.heuristics.annealing.annealer import AnnealingRun
from mineopt.heuristics.auto.branch_and_cut import BranchAndCut
from mineopt.heuristics.search.incumbent import Search
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock


class Attempt(NamedTuple):
    start: Ints
    temperature: float
    firmness: tuple[float, float] = (1, 1)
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

    def anneal(
        self, attempts: Sequence[Attempt], tries: float, clock: Clock, name: str, beside_bound: bool
    ) -> list[Ints]:
        """Each attempt's schedule. Those that share a thread share the time evenly."""
        search = self.search
        width = search.run.threads - (beside_bound and self.bounding_beside)
        batches = math.ceil(len(attempts) / width)
        seeds = search.rng.integers(2**63, size=len(attempts)).tolist()
        found: dict[int, Ints] = {}

        def show(batch: int, done: float) -> None:
            search.run.progress.report("annealing", f"{name} {(batch + done) / batches:.0%}")

        def worker(first: int) -> None:
            for batch, number in enumerate(range(first, len(attempts), width)):
                start, temperature, firmness, cooling = attempts[number]
                found[number] = search.anneal(
                    start,
                    AnnealingRun(temperature, tries, seeds[number], firmness, cooling),
                    clock.share(1 / (batches - batch)),
                    None if first else partial(show, batch),
                )

        self.run([partial(worker, first) for first in range(width)], clock, beside_bound)
        return [found[number] for number in sorted(found)]

    def run(
        self, tasks: Sequence[Callable[[], None]], clock: Clock, beside_bound: bool = True
    ) -> None:
        """Run the tasks at once. Branch-and-cut works until the first of them ends."""
        if beside_bound and self.branch_and_cut and self.bounding_beside:
            meanwhile, first = clock.share(), tasks[0]

            def leading() -> None:
                try:
                    first()
                finally:
                    meanwhile.cancel()

            tasks = [leading, *tasks[1:], partial(self.branch_and_cut.work, meanwhile)]
        self.search.run.map(lambda task: task(), tasks)
