"""How workable a result is, in figures for its summary and in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from mineopt.runtime.formatting import count, money
from mineopt.runtime.progress import relative_gap


def workability_figures(production: xr.Dataset) -> dict[str, float]:
    """Return the figures over all periods. A result of an early release has none."""
    figures: dict[str, float] = {}
    if "narrow_overall" in production:
        figures["narrow_share"] = float(production["narrow_overall"])
        figures |= {
            name: int(production[name].max()) for name in ("working_areas", "deepest_advance")
        }
    if "bound_without_geometry" in production:
        figures["bound_without_geometry"] = float(production["bound_without_geometry"])
    return figures


def workability_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """Give the figures of workability in a result's summary as sentences."""
    if summary.get("narrow_share") is not None:
        advance = summary["deepest_advance"]
        yield (
            f"Narrow cuts hold {summary['narrow_share']:.0%} of what is mined. A period has up to "
            f"{count(summary['working_areas'], 'working area')}, and sinks by up to "
            f"{advance} {'bench' if advance == 1 else 'benches'}."
        )
    bound = summary.get("bound_without_geometry")
    if summary["feasible"] and (cost := relative_gap(summary["objective"], bound)) is not None:
        yield (
            f"The rules on geometry cost at most {cost:.1%}: without them the bound is "
            f"{money(bound)}."
        )
