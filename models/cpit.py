"""CPIT, the constrained pit (Espinoza and others, 2013).

PCPSP with one destination for each block. Where the input has several, it is the most valuable.
"""

from mineopt.core.mine import Mine
from mineopt.core.routes import keep_best
from mineopt.core.study import Study
from mineopt.models import pcpsp
from mineopt.models.formulation import Formulation


def prepare(mine: Mine) -> Mine:
    mine = pcpsp.prepare(mine, "cpit")
    if isinstance(mine, Study):
        return mine.with_settings(fixed_destinations=True)
    return mine.altered(allowed=keep_best(mine.values, mine.allowed))


CPIT = Formulation(
    "cpit", "Periods, fixed destinations, hard limits", prepare, pcpsp.model, pcpsp.arrays
)
