"""A validated study: a block model, its slopes, its economics and its limits."""

import copy
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.core.assembly import assemble
from mineopt.core.economics import block_values
from mineopt.core.errors import InputError
from mineopt.core.gridded import sheets_of
from mineopt.core.plausibility import doubts
from mineopt.core.policy import Policy
from mineopt.core.precedence import Precedence
from mineopt.core.routes import accepted, accepted_in_all, check_accepts, keep_best
from mineopt.core.scenarios import one_sheet_each
from mineopt.core.settings import SOLE_DESTINATION, Destination, Settings, Stockpile
from mineopt.core.sheet import Sheet
from mineopt.core.types import Bools, Floats
from mineopt.core.validation import validate_settings

log = logging.getLogger(__name__)


class Study:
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
    """

    data: Any = None
    """The table that it was made from, if not from files."""
    files: tuple[Path, ...] = ()
    """Those of its block table."""
    policy = Policy()
    periods_past = 0
    """The periods before its first, where it is the remainder of a longer study."""
    exact_losses = False
    """Whether the models must take even a prohibitive loss as it is."""
    stays: frozenset[tuple[int, int, int]] | None = None
    """If set, the only (period mined, plant, period processed) that tracked piles offer."""
    pile_values: Floats | None = None
    """Periods x scenarios x destinations: the assumed value of a tonne on a pooled pile, if it is
    not that of the first stockpile grade."""
    opening_stock: Floats | None = None
    """Scenarios x destinations: the tonnes on pooled piles, in place of `initial`."""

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
        sheets = [replace(sheet, decimal=checked.blocks.decimal) for sheet in sheets]
        self._assemble(sheets, checked, "the study", None)
        self.data = data
        self._read: Callable[[], Sequence[Sheet]] = partial(list, sheets)

    @classmethod
    def from_sheets(
        cls,
        read: Callable[[], Sequence[Sheet]],
        files: Sequence[Path],
        settings: Settings,
        origin: str,
        read_slopes: Callable[[int], Precedence] | None = None,
    ) -> "Study":
        """For readers. `read_slopes` takes the number of blocks and reads `slope.file`."""
        study = cls.__new__(cls)
        study._assemble(read(), settings, origin, read_slopes)
        study._read, study.files = read, tuple(file.resolve() for file in files)
        return study

    def _assemble(
        self,
        sheets: Sequence[Sheet],
        settings: Settings,
        origin: str,
        read_slopes: Callable[[int], Precedence] | None,
    ) -> None:
        self.origin = origin
        parts = assemble(sheets, settings, origin, read_slopes)
        self.settings, self.blocks, self.attribute_limits, self.precedence = parts[:4]
        self.grid, self.block_of_row = parts[4:]
        if settings.blocks.material:
            check_accepts(self)
        for doubt in doubts(self):
            log.warning("%s: %s", origin, doubt)

    def tables(self) -> list[Sheet]:
        """Each scenario's table with all its columns. Files are read again."""
        sheets = one_sheet_each(self._read(), self.settings.blocks)
        rows = self.n_blocks if self.block_of_row is None else len(self.block_of_row)
        if len(sheets[0].frame) != rows:
            raise InputError(f"{sheets[0].name}: has changed since the study was read")
        return sheets

    def altered(self, **attributes: Any) -> "Study":
        """For formulations: a copy with other attributes, which are not checked."""
        study = copy.copy(self)
        for cached in ("values", "allowed", "routes"):
            vars(study).pop(cached, None)
        vars(study).update(attributes)
        return study

    def with_settings(self, **changes: Any) -> "Study":
        """Like `altered`, for top-level keys."""
        return self.altered(settings=self.settings.model_copy(update=changes))

    @property
    def name(self) -> str:
        return self.settings.name or "study"

    @property
    def n_blocks(self) -> int:
        return self.blocks.sizes["block"]

    @property
    def n_scenarios(self) -> int:
        return self.blocks.sizes["scenario"]

    @property
    def n_periods(self) -> int:
        return self.settings.periods or 1

    @property
    def destinations(self) -> dict[str, Destination]:
        return self.settings.destinations or {SOLE_DESTINATION: Destination()}

    @property
    def piles(self) -> dict[str, Stockpile]:
        """The plants that have a stockpile, if the formulation has any."""
        places = self.destinations if self.policy.piles != "none" else {}
        return {name: place.stockpile for name, place in places.items() if place.stockpile}

    def opening(self, plant: str) -> Floats:
        """The tonnes on a plant's pooled pile before the first period, in each scenario."""
        if self.opening_stock is None:
            return np.full(self.n_scenarios, self.piles[plant].initial)
        return self.opening_stock[:, list(self.destinations).index(plant)]

    @property
    def tonnes(self) -> Floats:
        """Blocks x scenarios; zeros for a study of bare values."""
        if "tonnes" in self.blocks:
            return self.blocks["tonnes"].values
        return np.broadcast_to(0.0, (self.n_blocks, self.n_scenarios))

    def grade(self, element: str) -> Floats:
        """Blocks x scenarios, in the element's unit."""
        return self.blocks["grade"].values[..., list(self.settings.elements).index(element)]

    @property
    def discount(self) -> Floats:
        """The factor on each period's cash."""
        return self._factors(self.settings.discount_rate)

    @property
    def risk_discount(self) -> Floats:
        """The factor on each period's penalties."""
        rate = self.settings.risk_discount_rate
        return self.discount if rate is None else self._factors(rate)

    def _factors(self, rate: float) -> Floats:
        return (1 + rate) ** -(self.periods_past + np.arange(1.0, self.n_periods + 1))

    @cached_property
    def values(self) -> Floats:
        """Blocks x destinations: expected undiscounted cash."""
        return block_values(self)

    @cached_property
    def allowed(self) -> Bools:
        """Blocks x destinations: where each block may go, whatever the scenario."""
        allowed = accepted_in_all(self)
        return keep_best(self.values, allowed) if self.settings.fixed_destinations else allowed

    @cached_property
    def routes(self) -> Bools:
        """Blocks x scenarios x destinations: where each block may go once the scenario is known."""
        routes = accepted(self)
        for s in range(self.n_scenarios) if self.settings.fixed_destinations else ():
            routes[:, s] = keep_best(block_values(self, s), routes[:, s])
        return routes

    def _repr_html_(self) -> str:
        return str(import_module("mineopt.report.summary").study_html(self))

    def __repr__(self) -> str:
        return (
            f"<Study {self.name!r}: {self.n_blocks:,} blocks, {self.n_periods} periods, "
            f"{self.n_scenarios} scenarios, {len(self.destinations)} destinations>"
        )
