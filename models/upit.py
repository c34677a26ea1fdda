"""UPIT, the ultimate pit (Espinoza, Goycoolea, Moreno and Newman, 2013).

The most valuable set of blocks that holds its own predecessors. There is no time and no limit.
"""

import logging
from typing import Any

import numpy as np

from mineopt.core.errors import listing
from mineopt.core.instance import Instance, SideConstraints
from mineopt.core.mine import Mine, best_routing
from mineopt.core.policy import Policy
from mineopt.core.problem import Problem
from mineopt.core.routes import accepted, restricted
from mineopt.core.study import Study
from mineopt.models.arrays.builder import ProblemBuilder
from mineopt.models.formulation import DIRECT_METHODS, Formulation
from mineopt.models.preparation import note_ignored_stockpiles

log = logging.getLogger(__name__)


def prepare(mine: Mine) -> Mine:
    """One undiscounted period, with every limit taken off."""
    keys = [*mine.settings.targets()] if isinstance(mine, Study) else []
    if keys := keys + [each.key for each in mine.attribute_limits]:
        log.warning("upit has no periods or limits, so it ignores %s", listing(keys, 3))
    if not isinstance(mine, Study):
        if mine.kind != "upit":
            log.warning("upit ignores the periods and limits of %s", mine.origin)
        return mine.altered(
            n_periods=1, resources=(), side=SideConstraints.none(), attribute_limits=()
        )
    note_ignored_stockpiles(mine, "upit")
    # Where the material is uncertain, no one destination may suit every scenario.
    routes = accepted(mine) if restricted(mine) else np.ones((1, 1))
    study = mine.altered(
        settings=mine.settings.with_targets(lambda *_: None),
        attribute_limits=(),
        policy=Policy(by_scenario=bool((routes != routes[:, :1]).any())),
    )
    return study.with_settings(periods=1, discount_rate=0.0)


def model(mine: Mine, encoding: str) -> Any:
    from mineopt.models.parts import assemble, objective, sequence

    return assemble(
        mine, [sequence.decisions(mine, encoding), sequence.slope, objective.net_present_value]
    )


def arrays(mine: Mine) -> Problem:
    """With one destination for each block, its best."""
    values = best_routing(mine)[0][:, None]
    allowed = np.isfinite(values)
    values[~allowed] = 0
    pit = Instance(mine.name, mine.origin, "upit", mine.blocks, mine.precedence, values, allowed)
    return ProblemBuilder(pit).finish()


UPIT = Formulation(
    "upit", "Ultimate pit: no periods, no limits", prepare, model, arrays, DIRECT_METHODS
)
