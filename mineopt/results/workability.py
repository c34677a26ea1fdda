"""How workable a result is, in figures for its summary and in words."""

import math
from collections.abc import Iterator
from typing import Protocol

import xarray as xr

from mineopt.runtime.formatting import count, money
from mineopt.runtime.progress import relative_gap


def workability_figures(production: xr.Dataset) -> dict[str, float]:
    """Over all periods. A result of an earlier release has none."""
    figures: dict[str, float] = {}
    if "narrow_overall" in production:
        figures["narrow_share"] = float(production["narrow_overall"])
        figures |= {
            name: int(production[name].max()) for name in ("working_areas", "deepest_advance")
        }
    if "bound_without_geometry" in production:
        figures["bound_without_geometry"] = float(production["bound_without_geometry"])
    return figures


class _Scored(Protocol):
    @property
    def production(self) -> xr.Dataset: ...
    @property
    def objective(self) -> float: ...
    @property
    def feasible(self) -> bool: ...


def geometry_cost(result: _Scored) -> float | None:
    """The most that the widths, the sinking rate and the phases cost, as a share of that bound."""
    bound = workability_figures(result.production).get("bound_without_geometry")
    return relative_gap(result.objective, bound) if result.feasible else None


def workability_lines(result: _Scored) -> Iterator[str]:
    own = workability_figures(result.production)
    if math.isfinite(own.get("narrow_share", math.nan)):
        yield (
            f"Narrow cuts hold {own['narrow_share']:.0%} of what is mined. A period has up to "
            f"{count(int(own['working_areas']), 'working area')}, and sinks by up to "
            f"{own['deepest_advance']} {'bench' if own['deepest_advance'] == 1 else 'benches'}."
        )
    if (cost := geometry_cost(result)) is not None:
        yield (
            f"The rules on geometry cost at most {cost:.1%}: without them the bound is "
            f"{money(own['bound_without_geometry'])}."
        )
