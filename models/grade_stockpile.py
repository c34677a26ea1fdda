"""The grade stockpile model (de Freitas Silva, Lamghari and Dimitrakopoulos, 2014, G-2014-61).

Each block gets one period, and in each scenario goes to its most valuable destination. What a plant
cannot take waits on its pile, whose tonnes are valued at an assumed grade.

| In the paper        | In the model                                                |
|---------------------|-------------------------------------------------------------|
| i, Pred, t, s, p    | blocks, arcs, periods, scenarios, plants                    |
| d                   | routes: the triples with d = 1                              |
| w, BEV, I           | block_tonnes, block_value, opening_stock                    |
| W, Theta            | mining_tonnes.max, plant_tonnes.max                         |
| x                   | mined_by                                                    |
| y+, y-, y           | pile_in, pile_out, pile_held                                |
"""

from typing import Any

from mineopt.mine.mine import Mine
from mineopt.mine.opening_piles import with_opening_piles
from mineopt.mine.policy import Policy
from mineopt.mine.preparation import (
    note_absent_stockpiles,
    refuse,
    refuse_split_blocks,
    require_study,
)
from mineopt.models.components.cash import declare_cash
from mineopt.models.components.parameters import declare_parameters, declare_sets
from mineopt.models.constraints.objective import npv_less_penalties
from mineopt.models.constraints.planning import fixed_cash, investment_cash
from mineopt.models.constraints.pooled_piles import (
    pile_balance,
    pile_cash,
    pile_limits,
    pile_variables,
    plant_capacity,
)
from mineopt.models.constraints.targets import destination_tonnes, mining_tonnes, other_limits
from mineopt.models.finishing import cite
from mineopt.models.formulation import Encoding, Formulation

NAME = "grade-stockpile"
NUMBERS = {
    "objective": "(1)",
    "reserve": "(2)",
    "slope": "(3)",
    "mining_tonnes.maximum": "(4)",
    "plant_capacity": "(5)",
    "destination_tonnes.maximum": "(5)",
    "pile_balance": "(6), (10)",
}


def prepare(mine: Mine) -> Mine:
    mine = require_study(mine, NAME).with_settings(fixed_destinations=True)
    mine = mine.altered(policy=Policy(by_scenario=True, piles="pooled"))
    refuse_split_blocks(mine, NAME)
    note_absent_stockpiles(mine, NAME)
    counts = mine.settings.stockpiles
    refuse(
        mine,
        [f"stockpiles.{key}" for key, most in counts or () if most is not None],
        f"{NAME} has one mixed pile for each plant, and cannot honour this; use the formulation "
        "stockpile",
    )
    refuse(
        mine,
        [key for plant in mine.piles for key in _beyond_capacity(mine, plant)],
        f"in {NAME}, a plant with a pile can have no limit but a hard 'tonnes.max'; use the "
        "formulation stockpile",
    )
    refuse(
        mine,
        [f"destinations.{p}.stockpile" for p in mine.piles if mine.flowsheet.sources(p)],
        f"in {NAME}, a plant that another feeds can have no pile; use the formulation stockpile",
    )
    timed = "risk", "mining.fixed_cost", "finance.closure_cost", "finance.tax_rate"
    keys = [key for key in mine.planning_keys() if key in timed]
    cause = f"{NAME} only estimates its piles' cash; use the formulation stockpile"
    refuse(mine, keys if mine.piles else [], cause)
    return with_opening_piles(mine)


def _beyond_capacity(mine: Mine, plant: str) -> list[str]:
    """Return the limits that would need to know which tonnes are on the plant's pile."""
    place, elements = mine.destinations[plant], mine.settings.elements
    keys = []
    if place.tonnes and (place.tonnes.soft or (place.tonnes.lower(mine.n_periods) > 0).any()):
        keys.append(f"destinations.{plant}.tonnes")
    key, offers = f"destinations.{plant}.tonnes", mine.settings.investments
    keys += [f"{key}.{name}" for name in (place.tonnes.spans_periods if place.tonnes else ())]
    keys += [f"investments.{name}" for name, each in offers.items() if key in each.adds]
    keys += [f"destinations.{plant}.grades.{name}" for name in place.grades]
    later = mine.flowsheet.downstream(plant)
    keys += [
        ".".join(key)
        for key in mine.settings.limits_by_key()
        if key[0] == "destinations" and key[1] in later
    ]
    sold = mine.destinations[later[-1] if later else plant].recovery
    keys += [f"elements.{e}.refining" for e, r in sold.items() if r and elements[e].refining]
    return keys + [each.key for each in mine.attribute_limits if plant in (each.destinations or ())]


def equations(model: Any, mine: Mine, encoding: Encoding) -> None:
    declare_sets(model, mine)
    declare_parameters(model, mine)
    encoding.two_stage_variables(model, mine)  # (7), (8)
    pile_variables(model, mine)  # (9)

    encoding.two_stage_reserve(model, mine)  # (2)
    encoding.slope(model, mine)  # (3)
    if mine.fixed_by_period is not None:
        encoding.routing(model, mine)
    mining = mining_tonnes(model, mine)  # (4)
    plant_capacity(model, mine)  # (5)
    plants = destination_tonnes(model, mine, model.destinations - model.plants)  # (5), with no pile
    pile_balance(model, mine)  # (6), (10)

    # Beyond the paper: the limits that keep a pile from creating ore, and the study's other limits.
    pile_limits(model, mine)
    limits = other_limits(model, mine, [mining, plants])

    piles = pile_cash(model, mine)
    declare_cash(model, mine, piles, fixed_cash(model, mine), investment_cash(model, mine))
    npv_less_penalties(model, mine, limits)  # (1)
    cite(model, "G-2014-61", NUMBERS)


FORMULATION = Formulation(
    NAME, "Best destinations by scenario, and piles for the overflow", prepare, equations
)
