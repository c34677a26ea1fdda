"""A mine's periods among those of its study, and how their cash is discounted."""

from typing import Any, NamedTuple

import numpy as np

from mineopt.mine.settings.study import Settings
from mineopt.runtime.arrays import Floats

FALLS = {"start": 0.0, "middle": 0.5, "end": 1.0}
"""The share of a period that has passed when its cash falls."""


class Horizon(NamedTuple):
    """The periods that are being planned, after others that are `past` and with more `ahead`.

    The study's lists of prices and costs always have a number for each of all three.
    """

    past: int
    planned: int
    ahead: int

    @property
    def window(self) -> slice:
        return slice(self.past, self.past + self.planned)

    def spread(self, given: Any, scenarios: int = 1) -> Floats:
        """Spread a number, a list by period, or price paths over all periods x scenarios."""
        table = np.asarray(given, float)
        return np.full((sum(self), scenarios), table[:, None] if table.ndim == 1 else table)

    def discount(self, settings: Settings, rate: float) -> Floats:
        """Return the factor on the cash of each of the mine's own periods, at a yearly rate."""
        factors: Floats = (1 + rate) ** -self.years(settings)
        return factors

    def years(self, settings: Settings) -> Floats:
        """Return how many years after the start each of the mine's own periods' cash falls."""
        length = self.spread(settings.period_length)[:, 0]
        years: Floats = length.cumsum() - (1 - FALLS[settings.discounting]) * length
        return years[self.window]


def calendar(settings: Settings) -> Floats:
    """Return when each period starts and when the last ends, as years from `finance.start_year`."""
    lengths = np.full(settings.periods or 1, settings.period_length)
    edges: Floats = (settings.finance.start_year or 0) + np.append(0, lengths.cumsum())
    return edges.round(6)  # so that twelve months end with their year
