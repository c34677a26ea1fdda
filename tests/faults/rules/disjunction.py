import pyomo.environ as pyo
from pyomo.gdp import Disjunction


def rules(m, mine):
    m.d = Disjunction(expr=[[m.total_mined[1, 1] <= 3100], [m.total_mined[2, 1] <= 3100]])
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
