"""The ore and the waste that a schedule takes out of the ground, summed by any of their labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mineopt.evaluation.loads import CONTENT, IN_SITU, READY, TONNES, block_loads
from mineopt.evaluation.tally import from_the_ground, in_scenario
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats, Ints

COLUMNS = {
    "class": "class",
    "material": "material",
    "phase": "phase",
    "bench": "z",
    "deposit": "deposit",
}
"""The groupings that need something of the block model, each with the name of that."""
GROUPINGS = ("class", "material", "phase", "bench", "period", "destination", "deposit")


def groupings_of(mine: Mine) -> list[str]:
    """Return the groupings that a mine has labels for."""
    return [name for name in GROUPINGS if name not in COLUMNS or COLUMNS[name] in mine.blocks]


def reserve_table(mine: Mine, shares: Shares, by: Sequence[str]) -> pd.DataFrame:
    """Return the ore's tonnes, grades and metal as delivered, and the waste, for each group.

    Each figure is a mean over the scenarios. With several, the ore's have a P10 and a P90 too.
    """
    shares, elements = from_the_ground(mine, shares), mine.settings.elements
    dumps = np.array([place.is_dump for place in mine.destinations.values()])
    sums = []
    for s in range(mine.n_scenarios):
        routed = in_scenario(shares, s)
        loads = block_loads(mine, routed.block, routed.destination, s) * routed.fraction[:, None]
        ore = ~dumps[routed.destination] if "value" not in mine.blocks else loads[:, READY] > 0
        parts = np.c_[
            loads[:, TONNES] * ore,
            loads[:, IN_SITU] * ore,
            loads[:, IN_SITU] * ~ore,
            loads[:, CONTENT] * ore[:, None],
        ]
        keys = [_labels(mine, routed, name, s) for name in by] or [np.zeros(len(ore))]
        sums.append(pd.DataFrame(parts).groupby(keys).sum())
    groups = pd.concat(sums).index.unique().sort_values() if by else pd.Index([0.0])
    tonnes, in_situ, waste, *contents = np.array(
        [each.reindex(groups, fill_value=0.0) for each in sums]
    ).T
    columns = _spread("tonnes", tonnes.mean(axis=1), tonnes)
    for (name, element), content in zip(elements.items(), contents, strict=True):
        mean = _ratio(content.sum(axis=1), tonnes.sum(axis=1))
        columns |= _spread(f"grade_{name}", mean, _ratio(content, tonnes))
        if element.unit:
            metal = element.metal_factor * content
            columns |= _spread(f"metal_{name}", metal.mean(axis=1), metal)
    columns["waste"] = waste.mean(axis=1)
    columns["strip_ratio"] = _ratio(waste.sum(axis=1), in_situ.sum(axis=1))
    return pd.DataFrame(columns, groups.set_names(list(by)) if by else pd.Index(["Total"]))


def _labels(mine: Mine, shares: Shares, grouping: str, scenario: int) -> Any:
    if grouping == "period":
        return shares.period + 1
    if grouping == "destination":
        return np.array(list(mine.destinations), object)[shares.destination]
    labels: Ints = mine.blocks.variables[COLUMNS[grouping]].values
    if grouping == "material":
        return labels[shares.block, scenario]
    cleaned = (
        labels.clip(0)
        if grouping == "phase"
        else labels.round(6)
        if grouping == "bench"
        else labels
    )
    return cleaned[shares.block]


def _spread(name: str, mean: Floats, by_scenario: Floats) -> dict[str, Floats]:
    if by_scenario.shape[1] == 1:
        return {name: mean}
    low, high = pd.DataFrame(by_scenario.T).quantile([0.1, 0.9]).values
    return {name: mean, f"{name}_p10": low, f"{name}_p90": high}


def _ratio(amount: Floats, tonnes: Floats) -> Floats:
    return amount / np.where(tonnes > 0, tonnes, np.nan)


def with_headings(table: pd.DataFrame, mine: Mine) -> pd.DataFrame:
    """Return a table of reserves under headings for people, with the units."""
    names = {"tonnes": ("Ore", "t"), "waste": ("Waste", "t"), "strip_ratio": ("Strip ratio", "")}
    for name, element in mine.settings.elements.items():
        names[f"grade_{name}"] = f"{name} grade", element.unit or ""
        names[f"metal_{name}"] = f"{name} metal", element.per or "t"
    headings = {
        key + end: title + end.replace("_", " ").upper() + f" ({unit})" * bool(unit)
        for key, (title, unit) in names.items()
        for end in ("", "_p10", "_p90")
    }
    table = table.rename(columns=headings)
    return table.rename_axis([str(name or "").capitalize() for name in table.index.names])


def with_grand_total(mine: Mine, shares: Shares, by: Sequence[str]) -> pd.DataFrame:
    """Return the reserves with a last row for all groups, whose P10 and P90 are no sums."""
    total = reserve_table(mine, shares, [])
    if not by:
        return total
    table = reserve_table(mine, shares, by).reset_index().astype(dict.fromkeys(by, object))
    labels = dict.fromkeys(by, "") | {by[0]: "Total"}
    return pd.concat([table, total.assign(**labels)]).set_index(list(by))
