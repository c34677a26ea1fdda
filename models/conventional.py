"""The conventional deterministic model, on the mean scenario.

Equation numbers are those of "A heuristic method for production scheduling of an open pit mining
operation" (2023). With `fixed_destinations`, the same equations are its (7)-(12).

| In the paper        | In the model                                                |
|---------------------|-------------------------------------------------------------|
| b, d, t, k          | blocks, destinations, periods, elements                     |
| q, q x g, v         | block_tonnes, block_content, block_value                    |
| x                   | sent_at                                                     |
"""

from typing import Any

from mineopt.mine.excerpts import mean_scenario
from mineopt.mine.mine import Mine
from mineopt.mine.preparation import note_ignored_stockpiles, require_periods
from mineopt.models.components.cash import declare_cash
from mineopt.models.components.parameters import declare_parameters, declare_sets
from mineopt.models.constraints.objective import npv_less_penalties
from mineopt.models.constraints.planning import fixed_cash, investment_cash
from mineopt.models.constraints.resources import general_constraints, resource_limits
from mineopt.models.constraints.targets import (
    destination_tonnes,
    mining_tonnes,
    other_limits,
    refined_metal,
)
from mineopt.models.finishing import cite
from mineopt.models.formulation import Encoding, Formulation

NAME = "conventional"
NUMBERS = {
    "objective": "(1)",
    "slope": "(2)",
    "reserve": "(3)",
    "chain": "(3)",
    "mining_tonnes.maximum": "(4)",
    "destination_tonnes.maximum": "(5)",
    "refined_metal.maximum": "(6)",
}


def prepare(mine: Mine, name: str = NAME) -> Mine:
    require_periods(mine, name)
    note_ignored_stockpiles(mine, name)
    return mean_scenario(mine)


def equations(model: Any, mine: Mine, encoding: Encoding) -> None:
    declare_sets(model, mine)
    declare_parameters(model, mine)
    encoding.one_stage_variables(model, mine)

    encoding.slope(model, mine)  # (2)
    encoding.one_stage_reserve(model, mine)  # (3)
    limits = capacities(model, mine)  # (4), (5), (6)

    declare_cash(model, mine, fixed_cash(model, mine), investment_cash(model, mine))
    npv_less_penalties(model, mine, limits)  # (1)
    cite(model, "the 2023 paper", NUMBERS)


def capacities(model: Any, mine: Mine) -> list[Any]:
    """Add the paper's three capacities, and then the mine's other limits."""
    mining = mining_tonnes(model, mine)
    plants = destination_tonnes(model, mine, model.destinations)
    refinery = refined_metal(model, mine)

    resource_limits(model, mine)
    general_constraints(model, mine)
    return other_limits(model, mine, [mining, plants, refinery])


FORMULATION = Formulation(NAME, "The mean scenario alone, with every limit", prepare, equations)
