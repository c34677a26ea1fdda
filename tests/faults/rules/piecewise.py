import pyomo.environ as pyo


def rules(m, mine):
    m.x = pyo.Var(bounds=(0, 10000))
    m.y = pyo.Var()
    m.link = pyo.Constraint(expr=m.x == m.total_mined[1, 1])
    m.p = pyo.Piecewise(
        m.y,
        m.x,
        pw_pts=[0, 4000, 6000, 10000],
        f_rule=[0, 4000, 4500, 12000],
        pw_constr_type="EQ",
        pw_repn="INC",
    )
    m.npv.expr -= m.y
