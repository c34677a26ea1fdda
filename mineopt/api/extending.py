"""`mineopt.with_limit` and `mineopt.register`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mineopt.api.options import Source, as_mine, check_choice
from mineopt.core.attributes import AttributeLimit
from mineopt.core.errors import InputError
from mineopt.core.labels import in_block_order, in_period_order
from mineopt.core.mine import Mine
from mineopt.core.settings import ColumnLimit
from mineopt.core.types import Floats
from mineopt.core.validation import validate_options
from mineopt.models import BUILT_IN, FORMULATIONS
from mineopt.models.extended import with_preparation, with_rules


def with_limit(
    mine: Source,
    name: str,
    amounts: ArrayLike,
    *,
    destinations: Sequence[str] | None = None,
    **limit: Any,
) -> Mine:
    """A copy of a mine with a limit, in each period, on the sum of any block attribute.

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
    faults = checked.faults(key, mine.n_periods) + checked.destination_faults(
        key, mine.destinations
    )
    if faults:
        raise InputError("; ".join(faults))
    added = AttributeLimit(key, _by_scenario(amounts, mine, key), checked, checked.destinations)
    return mine.altered(attribute_limits=(*mine.attribute_limits, added))


def _by_scenario(amounts: ArrayLike, mine: Mine, key: str) -> Floats:
    amounts = in_block_order(amounts, mine, key)
    try:
        array = np.array(amounts, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{key}: the amounts must be numbers") from None
    shape = (mine.n_blocks, mine.n_scenarios)
    if array.shape not in (shape, shape[:1], (shape[0], 1)):
        raise InputError(
            f"{key}: the amounts have the shape {array.shape}, and need {shape[:1]} or {shape}: "
            "blocks, or blocks x scenarios"
        )
    array = array.reshape(shape[0], -1)
    if (wrong := ~np.isfinite(array).all(axis=1)).any():
        raise InputError(f"{key}: the amount of block {wrong.argmax()} is NaN or infinite")
    return np.broadcast_to(array, shape)


def register(
    name: str,
    base: str,
    *,
    prepare: Callable[[Mine], Mine] | None = None,
    rules: Callable[[Any, Mine], object] | None = None,
    summary: str | None = None,
) -> None:
    """Add a formulation, which every function then takes by its name.

    Parameters
    ----------
    name
        Not that of a built-in one. Registering a name again replaces it.
    base
        The formulation to start from.
    prepare
        Takes the mine and returns a changed one, as `with_limit` does. With this alone, the
        formulation keeps the base's methods and runs at full size.
    rules
        Takes the base's Pyomo model and the mine, and changes the model in place: constraints,
        variables, the objective. `bound` then runs BZ on that model, and `solve` solves its MIP.
    summary
        One line about it.
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a formulation needs a name, not {name!r}")
    if any(name == each.name for each in BUILT_IN):
        raise InputError(f"'{name}' is a built-in formulation; choose another name")
    check_choice("formulation", base, FORMULATIONS)
    for what, function in (("prepare", prepare), ("rules", rules)):
        if function is not None and not callable(function):
            raise InputError(f"{name}: {what} must be a function, not {type(function).__name__}")
    parent = FORMULATIONS[base]
    own = replace(
        parent, name=name, summary=summary or f"Based on {base}", base=parent.base or base
    )
    own = with_preparation(own, prepare) if prepare else own
    FORMULATIONS[name] = with_rules(own, rules) if rules else own
