"""The gate that every result passes, which checks its bound and status against its value."""

import math

from mineopt.runtime.errors import ContradictionError

CONTRADICTION = 1e-7
"""A value that lies above a bound by more than this share is not put down to tolerances."""
ROUNDING = 1e-10
"""Two ways of summing the same cash may differ by this share of their terms."""


def judge(
    status: str, value: float | None, bound: float, gap: float, size: float, origin: str
) -> tuple[str, float]:
    """Return the status and bound that may be reported beside a maximisation's feasible `value`.

    `size` is that of the terms that were summed, for rounding errors.

    Raises
    ------
    ContradictionError
        If the value is above the bound.
    """
    if value is None:
        return "finished" if status == "optimal" else status, bound
    size = max(size, abs(value))
    if not value - bound <= CONTRADICTION * size:
        raise ContradictionError(
            f"{origin}: a feasible solution is worth {value:,.10g}, above the bound of "
            f"{bound:,.10g}, so one of them is wrong. Look for figures that lie many orders of "
            "magnitude apart, or try another --backend"
        )
    if bound - value <= ROUNDING * size:
        bound = value
    closed = math.isfinite(bound) and bound - value <= gap * abs(bound) + 10 * ROUNDING * size
    return "finished" if status == "optimal" and not closed else status, bound
