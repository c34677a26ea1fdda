"""A schedule as shares of blocks, the form that the evaluator scores."""

from typing import NamedTuple

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Floats, Ints


class Shares(NamedTuple):
    """Each `fraction` of a `block` is mined in `period` and sent to `destination`, all from 0.

    It gets there in `process_period`. Where the mine routes by scenario, `destination` is over
    shares x scenarios.
    """

    block: Ints
    period: Ints
    destination: Ints
    fraction: Floats
    process_period: Ints

    @classmethod
    def whole(cls, period: Ints, destination: Ints, process_period: Ints | None = None) -> "Shares":
        """From arrays over all blocks; period -1 leaves a block unmined."""
        mined = np.flatnonzero(period >= 0)
        processed = period if process_period is None else process_period
        return cls(mined, period[mined], destination[mined], np.ones(len(mined)), processed[mined])

    @classmethod
    def nothing(cls, mine: Mine) -> "Shares":
        none = np.empty(0, dtype=np.int64)
        return cls.whole(none, none).fitted(mine)

    def only(self, chosen: Bools) -> "Shares":
        return Shares._make(part[chosen] for part in self)

    def fitted(self, mine: Mine) -> "Shares":
        """With a destination for each scenario, if the mine needs that and the shares lack it."""
        if not mine.policy.by_scenario or self.destination.ndim == 2:
            return self
        if mine.policy.piles == "pooled":
            return self._replace(destination=mine.best_routing()[1][self.block])
        return self._replace(destination=np.tile(self.destination[:, None], mine.n_scenarios))
