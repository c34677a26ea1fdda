"""`mineopt.with_limit`."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from mineopt.api.common.options import Source, as_mine
from mineopt.mine.labels import by_block_and_scenario, in_period_order
from mineopt.mine.mine import Mine
from mineopt.mine.resources import AttributeLimit
from mineopt.mine.settings import ColumnLimit
from mineopt.mine.settings.validation import validate_options
from mineopt.runtime.errors import InputError


def with_limit(
    mine: Source,
    name: str,
    amounts: ArrayLike,
    *,
    destinations: Sequence[str] | None = None,
    **limit: Any,
) -> Mine:
    """Return a copy of a mine with a limit, in each period, on the sum of any block attribute.

    The Pyomo models, BZ, the heuristics and the evaluator all honour it.

    Parameters
    ----------
    mine
        A study, a MineLib instance, or the path of one.
    name
        The limit is reported as `limits.NAME`.
    amounts
        A number for each block, or blocks x scenarios. A DataArray, Series or DataFrame is aligned
        on its `x`, `y` and `z`, or else on its labels. Other arrays are in the block table's order.
    destinations
        Count the blocks that these receive, when they receive them. By default every block counts,
        when it is mined.
    **limit
        `min`, `max`, `penalty`, `penalty_under` and `penalty_over`, as in a study file.

    Returns
    -------
    Mine
        The copy. The mine that was given stays as it is.

    Examples
    --------
    >>> study = mineopt.read(mineopt.generate("tiny-gold", "gold"))
    >>> limited = mineopt.with_limit(study, "blocks", [1] * study.n_blocks, max=4)
    >>> mineopt.solve(limited, "conventional", method="mip").blocks_mined <= 4 * study.n_periods
    True
    """
    mine, key = as_mine(mine), f"limits.{name}"
    if any(each.key == key for each in mine.attribute_limits):
        raise InputError(f"{key}: {mine.origin} has a limit of this name already")
    if destinations is not None:
        places = [destinations] if isinstance(destinations, str) else destinations
        limit["destinations"] = [str(place) for place in places]
    for side in limit.keys() & {"min", "max"}:
        limit[side] = in_period_order(limit[side], mine.n_periods, f"{key}.{side}")
    checked = validate_options(ColumnLimit, {"attribute": str(name), **limit}, key)
    faults = checked.faults(key, mine.n_periods)
    faults += checked.destination_faults(key, mine.destinations)
    faults = faults or mine.flowsheet.attribute_faults(key, checked.destinations or ())
    if faults:
        raise InputError("; ".join(faults))
    table = by_block_and_scenario(amounts, mine, key)
    added = AttributeLimit(key, table, checked, checked.destinations)
    return mine.altered(attribute_limits=(*mine.attribute_limits, added))
