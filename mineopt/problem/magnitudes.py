"""The size of a mine's money, which tolerances and temperatures are shares of."""

import numpy as np

from mineopt.runtime.arrays import Floats

BARRING = 30
"""A loss of this many times a rich block's value is no ordinary cost."""
SMALL, RICH = 0.1, 0.9
"""The quantiles of a small block's value and of a rich one's."""


def typical_value(values: Floats, best: Floats) -> float:
    """Return the size of a block's value, given each block's `best`, or 0 if nothing has one.

    Prohibitive costs have no part in it, however many they are.
    """
    best = best[np.isfinite(best) & (best != 0)]
    worth = values[values != 0]
    if len(best):
        rich = np.quantile(best[best > 0], RICH) if best.max() > 0 else 0.0
        small = np.quantile(np.abs(best), SMALL, method="lower")
        usual = np.clip(small, rich, BARRING * rich) if rich else small
        worth = worth[worth > -BARRING * usual]
    if not len(worth):
        return 0.0
    return float(np.minimum(np.abs(worth), np.quantile(np.abs(worth), RICH)).mean())
