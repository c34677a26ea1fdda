"""Pooled stockpiles in an array problem."""

from typing import NamedTuple

import numpy as np

from mineopt.runtime.arrays import Floats, Ints


class Overflow(NamedTuple):
    """Piles that take whatever a plant cannot, so that their flows follow from the schedule.

    The rows are over piles x periods, each the first of a run of scenarios. A search needs no
    columns for such piles: see `mineopt.heuristics.kernels.overflow`.
    """

    feed_row: Ints
    """The tonnes mined for the plant, less the net flow onto the pile, against `capacity`."""
    supply_row: Ints
    balance_row: Ints
    room_row: Ints
    """The tonnes held, against the pile's capacity."""
    capacity: Floats
    """Each plant's capacity, over piles x periods x scenarios."""
    opening: Floats
    """The initial stock, over piles x scenarios."""
    stocking: Floats
    """What a tonne put on a pile takes off the objective, over piles x periods x scenarios."""
    reclaiming: Floats
    """What a tonne taken off a pile adds to the objective, in the shape of `stocking`."""
    flows: Ints
    """The extra columns of the tonnes put on, taken off and held."""
    unit: float
    """The tonnes of a typical block."""

    def rows(self, first: Ints) -> Ints:
        """Return each scenario's row, over piles x periods x scenarios, given the first of each."""
        return first[..., None] + np.arange(self.opening.shape[1])

    @property
    def holding(self) -> Floats:
        """What it costs to keep a tonne for one more period; after the last, for ever."""
        return -np.diff(self.reclaiming, axis=1, append=0)

    def held(self, activity: Floats) -> Floats:
        """Return the least that each pile can hold, given the tonnes in the feed rows."""
        surplus = activity[self.rows(self.feed_row)] - self.capacity
        held, stock = np.empty_like(surplus), self.opening
        for period in range(surplus.shape[1]):
            stock = held[:, period] = np.maximum(stock + surplus[:, period], 0)
        return held
