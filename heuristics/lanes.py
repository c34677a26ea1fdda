"""Sharing a search's threads between its annealings and the work on its bound."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from mineopt.core.clock import Clock
from mineopt.core.types import Ints
from mineopt.heuristics.annealing import Cooling
from mineopt.heuristics.proving import Prover
from mineopt.heuristics.search import Search


class Attempt(NamedTuple):
    start: Ints
    heat: float


@dataclass
class Lanes:
    search: Search
    prover: Prover | None

    @property
    def proving(self) -> bool:
        """Whether the bound gets one of the threads."""
        run, prover = self.search.run, self.prover
        return bool(prover and not prover.done and run.threads > 1 and run.clock.limited)

    def anneal(
        self, attempts: Sequence[Attempt], tries: float, clock: Clock, name: str, prove: bool
    ) -> list[Ints]:
        """Each attempt's schedule. Those that share a thread share the time evenly."""
        search = self.search
        width = search.run.threads - (prove and self.proving)
        batches = math.ceil(len(attempts) / width)
        seeds = search.rng.integers(2**63, size=len(attempts)).tolist()
        found: dict[int, Ints] = {}

        def show(batch: int, done: float) -> None:
            search.run.progress.report("annealing", f"{name} {(batch + done) / batches:.0%}")

        def lane(first: int) -> None:
            for batch, number in enumerate(range(first, len(attempts), width)):
                start, heat = attempts[number]
                found[number] = search.anneal(
                    start,
                    Cooling(heat, tries, seeds[number]),
                    clock.share(1 / (batches - batch)),
                    None if first else partial(show, batch),
                )

        self.run([partial(lane, first) for first in range(width)], clock, prove)
        return [found[number] for number in sorted(found)]

    def run(self, tasks: Sequence[Callable[[], None]], clock: Clock, prove: bool = True) -> None:
        """Run the tasks at once. The prover works until the first of them ends."""
        if prove and self.prover and self.proving:
            meanwhile, first = clock.share(), tasks[0]

            def leading() -> None:
                try:
                    first()
                finally:
                    meanwhile.cancel()

            tasks = [leading, *tasks[1:], partial(self.prover.work, meanwhile)]
        self.search.run.map(lambda task: task(), tasks)
