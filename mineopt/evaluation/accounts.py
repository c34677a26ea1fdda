"""Production and limits of a mine. Cash comes from the totals, not from block values."""

from typing import Any

import numpy as np

from mineopt.evaluation.limits import Accounts, Measure, measure
from mineopt.evaluation.loads import (
    CONTENT,
    TONNES,
    grades,
    metal_in,
    total_loads,
)
from mineopt.evaluation.piles import PileFlows, capacity_measures, handling_costs
from mineopt.evaluation.pooled import linear_pile_cash, pooled_flows
from mineopt.evaluation.tally import FLOW, block_counts, from_the_ground, labels
from mineopt.evaluation.tracked import tracked_flows
from mineopt.evaluation.worth import EARNINGS, earnings, mining_costs, unit_worth
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats


def accounts(mine: Mine, shares: Shares) -> Accounts:
    dug = from_the_ground(mine, shares)
    fed = mined = total_loads(mine, dug)
    flows, pooled = None, mine.policy.piles == "pooled"
    if mine.piles:
        flows = pooled_flows(mine, dug, mined) if pooled else tracked_flows(mine, shares)
        fed = flows.fed
    metal = metal_in(mine, fed)
    measures, linear_npv = _measures(mine, mined, fed, metal), None
    parts = dict(zip(EARNINGS, np.einsum("tdsp,ktdsp->ktds", fed, earnings(mine)), strict=True))
    parts["mining_cost"] = mining_costs(mine, mined)
    if flows:
        parts["rehandling_cost"] = handling_costs(mine, flows)
        measures += capacity_measures(mine, flows)
    if flows and pooled:
        direct = np.einsum("tdsp,tdsp->tds", mined, unit_worth(mine)) - parts["mining_cost"]
        linear_npv = float(mine.discount @ direct.mean(axis=2).sum(axis=1))
        linear_npv += linear_pile_cash(mine, mined, flows)
    cash = parts["revenue"] - sum(part for name, part in parts.items() if name != "revenue")
    variables = {name: (FLOW, part) for name, part in ({"cash": cash} | parts).items()}
    variables |= _pile_variables(mine, mined, flows) if flows else {}
    return Accounts(_production(mine, dug, fed, metal) | variables, measures, linear_npv)


def _production(mine: Mine, shares: Shares, fed: Floats, metal: Floats) -> dict[str, Any]:
    variables: dict[str, Any] = {"blocks": block_counts(mine, shares), **labels(mine)}
    if "tonnes" in mine.blocks:
        variables["tonnes"] = (FLOW, fed[..., TONNES])
    if elements := mine.settings.elements:
        unitless = np.array([element.unit is None for element in elements.values()])
        variables["grade"] = ((*FLOW, "element"), grades(fed))
        variables["metal"] = ((*FLOW, "element"), np.where(unitless, np.nan, metal))
        variables["element"] = np.array(list(elements), dtype=object)
    return variables


def _pile_variables(mine: Mine, mined: Floats, flows: PileFlows) -> dict[str, Any]:
    loads = {"mined": mined, "pile_in": flows.stocked}
    loads |= {"pile_out": flows.reclaimed, "pile_held": flows.held}
    variables: dict[str, Any] = {name: (FLOW, load[..., TONNES]) for name, load in loads.items()}
    if mine.pile_values is not None:
        has_pile = np.array([name in mine.piles for name in mine.destinations])
        assumed = np.where(has_pile, mine.pile_values, np.nan)
        variables["pile_assumed_value"] = (FLOW, assumed.transpose(0, 2, 1))
    if mine.settings.elements:
        variables["pile_grade"] = ((*FLOW, "element"), grades(flows.held))
    return variables


def _measures(mine: Mine, mined: Floats, fed: Floats, metal: Floats) -> list[Measure]:
    elements = list(mine.settings.elements)
    found = [measure("mining.tonnes", mine.settings.mining.tonnes, mined[..., TONNES].sum(axis=1))]
    for d, (name, destination) in enumerate(mine.destinations.items()):
        tonnes = fed[:, d, :, TONNES]
        # What a pooled plant is fed is a difference, and no more exact than the tonnes mined.
        size = np.maximum(tonnes, mined[:, d, :, TONNES])
        found.append(measure(f"destinations.{name}.tonnes", destination.tonnes, tonnes, size))
        for element, limit in destination.grades.items():
            content = fed[:, d, :, CONTENT][..., elements.index(element)]
            found.append(
                measure(f"destinations.{name}.grades.{element}", limit, content, weight=tonnes)
            )
    for e, (name, keys) in enumerate(mine.settings.elements.items()):
        found.append(measure(f"elements.{name}.refining", keys.refining, metal[..., e].sum(axis=1)))
    return [each for each in found if each]
