import pyomo.environ as pyo


def rules(m, mine):
    m.destination_tonnes.max["mill", 2].expr += 400
    m.feed = pyo.Constraint(expr=m.total_fed["mill", 2, 1] >= 300)
