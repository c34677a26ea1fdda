"""A validated study: a block model, its slopes, its economics and its limits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.io.studies.assembly import assemble
from mineopt.io.studies.classes import check_classes
from mineopt.io.studies.deposits import joined
from mineopt.io.studies.ground import Past, settled
from mineopt.io.studies.past_file import SavedPast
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
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError, listing
from mineopt.runtime.warnings import collected, collecting


class Source(NamedTuple):
    """Where a deposit comes from. `read` gives its tables, and `read_slopes` takes its size."""

    read: Callable[[], Sequence[Sheet]]
    read_slopes: Callable[[int], Precedence] | None = None
    surface: Surface | None = None


Sources = Mapping[str, Source]
"""Each deposit's source by its name, which is empty for a study's sole deposit."""


class Study(Mine):
    """A mine to schedule. It is checked once, when made, and does not change afterwards.

    Parameters
    ----------
    data
        The block table: a DataFrame with one row for each block, or a Dataset over `block`, or over
        x, y and z, and optionally over `scenario` and `element`. With `deposits`, it is a mapping
        from each one's name to its table.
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
        data: pd.DataFrame | xr.Dataset | Mapping[str, pd.DataFrame | xr.Dataset],
        settings: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> None:
        several = isinstance(data, Mapping) and not isinstance(data, xr.Dataset)
        tables: dict[Any, Any] = dict(data) if several else {"": data}
        if not all(isinstance(each, pd.DataFrame | xr.Dataset) for each in tables.values()):
            raise InputError("Study takes a DataFrame or a Dataset; mineopt.read takes a file")
        sheets = {
            name: sheets_of(each) if isinstance(each, xr.Dataset) else [Sheet(each)]
            for name, each in tables.items()
        }
        checked = validate_settings({**(settings or {}), **keys}, "the study")
        self._assemble(_in_memory(sheets, checked), checked, "the study", {}, None)
        self.data = data

    @classmethod
    def from_sources(
        cls,
        sources: Sources,
        settings: Settings,
        origin: str,
        paths: Mapping[str, Floats],
        past: Past | SavedPast | None,
    ) -> "Study":
        """Make a study from tables that can be read again, and from its elements' price `paths`."""
        study = cls.__new__(cls)
        study._assemble(sources, settings, origin, paths, past)
        return study

    @collecting()
    def _assemble(
        self,
        sources: Sources,
        settings: Settings,
        origin: str,
        paths: Mapping[str, Floats],
        past: Past | SavedPast | None,
    ) -> None:
        self._sources, each = sources, {}
        for name, keys in settings.each_deposit().items():
            where = origin + f": deposits.{name}" * bool(name)
            each[name] = assemble(sources[name].read(), keys, where, sources[name].read_slopes)
        parts = joined(settings, each, origin) if settings.deposits else each[""]
        parts = with_price_paths(parts, paths, origin)
        super().__init__(origin, parts.settings, parts.blocks, parts.precedence)
        self.attribute_limits, self.grid = parts.limits, parts.grid
        self.grids = {name: own.grid for name, own in each.items()}
        self.block_of_row = parts.block_of_row
        self._merged = {name: own.block_of_row for name, own in each.items()}
        shape = (self.n_periods, self.n_scenarios)
        self.price_paths = {e: np.broadcast_to(path, shape) for e, path in paths.items()}
        self.past = past = past.on(self.altered()) if isinstance(past, SavedPast) else past
        self.past_levels = dict(past.levels) if past else {}
        self.parcels_left = dict(past.parcels or {}) if past else {}
        self.lots = dict(past.lots or {}) if past else {}
        surfaces = {name: source.surface for name, source in sources.items()}
        self.blocks, self.precedence = settled(self.altered(), surfaces, past)
        refuse_closed_windows(self)
        if "material" in self.blocks:
            check_accepts(self.settings, self.blocks, origin)
        if self.settings.reserves:
            check_classes(self.settings, set(self.blocks["class"].values), origin)
        check_plausibility(self)
        self.inferred, self.warnings = _inferred(settings, self.settings), collected()

    def on_its_table(self, settings: Settings, past: Past | None) -> "Study":
        """Return a study with other keys, on the tables that this one was made from."""
        sheets = {name: source.read() for name, source in self._sources.items()}
        study = Study.from_sources(_in_memory(sheets, settings), settings, self.origin, {}, past)
        study.data = self.data
        return study

    def tables(self, deposit: str = "") -> list[Sheet]:
        """Return each scenario's table of a deposit with all its columns. Files are read again."""
        keys = self.settings.each_deposit()[deposit].blocks
        sheets = one_sheet_each(self._sources[deposit].read(), keys)
        if len(sheets[0].frame) != len(self.blocks_of_rows(deposit)):
            raise InputError(f"{sheets[0].name}: has changed since the study was read")
        return sheets

    def blocks_of_rows(self, deposit: str = "") -> Ints:
        """Return the block of each row of a deposit's table, or -1 for a row that was dropped."""
        span = next(span for name, span, _ in self.deposits if name == deposit)
        if (merged := self._merged[deposit]) is None:
            return np.arange(span.start, span.stop)
        return np.where(merged < 0, -1, span.start + merged)

    def _repr_html_(self) -> str:
        return study_html(self)


def _inferred(given: Settings, found: Settings) -> tuple[tuple[str, ...], ...]:
    sections: list[tuple[tuple[str, ...], Any, Any]] = [(("blocks",), given.blocks, found.blocks)]
    sections += [
        (("elements", e), element, found.elements[e]) for e, element in given.elements.items()
    ]
    sections += [
        (("deposits", name, "blocks"), deposit.blocks, found.deposits[name].blocks)
        for name, deposit in given.deposits.items()
    ]
    return tuple(
        (*path, key)
        for path, before, after in sections
        for key in sorted(after.model_fields_set - before.model_fields_set)
    )


def _in_memory(sheets: Mapping[str, Sequence[Sheet]], settings: Settings) -> Sources:
    """Return the sources of a study whose tables are given, and refuse the keys that name files."""
    deposits = settings.each_deposit()
    if set(sheets) != set(deposits):
        wanted = (
            f"a mapping with the tables of {listing(deposits)}"
            if settings.deposits
            else "one table"
        )
        raise InputError(f"the study: deposits: these keys need {wanted}")
    named: dict[str, Any] = {f"elements.{e}.price": v.price for e, v in settings.elements.items()}
    named["past"] = settings.past
    for own in deposits.values():
        named |= {"slope.file": own.slope.file} if own.slope.file else {}
        named |= {"blocks.surface": own.blocks.surface} if own.blocks.surface else {}
    for key in (key for key, given in named.items() if isinstance(given, str)):
        raise InputError(f"the study: {key}: only mineopt.read opens files")
    return {
        name: Source(partial(list, [replace(s, decimal=own.blocks.decimal) for s in sheets[name]]))
        for name, own in deposits.items()
    }
