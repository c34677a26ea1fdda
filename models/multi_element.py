"""The multi-element stochastic model (Brika, Gamache and Dimitrakopoulos, 2018, G-2018-72).

Each block gets one period and one destination for all scenarios. Tonnage and grade targets are
priced, or hard, scenario by scenario.

| In the paper        | In the model                                                |
|---------------------|-------------------------------------------------------------|
| B, A, T, D, S, R    | blocks, arcs, periods, destinations, scenarios, elements    |
| O, O x g            | block_tonnes, block_content                                 |
| p                   | discount_factor x block_value                               |
| y, and y with tilde | sent_by, sent_at                                            |
| Gmin, Gmax; ql, qu  | destination_grades: min, max; under, over                   |
| Mmax                | mining_tonnes.max                                           |
"""

from typing import Any

from mineopt.mine.mine import Mine
from mineopt.mine.preparation import note_ignored_stockpiles, require_study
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
from mineopt.models.finishing import cite
from mineopt.models.formulation import Encoding, Formulation

NAME = "multi-element"
NUMBERS = {
    "objective": "Section 2.3",
    "chain": "(1), (2)",
    "reserve": "(1), (2)",
    "slope": "(3)",
    "destination_grades.maximum": "(4)",
    "destination_grades.minimum": "(5)",
    "destination_tonnes.maximum": "(6)",
    "destination_tonnes.minimum": "(7)",
    "mining_tonnes.maximum": "(8)",
}


def prepare(mine: Mine) -> Mine:
    note_ignored_stockpiles(require_study(mine, NAME), NAME)
    return mine


def equations(model: Any, mine: Mine, encoding: Encoding) -> None:
    declare_sets(model, mine)
    declare_parameters(model, mine)
    encoding.one_stage_variables(model, mine)

    encoding.one_stage_reserve(model, mine)  # (1), (2)
    encoding.slope(model, mine)  # (3)
    limits = targets(model, mine)  # (4)-(8)
    declare_cash(model, mine, fixed_cash(model, mine), investment_cash(model, mine))
    npv_less_penalties(model, mine, limits)  # section 2.3
    cite(model, "G-2018-72", NUMBERS)


def targets(model: Any, mine: Mine) -> list[Any]:
    """Add the paper's targets, and then the mine's other limits."""
    grades = destination_grades(model, mine)  # (4), (5)
    plants = destination_tonnes(model, mine, model.destinations)  # (6), (7)
    mining = mining_tonnes(model, mine)  # (8)

    # Beyond the paper, the study's other limits.
    return other_limits(model, mine, [grades, plants, mining])


FORMULATION = Formulation(
    NAME, "Scenarios, with priced tonnage and grade targets", prepare, equations
)
