"""Numbers and tables as plain text, and as JSON."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

STOPPED = {
    "optimal": "the gap closed",
    "finished": "the method ran to its end",
    "time_limit": "the time limit",
    "work_limit": "the work limit",
    "solver_limit": "a limit of the solver's own",
    "interrupted": "it was interrupted",
    "running": "it was still running when this was saved",
    "stalled": "the method stalled, with ore left that a longer --look-ahead reaches",
}


def money(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return "none"
    return f"{value:z,.0f}" if abs(value) >= 1e6 else f"{value:z,.2f}"


def percent(fraction: float | None) -> str:
    return "undefined" if fraction is None else f"{fraction:.3%}"


def table(rows: Sequence[Sequence[str]], align: str) -> str:
    """Lay rows out in columns, each aligned by its `<` or `>` in `align`."""
    widths = [max(len(row[i]) for row in rows) for i in range(len(align))]
    forms = [f"{side}{width}" for side, width in zip(align, widths, strict=True)]
    return "\n".join(f"  {'  '.join(map(format, row, forms))}".rstrip() for row in rows)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def pit_rows(pits: "xr.Dataset") -> list[list[str]]:
    """Return the pit-by-pit table under its heading."""
    shown: dict[str, Any] = {"factor": "{:g}".format, "value": money, "life": "{:.1f}".format}
    names = ["pit", *map(str, pits.data_vars)]
    shown |= dict.fromkeys((n for n in names if n.startswith("grade_")), _grade)
    names = [name for name in names if not (name.endswith("blocks") and "tonnes" in names)]
    columns = [map(shown.get(name, "{:z,.0f}".format), pits[name].values) for name in names]
    heading = [
        (name[0].upper() + name[1:]).replace("_", " ").replace("Npv", "NPV") for name in names
    ]
    return [heading, *map(list, zip(*columns, strict=True))]


def _grade(grade: float) -> str:
    return f"{grade:.3g}" if math.isfinite(grade) else ""


def finite(summary: dict[str, Any]) -> dict[str, Any]:
    """Replace each infinite or NaN figure of a summary with None, since JSON has neither."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in summary.items()
    }
