"""CPIT, the constrained pit (Espinoza and others, 2013).

PCPSP with one destination for each block. Where the input has several, it is the most valuable.
"""

from mineopt.mine.mine import Mine
from mineopt.models import pcpsp
from mineopt.models.formulation import Formulation


def prepare(mine: Mine) -> Mine:
    return pcpsp.prepare(mine, "cpit").with_settings(fixed_destinations=True)


FORMULATION = Formulation(
    "cpit", "Periods, fixed destinations, hard limits", prepare, pcpsp.equations
)
