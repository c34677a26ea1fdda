"""A named linear model whose rows come a stretch at a time, so that it need not fit in memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike
from scipy import sparse

from mineopt.backends.contract import Program
from mineopt.runtime.arrays import Floats, Ints

STRETCH = 500_000
"""About how many coefficients are handled at once."""


class Rows(NamedTuple):
    """Rows that each have one limit, or two equal ones. `names` is an Arrow array."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    names: Any


class StreamedModel(NamedTuple):
    """A model whose `columns` maximise and have no rows. A file leaves out the unused ones."""

    columns: Program
    minimises: bool
    column_names: Any
    rows: Callable[[], Iterator[Rows]]
    size: int
    """About how many coefficients it has."""
    tonnages: Mapping[str, float]
    """The hard maximums of tonnes, by the names of their rows."""
    legend: Sequence[str]
    product_names: Sequence[str] = ()
    """The names of the bilinear rows, which `columns.products` has."""

    def with_columns(
        self, names: Any, value: float, lower: float, upper: ArrayLike
    ) -> "StreamedModel":
        """Return the model with further continuous variables, which its rows do not have yet."""
        columns = self.columns.with_columns(sparse.csr_array((0, len(names))), value, lower, upper)
        return self._replace(
            columns=columns, column_names=pa.concat_arrays([self.column_names, names])
        )

    def relaxed(self) -> "StreamedModel":
        return self._replace(columns=replace(self.columns, integer=None))


def stretches(lengths: Ints) -> list[Ints]:
    """Divide rows of these lengths into runs of about `STRETCH` coefficients."""
    cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // STRETCH)) + 1
    return np.split(np.arange(len(lengths)), cuts) if len(lengths) else []
