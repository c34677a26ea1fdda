"""The stochastic mineral supply chain (Lamghari and Dimitrakopoulos, 2015, G-2015-93).

It has two stages. Each block gets one period, and then in each scenario one of the destinations
that accept its material.

| In the paper       | In the model                                                 |
|--------------------|--------------------------------------------------------------|
| N, P(i), T, D, S   | blocks, arcs, periods, destinations, scenarios               |
| w, v - c           | block_tonnes, block_value                                    |
| a                  | routes: the triples with a = 1                               |
| delta_1, delta_2   | discount_factor, risk_factor                                 |
| x, y               | mined_at, sent_at                                            |
| E and e, with p    | mining_tonnes: min, max; under, over; penalty                |
| F and f, with q    | destination_tonnes: min, max; under, over; penalty           |
"""

from typing import Any

from mineopt.mine.mine import Mine
from mineopt.mine.policy import Policy
from mineopt.mine.preparation import note_ignored_stockpiles, refuse_split_blocks, require_study
from mineopt.models.components.cash import declare_cash
from mineopt.models.components.parameters import declare_parameters, declare_sets
from mineopt.models.constraints.objective import npv_less_penalties
from mineopt.models.constraints.planning import fixed_cash, investment_cash
from mineopt.models.constraints.targets import destination_tonnes, mining_tonnes, other_limits
from mineopt.models.finishing import cite
from mineopt.models.formulation import Encoding, Formulation

NAME = "smsc"
NUMBERS = {
    "objective": "(14)",
    "reserve": "(2)",
    "slope": "(3)",
    "mining_tonnes.minimum": "(6)",
    "mining_tonnes.maximum": "(7)",
    "routing": "(8)",
    "chain": "(8)",
    "destination_tonnes.minimum": "(10)",
    "destination_tonnes.maximum": "(11)",
}


def prepare(mine: Mine) -> Mine:
    mine = require_study(mine, NAME)
    refuse_split_blocks(mine, NAME)
    note_ignored_stockpiles(mine, NAME)
    return mine.altered(policy=Policy(by_scenario=True))


def equations(model: Any, mine: Mine, encoding: Encoding) -> None:
    declare_sets(model, mine)
    declare_parameters(model, mine)
    encoding.two_stage_variables(model, mine)  # (4), (12); by (9), only where admissible

    encoding.two_stage_reserve(model, mine)  # (2)
    encoding.slope(model, mine)  # (3)
    mining = mining_tonnes(model, mine)  # (6), (7), (13)
    encoding.routing(model, mine)  # (8)
    plants = destination_tonnes(model, mine, model.destinations)  # (10), (11), (13)

    # Beyond the paper, the study's other limits.
    limits = other_limits(model, mine, [mining, plants])

    declare_cash(model, mine, fixed_cash(model, mine), investment_cash(model, mine))
    npv_less_penalties(model, mine, limits)  # (14), which joins (1) and (5)
    cite(model, "G-2015-93", NUMBERS)


FORMULATION = Formulation(
    NAME, "One mining sequence, and destinations chosen in each scenario", prepare, equations
)
