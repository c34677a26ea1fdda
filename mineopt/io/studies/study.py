"""A validated study: a block model, its slopes, its economics and its limits."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.io.studies.assembly import assemble
from mineopt.io.studies.plausibility import doubts
from mineopt.io.studies.prices import with_price_paths
from mineopt.io.tables.gridded import sheets_of
from mineopt.io.tables.scenarios import one_sheet_each
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.routes import check_accepts
from mineopt.mine.settings import Settings
from mineopt.mine.settings.validation import validate_settings
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError

log = logging.getLogger(__name__)


class Study(Mine):
    """A mine to schedule. It is checked once, when made, and does not change afterwards.

    Parameters
    ----------
    data
        The block table: a DataFrame with one row for each block, or a Dataset over `block`, or over
        x, y and z, and optionally over `scenario` and `element`.
    settings, **keys
        The keys of a study file, as one mapping or as keyword arguments, without `blocks.file`.

    Attributes
    ----------
    settings
        The validated keys.
    blocks
        The block model, an xarray Dataset over block, scenario and element.

    Raises
    ------
    InputError
        If a key or a cell is wrong.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"x": 0, "y": 0, "z": [1, 0], "worth": [-1.0, 5.0]})
    >>> study = mineopt.Study(table, blocks={"value": "worth"}, slope={"pattern": "1:5"})
    >>> mineopt.pit(study).objective
    4.0
    """

    data: Any = None
    """The table that it was made from, if not from files."""
    files: tuple[Path, ...] = ()
    """Those of its block table."""

    def __init__(
        self,
        data: pd.DataFrame | xr.Dataset,
        settings: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> None:
        if not isinstance(data, pd.DataFrame | xr.Dataset):
            raise InputError("Study takes a DataFrame or a Dataset; mineopt.read takes a file")
        sheets = sheets_of(data) if isinstance(data, xr.Dataset) else [Sheet(data)]
        checked = validate_settings({**(settings or {}), **keys}, "the study")
        if checked.slope.file:
            raise InputError("the study: slope.file: only mineopt.read opens files")
        for name, element in checked.elements.items():
            if isinstance(element.price, str):
                raise InputError(f"the study: elements.{name}.price: only mineopt.read opens files")
        sheets = [replace(sheet, decimal=checked.blocks.decimal) for sheet in sheets]
        self._assemble(sheets, checked, "the study", None, {})
        self.data = data
        self._read: Callable[[], Sequence[Sheet]] = partial(list, sheets)

    @classmethod
    def from_sheets(
        cls,
        read: Callable[[], Sequence[Sheet]],
        files: Sequence[Path],
        settings: Settings,
        origin: str,
        read_slopes: Callable[[int], Precedence] | None,
        price_paths: Mapping[str, Floats],
    ) -> "Study":
        """For readers. `read_slopes` takes the number of blocks and reads `slope.file`."""
        study = cls.__new__(cls)
        study._assemble(read(), settings, origin, read_slopes, price_paths)
        study._read, study.files = read, tuple(file.resolve() for file in files)
        return study

    def _assemble(
        self,
        sheets: Sequence[Sheet],
        settings: Settings,
        origin: str,
        read_slopes: Callable[[int], Precedence] | None,
        price_paths: Mapping[str, Floats],
    ) -> None:
        parts = with_price_paths(
            assemble(sheets, settings, origin, read_slopes), price_paths, origin
        )
        super().__init__(origin, parts.settings, parts.blocks, parts.precedence)
        self.attribute_limits, self.grid = parts.limits, parts.grid
        self.block_of_row = parts.block_of_row
        shape = (self.n_periods, self.n_scenarios)
        self.price_paths = {e: np.broadcast_to(own, shape) for e, own in price_paths.items()}
        if settings.blocks.material:
            check_accepts(self.settings, self.blocks, origin)
        for doubt in doubts(self):
            log.warning("%s: %s", origin, doubt)

    def tables(self) -> list[Sheet]:
        """Each scenario's table with all its columns. Files are read again."""
        sheets = one_sheet_each(self._read(), self.settings.blocks)
        rows = self.n_blocks if self.block_of_row is None else len(self.block_of_row)
        if len(sheets[0].frame) != rows:
            raise InputError(f"{sheets[0].name}: has changed since the study was read")
        return sheets

    def _repr_html_(self) -> str:
        return str(import_module("mineopt.report.summary").study_html(self))
