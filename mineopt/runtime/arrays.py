"""Short names for the types of NumPy arrays, and the one array function that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def spans(first: Ints, count: Ints) -> Ints:
    """Return `count[i]` consecutive numbers from each `first[i]`, one run after another."""
    runs: Ints = np.repeat(first + count - np.cumsum(count), count) + np.arange(count.sum())
    return runs
