"""PCPSP, precedence-constrained production scheduling (Espinoza and others, 2013).

Each block gets a period and a destination, under hard limits. A study's limits stand in for
MineLib's resources, and hold in every scenario.
"""

from typing import Any

from mineopt.mine.mine import Mine
from mineopt.mine.preparation import note_ignored_stockpiles, refuse_soft_limits, require_periods
from mineopt.models.components.cash import declare_cash
from mineopt.models.components.parameters import declare_parameters, declare_sets
from mineopt.models.constraints.objective import npv_less_penalties
from mineopt.models.constraints.planning import fixed_cash, investment_cash
from mineopt.models.constraints.resources import general_constraints, resource_limits
from mineopt.models.constraints.targets import destination_tonnes, other_limits
from mineopt.models.formulation import Encoding, Formulation


def prepare(mine: Mine, name: str = "pcpsp") -> Mine:
    require_periods(mine, name)
    refuse_soft_limits(mine, name)
    note_ignored_stockpiles(mine, name)
    return mine


def equations(model: Any, mine: Mine, encoding: Encoding) -> None:
    declare_sets(model, mine)
    declare_parameters(model, mine)
    encoding.one_stage_variables(model, mine)

    encoding.slope(model, mine)
    encoding.one_stage_reserve(model, mine)
    resource_limits(model, mine)
    general_constraints(model, mine)

    # A study's limits. Only one that is added from Python can be soft.
    plants = destination_tonnes(model, mine, model.destinations)
    limits = other_limits(model, mine, [plants])

    declare_cash(model, mine, fixed_cash(model, mine), investment_cash(model, mine))
    npv_less_penalties(model, mine, limits)


FORMULATION = Formulation("pcpsp", "Periods and destinations, hard limits", prepare, equations)
