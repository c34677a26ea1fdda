"""Spatially correlated random fields on a block grid."""

import numpy as np
from scipy.ndimage import gaussian_filter

from mineopt.runtime.arrays import Floats


class Ground:
    """A grid of `shape` (z, y, x), x fastest. `x`, `y` and `z` run from 0 to 1 across it."""

    def __init__(self, shape: tuple[int, int, int], seed: int) -> None:
        self._shape = shape
        self._rng = np.random.default_rng(seed)
        self.centres = np.indices(shape).reshape(3, -1) + 0.5
        self.z, self.y, self.x = self.centres / np.array(shape)[:, None]

    def field(self, *reach: float) -> Floats:
        """Draw a standard normal field, correlated over these shares of the (z, y, x) extent."""
        sigma = [share * cells for share, cells in zip(reach, self._shape, strict=True)]
        smooth = gaussian_filter(self._rng.standard_normal(self._shape), sigma, mode="wrap")
        field: Floats = ((smooth - smooth.mean()) / (smooth.std() or 1.0)).ravel()
        return field
