"""Fixing a schedule one period at a time, each on the blocks that the periods before have left."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from mineopt.evaluation import evaluate
from mineopt.mine.excerpts import first_periods, remainder
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares


class RollingHorizon:
    """A horizon whose iteration gives each period, from 0, for as long as blocks are left.

    In each, plan a `window` of the `rest`, and `fix` the first period of that plan.
    """

    def __init__(self, mine: Mine) -> None:
        self.rest = self._mine = mine
        self._ids = np.arange(mine.n_blocks)
        none = np.empty(0, np.int64)
        self._fixed = [Shares.whole(none, none)]

    def __iter__(self) -> Iterator[int]:
        return takewhile(lambda _: self.rest.n_blocks, range(self._mine.n_periods))

    @property
    def period(self) -> int:
        """The period that is to be fixed next."""
        return self.rest.periods_past - self._mine.periods_past

    def window(self, periods: int = 1) -> Mine:
        return first_periods(self.rest, periods)

    def fix(self, taken: Shares) -> None:
        """Mine these blocks of the rest in its first period, and move on to the next."""
        period = np.full(len(taken.block), self.period)
        destination = 0 * period if self._mine.policy.by_scenario else taken.destination
        self._fixed.append(
            Shares(self._ids[taken.block], period, destination, taken.fraction, period)
        )
        rest = remainder(self.rest, taken)
        if rest.policy.piles == "pooled" and rest.piles:
            held = evaluate(self.window(), taken).production["pile_held"].values[0]
            rest = rest.altered(opening_stock=held.T)
        self.rest, self._ids = rest, np.delete(self._ids, taken.block)

    def shares(self) -> Shares:
        """Return all that is fixed so far."""
        every = Shares.joined(self._fixed)
        return every.only(np.argsort(every.block, kind="stable")).fitted(self._mine)
