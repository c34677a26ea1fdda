"""The tracked stockpile model (Brika, Gamache and Dimitrakopoulos, 2019, G-2019-05).

A block may be mined in one period and processed in a later one. It keeps its own grades, so nothing
is assumed about the mix of a pile.

| In the paper        | In the model                                                |
|---------------------|-------------------------------------------------------------|
| B, T, D, S, R       | blocks, periods, destinations, scenarios, elements          |
| (m, t0, t1)         | stays                                                       |
| Q, Q x g            | block_tonnes, block_content                                 |
| p - mc              | discount_factor x block_value                               |
| y, z                | sent_at, stocked_at; or sent_by, stocked_by                 |
| Tmin, Tmax; ql, qu  | destination_tonnes: min, max; under, over                   |
| Gmin, Gmax          | destination_grades: min, max                                |
| w                   | pile_open, pile_used                                        |
"""

from typing import Any

from mineopt.mine.mine import Mine
from mineopt.mine.opening_piles import with_opening_piles
from mineopt.mine.policy import Policy
from mineopt.mine.preparation import note_absent_stockpiles, refuse, require_study
from mineopt.models.components.cash import declare_cash
from mineopt.models.components.parameters import declare_parameters, declare_sets
from mineopt.models.constraints.objective import npv_less_penalties
from mineopt.models.constraints.planning import fixed_cash, investment_cash
from mineopt.models.constraints.targets import (
    destination_grades,
    destination_tonnes,
    mining_tonnes,
    other_limits,
)
from mineopt.models.constraints.tracked_piles import (
    carried_ore,
    open_piles,
    pile_capacity,
    rehandling_cash,
    used_piles,
)
from mineopt.models.finishing import cite
from mineopt.models.formulation import Encoding, Formulation
from mineopt.models.size import refuse_too_many_stays
from mineopt.runtime.clock import Clock

NAME = "stockpile"
NUMBERS = {
    "objective": "(1')",
    "reserve": "(2')",
    "chain": "(11a)-(11e)",
    "slope": "(3')",
    "destination_tonnes.maximum": "(4')",
    "destination_tonnes.minimum": "(5')",
    "destination_grades.maximum": "(6')",
    "destination_grades.minimum": "(7')",
    "mining_tonnes.maximum": "(8')",
    "stays_open": "(16)",
    "max_open": "(17)",
    "opens": "(18)",
    "max_total": "(19)",
    "uses": "(20)",
}


def prepare(mine: Mine) -> Mine:
    mine = require_study(mine, NAME).altered(policy=Policy(piles="tracked"))
    note_absent_stockpiles(mine, NAME)
    unknown = [
        name for name, pile in mine.piles.items() if pile.initial and not pile.initial_grades
    ]
    keys = [f"destinations.{name}.stockpile.initial" for name in unknown]
    refuse(mine, keys, f"{NAME} needs the grades of an opening pile; give them in 'initial_grades'")
    refuse_too_many_stays(mine, Clock())
    return with_opening_piles(mine)


def equations(model: Any, mine: Mine, encoding: Encoding) -> None:
    declare_sets(model, mine)
    declare_parameters(model, mine)
    encoding.one_stage_variables(model, mine)  # (9')

    encoding.one_stage_reserve(model, mine)  # (2'), or (11a)-(11e) in the "by" encoding
    encoding.slope(model, mine)  # (3')
    plants = destination_tonnes(model, mine, model.destinations)  # (4'), (5')
    grades = destination_grades(model, mine)  # (6'), (7')
    mining = mining_tonnes(model, mine)  # (8')
    open_piles(model, mine)  # (16)-(18)
    used_piles(model, mine)  # (19), (20)

    # Beyond the paper, the study's other limits.
    pile_capacity(model, mine)
    carried_ore(model, mine)
    limits = other_limits(model, mine, [plants, grades, mining])

    rehandling = rehandling_cash(model, mine)
    declare_cash(model, mine, rehandling, fixed_cash(model, mine), investment_cash(model, mine))
    npv_less_penalties(model, mine, limits)  # (1')
    cite(model, "G-2019-05", NUMBERS)


FORMULATION = Formulation(
    NAME, "multi-element, with stockpiles that track each block", prepare, equations
)
