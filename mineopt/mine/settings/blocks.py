"""The keys of the block table and of the slopes."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mineopt.mine.settings.fields import (
    ColumnOrAmount,
    Count,
    Labels,
    Length,
    Number,
    Quota,
    Section,
    as_number,
    as_numbers,
)

MOST_PHASES = 50
"""The most pushbacks that are designed."""


def _codes(value: Any) -> Any:
    codes = value if isinstance(value, list | tuple) else [value]
    for at, code in enumerate(codes := list(codes)):
        if isinstance(code, str) and re.fullmatch(r"-?\d+\.?\d*(e[+-]?\d+)?", code.strip()):
            codes[at] = float(code)
        elif not isinstance(code, str):
            codes[at] = "" if isinstance(code, float) and math.isnan(code) else as_number(code)
    return codes


def _walls(value: Any) -> Any:
    pairs = value if isinstance(value, list | tuple) else [[0, value]]
    if not pairs or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise ValueError("must be an angle, or a list of [azimuth, angle] pairs")
    if not all(0 < as_numbers(pair)[1] <= 90 for pair in pairs):
        raise ValueError("an angle must be greater than 0 and at most 90")
    return value


def _walls_or_column(value: Any) -> Any:
    return value if isinstance(value, str) and re.search(r"[^\d\s.,°+-]", value) else _walls(value)


def _code_page(name: str) -> str:
    try:
        b"a".decode(name, errors="ignore")
    except LookupError:
        raise ValueError(f"unknown encoding '{name}'; try cp1252, cp1251 or latin-1") from None
    return name


Walls = Annotated[float | list[list[float]], BeforeValidator(_walls)]
WallsOrColumn = Annotated[float | list[list[float]] | str, BeforeValidator(_walls_or_column)]
THREE = Field(min_length=3, max_length=3)


class Blocks(Section):
    """Where the block table is and what its columns mean."""

    model_config = Section.model_config | {"serialize_by_alias": True}

    file: str | None = None
    size: Annotated[list[Length], THREE] | None = None
    x: str = "x"
    y: str = "y"
    z: str = "z"
    coordinates: Literal["centre", "index"] = "centre"
    z_down: bool = False
    tonnes: ColumnOrAmount | None = None
    density: ColumnOrAmount | None = None
    volume: str | None = None
    fraction: str | None = None
    length_unit: Literal["m", "ft"] = "m"
    tonnes_unit: Literal["t", "kt", "Mt", "st"] = "t"
    density_unit: Literal["t/m3", "kg/m3", "lb/ft3", "st/ft3"] = "t/m3"
    material: str | None = None
    resource_class: str | None = Field(default=None, alias="class")
    value: str | None = None
    mined: str | None = None
    surface: str | None = None
    surface_layer: Labels | None = None
    earliest: str | None = None
    latest: str | None = None
    phase: str | None = None
    columns: Annotated[list[str], Field(min_length=1)] | None = None
    shape: Annotated[list[Count], THREE] | None = None
    origin: Annotated[list[Number], THREE] | None = None
    missing: Annotated[list[float | str], BeforeValidator(_codes)] = []
    scenario: str | None = None
    stacked: bool = False
    encoding: Annotated[str, AfterValidator(_code_page)] | None = None
    delimiter: Literal[",", ";", "\t", " ", "|"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    member: str | None = None
    skip: Quota | None = None
    rotation: Number | None = None
    extent: Annotated[list[str], THREE] | None = None
    reblock: Annotated[list[Count], THREE] | None = None
    duplicates: Literal["first", "merge", "share"] | None = None
    strays: Literal["drop", "keep"] | None = None
    holes: Literal["air", "fill"] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.tonnes is not None and self.density is not None:
            raise ValueError("give 'tonnes' or 'density', not both")
        if self.volume and self.fraction:
            raise ValueError("give 'volume' or 'fraction', not both")
        if self.tonnes_unit != "t" and self.density is not None:
            raise ValueError("'tonnes_unit' goes with 'tonnes', not with 'density'")
        if self.density_unit != "t/m3" and self.density is None:
            raise ValueError("'density_unit' goes with 'density'")
        placing = {"x", "y", "z", "rotation", "extent", "duplicates", "strays", "holes"}
        if self.shape and (named := sorted(self.model_fields_set & placing)):
            raise ValueError(f"a grid with a 'shape' has no coordinates; remove '{named[0]}'")
        if self.surface_layer and not self.surface:
            raise ValueError("'surface_layer' goes with 'surface'")
        if self.coordinates == "index" and (self.extent or self.rotation):
            raise ValueError("'extent' and 'rotation' need true coordinates, not cell numbers")
        if self.extent and isinstance(self.tonnes, float):
            raise ValueError("sub-blocks differ in size; give a 'density', or a column of 'tonnes'")
        return self


class Slope(Section):
    """Which blocks must go before which."""

    pattern: Literal["1:5", "1:9"] | None = None
    angle: WallsOrColumn | None = None
    benches: Count = 8
    domain: str | None = None
    domains: dict[str, Walls] = {}
    file: str | None = None

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        if sum(rule is not None for rule in (self.pattern, self.angle, self.file)) != 1:
            raise ValueError("give exactly one of 'pattern', 'angle' and 'file'")
        for key in self.model_fields_set & {"benches", "domain"} if self.angle is None else ():
            raise ValueError(f"'{key}' goes with 'angle'")
        if self.domain and isinstance(self.angle, str):
            raise ValueError("give a column of angles or 'domain', not both")
        if bool(self.domain) != bool(self.domains):
            raise ValueError("give both the column 'domain' and the angles in 'domains'")
        return self


class Phases(Section):
    """How the pushbacks keep pace with each other, in benches, and where each bench is entered."""

    count: Annotated[Count, Field(le=MOST_PHASES)] | None = None
    min_lead: Quota = 0
    max_lead: Quota | None = None
    max_benches: Count | None = None
    max_active: Count | None = None
    follows: list[Quota] | None = None
    access: Annotated[float | list[float], BeforeValidator(as_numbers)] | None = None
    turn: Number = 0.0

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.max_lead is not None and self.min_lead > self.max_lead:
            raise ValueError("'min_lead' is above 'max_lead', so the two cannot hold together")
        return self

    @model_validator(mode="after")
    def _follows_no_circle(self) -> Self:
        ahead = dict(enumerate(self.follows or (), 1))
        for phase, leader in ahead.items():
            if leader > len(ahead):
                raise ValueError(f"'follows' names phase {leader}, but lists only {len(ahead)}")
            for _ in ahead:
                if leader == phase:
                    raise ValueError(f"'follows' makes phase {phase} follow itself")
                leader = ahead.get(leader, 0)
        return self

    def leaders(self, count: int) -> list[int]:
        """Return the phase that each of so many follows, or 0. The list starts with phase 0."""
        return [0, *(range(count) if self.follows is None else self.follows[:count])]

    def azimuths(self, count: int) -> list[float]:
        """Return the azimuth of access to each phase's top bench. The list starts with phase 0."""
        assert self.access is not None
        return [0, *(self.access if isinstance(self.access, list) else [self.access] * count)]
