"""UPIT, the ultimate pit (Espinoza, Goycoolea, Moreno and Newman, 2013).

The most valuable set of blocks that holds its own predecessors. There is no time and no limit.
"""

from typing import Any

from mineopt.mine.mine import Mine
from mineopt.mine.preparation import timeless
from mineopt.models.components.cash import declare_cash
from mineopt.models.components.parameters import declare_parameters, declare_sets
from mineopt.models.constraints.objective import npv_less_penalties
from mineopt.models.constraints.planning import deadlines
from mineopt.models.formulation import Encoding, Formulation


def equations(model: Any, mine: Mine, encoding: Encoding) -> None:
    declare_sets(model, mine)
    declare_parameters(model, mine)
    if mine.policy.by_scenario:
        encoding.two_stage_variables(model, mine)
        encoding.routing(model, mine)
    else:
        encoding.one_stage_variables(model, mine)
        encoding.one_stage_reserve(model, mine)
    encoding.slope(model, mine)

    deadlines(model, mine)
    declare_cash(model, mine)
    npv_less_penalties(model, mine, [])


FORMULATION = Formulation("upit", "Ultimate pit: no periods, no limits", timeless, equations)
