"""One model for each period, on the blocks that remain.

Equations (13)-(23) of "A heuristic method for production scheduling of an open pit mining
operation" (2023). The schedule is scored, and bounded, by the conventional model.
"""

from typing import Any

from mineopt.mine.excerpts import first_periods
from mineopt.mine.mine import Mine
from mineopt.mine.preparation import refuse
from mineopt.models import conventional
from mineopt.models.components.cash import declare_cash
from mineopt.models.components.parameters import declare_parameters, declare_sets
from mineopt.models.constraints.production import cash_now_against_later, production
from mineopt.models.finishing import cite
from mineopt.models.formulation import Encoding, Formulation

NAME = "period-by-period"
NUMBERS = {
    "objective": "(13)",
    "slope": "(14)",
    "is_taken": "(15)-(17)",
    "is_left": "(18)-(20)",
    "mining_tonnes.maximum": "(21)",
    "destination_tonnes.maximum": "(22)",
    "refined_metal.maximum": "(23)",
}


def prepare(mine: Mine) -> Mine:
    cause = f"{NAME} plans one period at a time; use the formulation conventional"
    refuse(mine, mine.planning_keys(), cause)
    return conventional.prepare(mine, NAME)


def first_equations(model: Any, mine: Mine, encoding: Encoding) -> None:
    """Declare the model of the mine's first period."""
    mine = first_periods(mine, 1)
    declare_sets(model, mine)
    declare_parameters(model, mine)
    encoding.one_stage_variables(model, mine)

    encoding.slope(model, mine)  # (14)
    encoding.one_stage_reserve(model, mine)  # missing from the paper
    production(model, mine)  # (15)-(20)
    limits = conventional.capacities(model, mine)  # (21)-(23)

    declare_cash(model, mine)
    cash_now_against_later(model, mine, limits)  # (13)
    cite(model, "the 2023 paper", NUMBERS)


FORMULATION = Formulation(
    NAME,
    "The mean scenario, one period at a time",
    prepare,
    conventional.equations,
    first_equations,
)
