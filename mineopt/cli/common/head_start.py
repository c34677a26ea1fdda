"""The pit of a grid of bare values, found on a second thread while the study is being read.

Importing pandas and xarray and checking the study take as long as the closure of millions of cells.
The answer is used only if the study turns out to have the same values and slopes.
"""

import math
import sys
import threading
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.abc import MetaPathFinder
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mineopt.io.files import kind_of, read_bytes
from mineopt.mine.geometry.slopes import slope_offsets
from mineopt.mine.settings import Settings
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.clock import Clock

if TYPE_CHECKING:
    from mineopt.decomposition.closure.solver import Closure
    from mineopt.mine.precedence import Precedence

SMALL_FILE = 1 << 26


class HeadStart:
    """A stand-in for `ultimate_pit`. Whatever is wrong with the files, the study's reader says."""

    def __init__(self, study: Path, clock: Clock) -> None:
        self._found: tuple[list[int], Ints, Floats, Closure] | None = None
        self._thread: threading.Thread | None = None
        if settings := _bare_grid(study):
            loaded = threading.Event()
            file = study.parent / str(settings.blocks.file)
            self._thread = threading.Thread(
                target=self._guess, args=(file, settings, clock, loaded), daemon=True
            )
            sys.setswitchinterval(5e-4)  # or each of its NumPy calls waits 5 ms for the imports
            self._thread.start()
            _pit([1, 1, 2], np.array([[0, 0, 1]]), np.ones(2), clock)
            loaded.set()

    def __call__(self, precedence: "Precedence", values: Floats, clock: Clock) -> "Closure":
        from mineopt.decomposition.closure.solver import ultimate_pit

        if self._thread:
            self._thread.join()
        if self._found and precedence.grid:
            shape, offsets, read, closure = self._found
            alike = np.array_equal(shape, precedence.grid[0]) and np.array_equal(read, values)
            if alike and np.array_equal(offsets, precedence.grid[1]):
                return closure
        return ultimate_pit(precedence, values, clock)

    def _guess(self, file: Path, settings: Settings, clock: Clock, loaded: threading.Event) -> None:
        with suppress(Exception):
            shape, size = settings.blocks.shape or [], settings.blocks.size or (1, 1, 1)
            table = pyarrow.csv.read_csv(
                pa.BufferReader(read_bytes(file)),
                pyarrow.csv.ReadOptions(column_names=["value"], use_threads=False),
                convert_options=pyarrow.csv.ConvertOptions(column_types={"value": pa.float64()}),
            )
            values: Any = np.concatenate([np.from_dlpack(part) for part in table["value"].chunks])
            del table
            if len(values) == math.prod(shape) and np.isfinite(values).all():
                offsets = slope_offsets(settings.slope, size, shape)
                loaded.wait()
                self._found = shape, offsets, values, _pit(shape, offsets, values, clock)


class _NoDaskArrays(MetaPathFinder):
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "dask.array":
            raise ModuleNotFoundError(name=name)


@contextmanager
def without_dask_arrays() -> Iterator[None]:
    """Where Dask is installed, xarray up to 2026.9 imports its arrays for a type check."""
    sys.meta_path.insert(0, finder := _NoDaskArrays())
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


def _bare_grid(study: Path) -> Settings | None:
    with suppress(Exception):
        if kind_of(study) == ".toml":
            settings = Settings.model_validate(tomllib.loads(read_bytes(study).decode("utf-8-sig")))
            keys = settings.blocks
            plain = (
                keys.shape and keys.columns == [keys.value] and not (keys.z_down or keys.reblock)
            )
            if plain and (study.parent / str(keys.file)).stat().st_size <= SMALL_FILE:
                return settings
    return None


def _pit(shape: list[int], offsets: Ints, values: Floats, clock: Clock) -> "Closure":
    from mineopt.decomposition.closure.solver import ultimate_pit
    from mineopt.mine.precedence import Precedence

    return ultimate_pit(Precedence.from_box(shape, offsets), values, clock)
