"""A mining complex: `multi-element` with mixed piles, and plants whose output is divided.

Each block gets one period and one first destination. From there on it is mixed with others, and
shares that are the same in every scenario send it along the flowsheet. Each total of the model then
sums all that a destination receives, so the limits are those of `multi-element`.
"""

from typing import Any

from mineopt.mine.mine import Mine
from mineopt.mine.opening_piles import with_opening_piles
from mineopt.mine.policy import Policy
from mineopt.mine.preparation import note_ignored_stockpiles, refuse, require_study
from mineopt.models import multi_element
from mineopt.models.compiler.mixing import refuse_too_many_itineraries
from mineopt.models.components.cash import declare_cash, onward_cash
from mineopt.models.components.parameters import declare_parameters, declare_sets
from mineopt.models.constraints.objective import npv_less_penalties
from mineopt.models.constraints.planning import fixed_cash, investment_cash
from mineopt.models.constraints.targets import storage_capacity
from mineopt.models.finishing import cite
from mineopt.models.formulation import Encoding, Formulation

NAME = "mining-complex"


def prepare(mine: Mine) -> Mine:
    mine = require_study(mine.altered(policy=Policy(mixing="exact")), NAME)
    note_ignored_stockpiles(mine, NAME)
    refuse(
        mine,
        ["fixed_destinations"] * (mine.settings.fixed_destinations and bool(mine.flowsheet.shared)),
        "with piles or divided outputs, a block's best destination depends on the plan; remove it",
    )
    refuse_too_many_itineraries(mine)
    return with_opening_piles(mine) if mine.storages else mine


def equations(model: Any, mine: Mine, encoding: Encoding) -> None:
    declare_sets(model, mine)
    declare_parameters(model, mine)
    encoding.one_stage_variables(model, mine)
    encoding.one_stage_reserve(model, mine)
    encoding.slope(model, mine)
    encoding.mixing(model, mine)
    storage_capacity(model, mine)
    limits = multi_element.targets(model, mine)
    onward = onward_cash(model, mine)
    declare_cash(model, mine, onward, fixed_cash(model, mine), investment_cash(model, mine))
    npv_less_penalties(model, mine, limits)
    cite(model, "G-2018-72", multi_element.NUMBERS)


FORMULATION = Formulation(
    NAME, "multi-element, with mixed piles and divided outputs", prepare, equations
)
