"""A design as a schedule with one period for each phase, to which the slopes then apply."""

import numpy as np

from mineopt.runtime.arrays import Ints


def as_periods(phase: Ints, count: int) -> Ints:
    """Number so many phases from 0. A block with no phase gets `count`, as an unmined one does."""
    return np.where(phase, phase - 1, count)


def as_phases(period: Ints, count: int) -> Ints:
    """Undo `as_periods`."""
    return (period + 1) % (count + 1)
