"""Production and limits of a mine. Cash comes from the totals, not from block values."""

from typing import Any

import numpy as np

from mineopt.evaluation.flowsheet import (
    flows_dataset,
    link_costs,
    replay,
    share_violations,
    storage_measures,
)
from mineopt.evaluation.limits import Accounts, Measure, measure
from mineopt.evaluation.loads import (
    CONTENT,
    IN_SITU,
    TONNES,
    grades,
    metal_in,
    total_loads,
)
from mineopt.evaluation.piles import PileFlows, capacity_measures, handling_costs
from mineopt.evaluation.pooled import linear_pile_cash, pooled_flows
from mineopt.evaluation.tally import FLOW, block_counts, from_the_ground, in_deposit, labels
from mineopt.evaluation.tracked import tracked_flows
from mineopt.evaluation.worth import EARNINGS, earnings, mining_costs, unit_worth
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats


def accounts(mine: Mine, shares: Shares) -> Accounts:
    dug = from_the_ground(mine, shares)
    by_deposit = [total_loads(mine, in_deposit(dug, span)) for _, span, _ in mine.deposits]
    fed = mined = np.sum(by_deposit, axis=0)
    flows, pooled = None, mine.policy.piles == "pooled"
    if mine.piles:
        flows = pooled_flows(mine, dug, mined) if pooled else tracked_flows(mine, shares)
        fed = flows.fed
    if onward := replay(mine, dug, fed) if mine.flowsheet.links else None:
        fed = onward.fed
    metal = metal_in(mine, fed)
    measures, linear_npv = _measures(mine, mined, fed, metal), None
    parts = dict(zip(EARNINGS, np.einsum("tdsp,ktdsp->ktds", fed, earnings(mine)), strict=True))
    if not mine.settings.finance.royalty:
        del parts["royalty"]
    parts |= (digging := _deposit_costs(mine, by_deposit))
    measures += _deposit_measures(mine, by_deposit)
    if flows:
        parts["rehandling_cost"] = handling_costs(mine, flows)
        measures += capacity_measures(mine, flows)
    if flows and pooled:
        direct = np.einsum("tdsp,tdsp->tds", mined, unit_worth(mine)) - sum(digging.values())
        linear_npv = float(mine.discount @ direct.mean(axis=2).sum(axis=1))
        linear_npv += linear_pile_cash(mine, mined, flows)
    if onward:
        moving, reclaiming = link_costs(mine, onward)
        parts["haulage_cost"] = parts.get("haulage_cost", 0) + moving
        measures += storage_measures(mine, onward)
    if onward and mine.storages:
        parts["rehandling_cost"] = reclaiming
        is_pile = np.isin(list(mine.destinations), mine.flowsheet.piles)[:, None, None]
        flows = PileFlows(fed, fed * is_pile, onward.out * is_pile, onward.held)
    cash = parts["revenue"] - sum(part for name, part in parts.items() if name != "revenue")
    variables = {name: (FLOW, part) for name, part in ({"cash": cash} | parts).items()}
    variables |= {"mined": (FLOW, mined[..., TONNES])} if onward else {}
    if any(m.ore_loss or m.dilution for m in mine.settings.mining_tables().values()):
        variables["in_situ"] = FLOW, mined[..., IN_SITU]
    variables |= _pile_variables(mine, mined, flows) if flows else {}
    return Accounts(
        _production(mine, dug, fed, metal) | variables,
        measures,
        linear_npv,
        flows_dataset(mine, by_deposit, onward) if onward or mine.settings.deposits else None,
        tuple(share_violations(mine, onward)) if onward else (),
    )


def _deposit_costs(mine: Mine, by_deposit: list[Floats]) -> dict[str, Floats]:
    """Return the costs of mining, and with several deposits those of haulage from them."""
    mining, haulage = np.zeros((2, *by_deposit[0].shape[:3]))
    for (name, _, own), loads in zip(mine.deposits, by_deposit, strict=True):
        mining += mining_costs(own, loads)
        for place, cost in mine.settings.deposits[name].haulage.items() if name else ():
            d = list(mine.destinations).index(place)
            haulage[:, d] += cost * loads[:, d, :, IN_SITU]
    return {"mining_cost": mining} | ({"haulage_cost": haulage} if mine.settings.deposits else {})


def _deposit_measures(mine: Mine, by_deposit: list[Floats]) -> list[Measure]:
    tonnes = {
        each.name: loads[..., IN_SITU].sum(axis=1)
        for each, loads in zip(mine.deposits, by_deposit, strict=True)
    }
    none = np.zeros((mine.n_periods, mine.n_scenarios))
    found = (
        measure(f"deposits.{name}.mining.tonnes", keys.mining.tonnes, tonnes.get(name, none))
        for name, keys in mine.settings.deposits.items()
    )
    return [each for each in found if each]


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
    found = [measure("mining.tonnes", mine.settings.mining.tonnes, mined[..., IN_SITU].sum(axis=1))]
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
    sold = metal[:, [not place.feeds for place in mine.destinations.values()]].sum(axis=1)
    for e, (name, keys) in enumerate(mine.settings.elements.items()):
        found.append(measure(f"elements.{name}.refining", keys.refining, sold[..., e]))
    return [each for each in found if each]
