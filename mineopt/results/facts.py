"""The facts about a result's input that its headline and its charts need."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
import xarray as xr

from mineopt.mine.horizon import calendar
from mineopt.mine.settings import Settings
from mineopt.runtime.arrays import Bools
from mineopt.runtime.formatting import money


class _Solved(Protocol):
    @property
    def settings(self) -> Mapping[str, Any]: ...
    @property
    def production(self) -> xr.Dataset: ...


class Facts:
    def __init__(self, result: _Solved) -> None:
        self._given = result.settings.get("input", {})
        self.name = str(self._given.get("name", "study"))
        self.places = [str(name) for name in result.production["destination"].values]
        self.geometry = list(self._given.get("geometry", ()))
        self.rotations = {"": self._given.get("rotation", 0.0), **self._given.get("rotations", {})}

    @cached_property
    def study(self) -> Settings | None:
        return Settings.model_validate(self._given["study"]) if "study" in self._given else None

    @cached_property
    def dumps(self) -> Bools:
        every = self.study.each_deposit().values() if self.study else ()
        places = (
            self.study.destinations
            if self.study and not any(own.blocks.value for own in every)
            else {}
        )
        return np.array([name in places and places[name].is_dump for name in self.places])

    @cached_property
    def sellers(self) -> Bools:
        """The destinations that pass nothing on, whose metal is sold."""
        places = self.study.destinations if self.study else {}
        return np.array([not (name in places and places[name].feeds) for name in self.places])

    @property
    def currency(self) -> str:
        return (self.study and self.study.finance.currency) or ""

    def money(self, value: float | None) -> str:
        return f"{self.currency} {money(value)}".strip()

    @cached_property
    def years(self) -> list[str] | None:
        """Each period's year or years, if the study has a start year."""
        if not self.study or self.study.finance.start_year is None:
            return None
        return [
            f"{start:.0f}\u2013{end - 1:.0f}"
            if start % 1 == end % 1 == 0 and end > start + 1
            else f"{start:.6g}"
            for start, end in pairwise(calendar(self.study))
        ]

    def when(self, period: int) -> str:
        return self.years[period - 1] if self.years else f"Period {period}"

    def label(self, place: str) -> str:
        """Return a destination's name for a chart, since MineLib's are bare numbers."""
        return place if self.study else "Mined" if len(self.places) == 1 else f"Destination {place}"

    def describe(self, key: str) -> tuple[str, str]:
        """Return a limit's title and unit."""
        known = {"mining.tonnes": ("Tonnes mined", "t")}
        elements = self.study.elements if self.study else {}
        for name, element in elements.items():
            known[f"elements.{name}.refining"] = f"{name} recovered", element.per or ""
        for name in self.study.deposits if self.study else ():
            known[f"deposits.{name}.mining.tonnes"] = f"Tonnes mined in {name}", "t"
        for place in self.places:
            known[f"destinations.{place}.storage.capacity"] = f"Tonnes on {place}", "t"
            known[f"destinations.{place}.tonnes"] = f"Tonnes to {place}", "t"
            known[f"destinations.{place}.stockpile.capacity"] = f"Tonnes held for {place}", "t"
            for name, element in elements.items():
                title = f"{name} grade at {place}"
                known[f"destinations.{place}.grades.{name}"] = title, element.unit or ""
        short = key.removeprefix("limits.")
        return known.get(key, (short if short != key else key.capitalize(), ""))
