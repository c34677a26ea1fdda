"""A validated study: a block model, its slopes, its economics and its limits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.io.studies.assembly import assemble
from mineopt.io.studies.ground import Past, settled
from mineopt.io.studies.plausibility import check_plausibility
from mineopt.io.studies.prices import with_price_paths
from mineopt.io.studies.windows import refuse_closed_windows
from mineopt.io.surface_files import Surface
from mineopt.io.tables.gridded import sheets_of
from mineopt.io.tables.scenarios import one_sheet_each
from mineopt.io.tables.sheet import Sheet
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.routes import check_accepts
from mineopt.mine.settings import Settings
from mineopt.mine.settings.validation import validate_settings
from mineopt.results.headline import study_html
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import collected, collecting


class Annexes(NamedTuple):
    """What a study has besides its block table. `read_slopes` takes the number of blocks."""

    read_slopes: Callable[[int], Precedence] | None = None
    price_paths: Mapping[str, Floats] = MappingProxyType({})
    surface: Surface | None = None
    past: Past | None = None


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
    """The table that the study was made from, if it was not read from files."""
    files: tuple[Path, ...] = ()
    """The files of the study's block table."""
    past: Past | None = None
    """What happened before the first period, if this study remains after replanning."""
    inferred: tuple[tuple[str, ...], ...] = ()
    """The keys that were read from the table, which another table may state differently."""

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
        refuse_files(checked)
        sheets = [replace(sheet, decimal=checked.blocks.decimal) for sheet in sheets]
        self._assemble(sheets, checked, "the study", Annexes())
        self.data = data
        self._read: Callable[[], Sequence[Sheet]] = partial(list, sheets)

    @classmethod
    def from_sheets(
        cls,
        read: Callable[[], Sequence[Sheet]],
        files: Sequence[Path],
        settings: Settings,
        origin: str,
        annexes: Annexes,
    ) -> "Study":
        """Make a study from tables that `read` gives, and can give again."""
        study = cls.__new__(cls)
        study._assemble(read(), settings, origin, annexes)
        study._read, study.files = read, tuple(file.resolve() for file in files)
        return study

    @collecting()
    def _assemble(
        self, sheets: Sequence[Sheet], settings: Settings, origin: str, annexes: Annexes
    ) -> None:
        read_slopes, paths, surface, self.past = annexes
        parts = with_price_paths(assemble(sheets, settings, origin, read_slopes), paths, origin)
        super().__init__(origin, parts.settings, parts.blocks, parts.precedence)
        self.attribute_limits, self.grid = parts.limits, parts.grid
        self.block_of_row = parts.block_of_row
        shape = (self.n_periods, self.n_scenarios)
        self.price_paths = {e: np.broadcast_to(path, shape) for e, path in paths.items()}
        self.past_levels = dict(self.past.levels) if self.past else {}
        self.parcels_left = dict(self.past.parcels or {}) if self.past else {}
        self.blocks, self.precedence = settled(self, surface, self.past)
        refuse_closed_windows(self)
        if settings.blocks.material:
            check_accepts(self.settings, self.blocks, origin)
        check_plausibility(self)
        self.inferred, self.warnings = _inferred(settings, self.settings), collected()

    def on_its_table(self, settings: Settings, past: Past | None) -> "Study":
        """Return a study with other keys, on the table that this one was made from."""
        refuse_files(settings)
        sheets = [replace(sheet, decimal=settings.blocks.decimal) for sheet in self._read()]
        study = Study.from_sheets(
            partial(list, sheets), (), settings, self.origin, Annexes(past=past)
        )
        study.data = self.data
        return study

    def tables(self) -> list[Sheet]:
        """Return each scenario's table with all its columns. Files are read again."""
        sheets = one_sheet_each(self._read(), self.settings.blocks)
        rows = self.n_blocks if self.block_of_row is None else len(self.block_of_row)
        if len(sheets[0].frame) != rows:
            raise InputError(f"{sheets[0].name}: has changed since the study was read")
        return sheets

    def _repr_html_(self) -> str:
        return study_html(self)


def _inferred(given: Settings, found: Settings) -> tuple[tuple[str, ...], ...]:
    sections: list[tuple[tuple[str, ...], Any, Any]] = [(("blocks",), given.blocks, found.blocks)]
    sections += [
        (("elements", e), element, found.elements[e]) for e, element in given.elements.items()
    ]
    return tuple(
        (*path, key)
        for path, before, after in sections
        for key in sorted(after.model_fields_set - before.model_fields_set)
    )


def refuse_files(settings: Settings) -> None:
    named = {"slope.file": settings.slope.file, "blocks.surface": settings.blocks.surface}
    named |= {f"elements.{name}.price": each.price for name, each in settings.elements.items()}  # type: ignore[misc]
    for key in (key for key, given in named.items() if isinstance(given, str)):
        raise InputError(f"the study: {key}: only mineopt.read opens files")
