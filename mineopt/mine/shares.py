"""A schedule as shares of blocks, the form that the evaluator scores."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Floats, Ints

NOISE = 1e-8
ROWS = 5
"""How many of the fields of `Shares` have a row for each part of a block."""


class Shares(NamedTuple):
    """Each `fraction` of a `block` is mined in `period` and sent to `destination`, all from 0.

    It gets there in `process_period`. Where the mine routes by scenario, `destination` is over
    shares x scenarios. In a mining complex, `link_shares` is over periods x shared links.
    """

    block: Ints
    period: Ints
    destination: Ints
    fraction: Floats
    process_period: Ints
    link_shares: Floats | None = None

    @classmethod
    def whole(cls, period: Ints, destination: Ints, process_period: Ints | None = None) -> "Shares":
        """Make shares from arrays over all blocks, in which period -1 leaves a block unmined."""
        mined = np.flatnonzero(period >= 0)
        processed = period if process_period is None else process_period
        return cls(mined, period[mined], destination[mined], np.ones(len(mined)), processed[mined])

    @classmethod
    def nothing(cls, mine: Mine) -> "Shares":
        none = np.empty(0, dtype=np.int64)
        return cls.whole(none, none).fitted(mine)

    @classmethod
    def joined(cls, parts: Iterable["Shares"]) -> "Shares":
        """Return the rows of all these schedules as one."""
        return cls(*map(np.concatenate, zip(*(part[:ROWS] for part in parts), strict=True)))

    @property
    def splits(self) -> bool:
        """Whether any block comes in parts."""
        return bool((self.fraction != 1).any())

    def largest(self) -> "Shares":
        """Return each block whole, where its largest part goes."""
        order = np.argsort(-self.fraction, kind="stable")
        best = self.only(order[np.unique(self.block[order], return_index=True)[1]])
        return best._replace(fraction=np.ones(len(best.block)))

    def normalised(self, tolerance: float) -> "Shares":
        """Scale the parts of each block to sum to 1, where they miss that by a rounding error."""
        kept = self.only(self.fraction > 0)
        total = np.bincount(kept.block, kept.fraction)[kept.block]
        return kept._replace(
            fraction=kept.fraction / np.where(abs(total - 1) <= tolerance, total, 1)
        )

    def cleaned(self) -> "Shares":
        """Remove a solver's noise: drop the faintest parts, and scale the others to sum to 1."""
        mined = np.bincount(self.block, self.fraction)[self.block] > 0.5
        return self.only(mined & (self.fraction > NOISE)).normalised(0.5)

    def at_their_best(self, mine: Mine) -> "Shares":
        """Send each block to where it is worth most at the prices of its period of processing."""
        return self._replace(destination=mine.best_destinations(self.block, self.process_period))

    def only(self, chosen: Bools | Ints) -> "Shares":
        rows: list[Any] = [part[chosen] for part in self[:ROWS]]  # type: ignore[index]
        return Shares._make([*rows, self.link_shares])

    def fitted(self, mine: Mine) -> "Shares":
        """Give the shares a destination for each scenario, if the mine needs that."""
        if not mine.policy.by_scenario or self.destination.ndim == 2:
            return self
        if mine.policy.piles == "pooled":
            return self.at_their_best(mine)
        return self._replace(destination=np.tile(self.destination[:, None], mine.n_scenarios))
