"""A mine with some of its prices, costs or recoveries times a factor."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mineopt.mine.mine import Mine
from mineopt.mine.settings.rates import Key, is_by_block

GROUPS: dict[str, Callable[[Key], bool]] = {
    "price": lambda key: key[-1] == "price" and not _is_a_recovery(key),
    "cost": lambda key: key[-1] == "cost" and not _is_a_recovery(key),
    "mining_cost": lambda key: key[-2:] == ("mining", "cost") and key[0] != "destinations",
    "processing_cost": lambda key: key[::2] == ("destinations", "cost"),
    "recovery": lambda key: _is_a_recovery(key),
}


def scalable(mine: Mine) -> dict[str, list[Key]]:
    """Return the non-zero keys that each name stands for, which is a group of them or one."""
    given, settings = mine.settings.rates(), mine.settings
    for table, mining in settings.mining_tables().items():
        if mining.depth_cost:
            given[*table, "cost"] = mining.cost or mining.depth_cost
    keys = [k for k, v in given.items() if v and k[-1] not in ("period_length", "cost_factor")]
    found = {name: list(filter(belongs, keys)) for name, belongs in GROUPS.items()}
    return {name: group for name, group in found.items() if group} | {
        ".".join(k): [k] for k in keys
    }


def scaled(mine: Mine, keys: Sequence[Key], factor: float) -> Mine:
    """Multiply these keys by a factor. No recovery rises above 1, and mining includes depth."""
    blocks, paths, rates = mine.blocks.copy(), dict(mine.price_paths), mine.settings.rates()
    changes: dict[Key, Any] = {}
    for key in keys:
        if key not in rates:  # a deposit's cost that it has only by depth
            continue
        given, most = rates[key], 1.0 if _is_a_recovery(key) else np.inf
        if is_by_block(key, given):
            if (column := blocks.get(".".join(key))) is not None:
                blocks[column.name] = column.copy(data=np.minimum(factor * column.values, most))
        elif isinstance(given, str):
            paths[key[1]] = factor * paths[key[1]]
        elif np.ndim(given) == 2:
            changes[key] = [[grade, min(factor * recovery, most)] for grade, recovery in given]
        else:
            changes[key] = np.minimum(factor * np.array(given), most).tolist()
    for table, mining in mine.settings.mining_tables().items():
        if (*table, "cost") in keys and mining.depth_cost:
            changes[*table, "depth_cost", "per_length"] = factor * mining.depth_cost.per_length
    return mine.altered(settings=mine.settings.replaced(changes), blocks=blocks, price_paths=paths)


def _is_a_recovery(key: Key) -> bool:
    return key[2:3] == ("recovery",)
