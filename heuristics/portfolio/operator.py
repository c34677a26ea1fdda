"""What the scheduler asks of an operator."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from mineopt.heuristics.operators.width_annealer import SLOWNESS
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search

Choice = TypeVar("Choice")


class Call(NamedTuple):
    """An operator's next call: its `number` from 0, and the lengths of runs by then."""

    number: int
    spent: float
    """The work of the operator's earlier calls."""
    short: float
    long: float

    @classmethod
    def after(cls, number: int, spent: float, elapsed: float, search: Search) -> "Call":
        """Return the call once each thread has done the work `elapsed`."""
        n_blocks, slowness = search.problem.n_blocks, SLOWNESS if search.benches else 1
        least = max(PARAMETERS.least_work, PARAMETERS.work_a_block * slowness * n_blocks)
        shares = PARAMETERS.short_share, PARAMETERS.long_share
        short, long = (
            max(least, min(share * elapsed, most * n_blocks))
            for share, most in zip(shares, PARAMETERS.most_a_block, strict=True)
        )
        return cls(number, spent, short, long)

    def turn(self, choices: Sequence[Choice]) -> Choice:
        return choices[self.number % len(choices)]


class Operator(ABC):
    """One way to raise the incumbent or to lower the bound. Each search has its own instances."""

    name: str
    summary: str
    prior = 1.0
    """Its weight before its gains are known."""
    alone = False
    """Whether it keeps a state between its calls, and so has only one at a time."""
    certain = False
    """Whether every result needs it. It then goes first, and even when no time is left."""
    retired = False

    def supports(self, search: Search) -> bool:
        """Tell whether it can serve this problem at all."""
        return True

    def ready(self, search: Search, call: Call) -> bool:
        """Tell whether the search has what the call needs."""
        return self.certain or search.guides > 0

    def insists(self, search: Search, call: Call) -> bool:
        """Tell whether a run without a limit must make the call before it ends."""
        return self.certain

    def leads(self, search: Search, call: Call) -> bool:
        """Tell whether it is so needed that it gets most of the work, whatever it gains."""
        return self.certain

    def work(self, search: Search, call: Call) -> float:
        """Return the work that the call is expected to take."""
        return call.short

    @abstractmethod
    def run(self, own: Search, call: Call) -> bool:
        """Work on a fork of the search, on any thread. Return whether to be called again."""

    def hand_in(self, search: Search, own: Search) -> None:  # noqa: B027
        """Give the search what the call has made, besides its schedules and its bound."""
