"""Random edits of a built model, of the kinds that are easy to miss."""

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from tests.support.rules import money, pick

LIMITS = ("mining_tonnes", "destination_tonnes", "destination_grades", "refined_metal")
ROWS = (
    "slope", "released", "plant_capacity", "pile_capacity", "pile_supply", "pile_balance", "opens",
    "uses", "max_open", "max_total", "stays_open", "operates", "stays_closed", "most_bought",
    "falls_short", "deadline", "resource", "chain",
)  # fmt: skip
OTHERS = (
    "pile_in",
    "pile_out",
    "pile_held",
    "pile_open",
    "pile_used",
    "bought",
    "operating",
    "shortfall",
)


def limits_of(model):
    return [own for name in LIMITS if (own := model.component(name)) is not None]


def constraint(model, rng):
    """One that has rows, if any is found. Asking for some needs the whole model."""
    found = [c for each in limits_of(model) for c in each.component_objects(pyo.Constraint)]
    found += [model.component(str(name)) for name in rng.choice(ROWS, 2)]
    found += [model.component(name) for name in ROWS[2:-1]]
    found = [each for each in found if each is not None and len(each)]
    return pick(rng, found) if found else None


def some(rng, component):
    return [each for each in list(component.values()) if rng.random() < 0.6]


def deactivate_rows(model, mine, rng):
    if (rows := constraint(model, rng)) is not None:
        for row in some(rng, rows) if rng.random() < 0.7 else [rows]:
            row.deactivate()


def delete_rows(model, mine, rng):
    if (rows := constraint(model, rng)) is None:
        return
    if rng.random() < 0.5 or not rows.is_indexed():
        rows.parent_block().del_component(rows.local_name)
    else:
        for row in some(rng, rows):
            del rows[row.index()]


def drop_a_block_of_limits(model, mine, rng):
    if blocks := limits_of(model):
        block = pick(rng, blocks)
        block.deactivate() if rng.random() < 0.5 else model.del_component(block)


def shift_rows(model, mine, rng):
    if (rows := constraint(model, rng)) is not None:
        step = float(rng.choice([1, mine.tonnes.mean()]) * rng.choice([-0.5, 1, 2]))
        for row in some(rng, rows):
            lower, body, upper = row.to_bounded_expression()
            row.set_value((lower, body + (step if upper is None else -step), upper))


def change_levels(model, mine, rng):
    for block in limits_of(model):
        for level in some(rng, block.max):
            level.expr *= float(rng.choice([0.5, 2, 10]))


def change_cash(model, mine, rng):
    cash = model.component(pick(rng, ["total_cash", "total_cash", "mean_cash", "other_cash"]))
    d = pick(rng, model.destinations)
    for own in some(rng, cash):
        t = np.ravel(own.index())[0].item()
        if rng.random() < 0.5:
            own.expr += float(rng.uniform(-5, 20)) * model.total_fed[d, t, 1]
        else:
            own.expr = float(rng.uniform(0.3, 2)) * own.expr + money(mine, rng)


def change_totals(model, mine, rng):
    for own in some(rng, pick(rng, [model.total_mined, model.total_fed])):
        own.expr = float(rng.choice([0.4, 1.5])) * own.expr


def change_the_objective(model, mine, rng):
    own = pick(rng, [model.npv, model.penalty, model.objective])
    d, t = pick(rng, model.destinations), pick(rng, model.periods)
    own.expr = (
        float(rng.uniform(0.2, 2)) * own.expr + float(rng.uniform(-9, 9)) * model.total_fed[d, t, 1]
    )


def bound_decisions(model, mine, rng):
    own = model.component(pick(rng, ["mined_by", "mined_at", "sent_at"]))
    for _ in range(2):
        decision = own[pick(rng, sorted(own.keys()))]
        match rng.integers(6):
            case 0:
                decision.ub = 0
            case 1:
                decision.setlb(1)
            case 2:
                decision.fix(0)
                decision.unfix()
            case 3:
                decision.bounds = (0, 0.5)
            case 4:
                decision.domain = pyo.Binary
            case _:
                decision.domain = pyo.UnitInterval if rng.random() < 0.3 else decision.domain


def bound_other_variables(model, mine, rng):
    found = [each.component(side) for each in limits_of(model) for side in ("under", "over")]
    found = [
        each for each in (*found, *map(model.component, OTHERS)) if each is not None and len(each)
    ]
    for variable in some(rng, pick(rng, found)) if found else ():
        match rng.integers(5):
            case 0:
                variable.fix(int(rng.integers(2)))
            case 1:
                variable.setub(float(rng.integers(4)))
            case 2:
                variable.setlb(1)
            case 3:
                variable.domain, variable.bounds = pyo.Reals, (0, variable.ub)
            case _:
                variable.domain = pyo.Integers if variable.is_integer() else pyo.Reals
                variable.bounds = (-1 if variable.is_continuous() else 0, 2)


def add_a_piecewise_cost(model, mine, rng):
    most, part = float(mine.tonnes.sum()), new_part(model)
    part.x, part.y = pyo.Var(bounds=(0, 2 * most)), pyo.Var()
    part.link = pyo.Constraint(expr=part.x == model.total_mined[pick(rng, model.periods), 1])
    points, costs = [0, most / 8, most / 3, 2 * most], (most * rng.random(4).cumsum() / 4).tolist()
    form = {"pw_repn": pick(rng, ["INC", "CC", "SOS2"]), "pw_constr_type": "EQ"}
    part.curve = pyo.Piecewise(part.y, part.x, pw_pts=points, f_rule=[0, *costs[1:]], **form)
    model.npv.expr -= part.y


def add_a_disjunction(model, mine, rng):
    most, part = float(mine.tonnes.mean() * rng.uniform(0, 2)), new_part(model)
    sides = [[model.total_mined[pick(rng, model.periods), 1] <= most] for _ in range(2)]
    part.either = Disjunction(expr=sides)
    pyo.TransformationFactory(pick(rng, ["gdp.bigm", "gdp.hull"])).apply_to(model)


def new_part(model):
    name = next(f"part_{n}" for n in range(9) if model.component(f"part_{n}") is None)
    model.add_component(name, part := pyo.Block())
    return part


EDITS = (
    deactivate_rows, delete_rows, drop_a_block_of_limits, shift_rows, change_levels, change_cash,
    change_totals, change_the_objective, bound_decisions, bound_other_variables,
    add_a_piecewise_cost, add_a_disjunction,
)  # fmt: skip


def random_edits(seed):
    """Rules that make one to three edits, and the same ones on every call."""

    def rules(model, mine):
        rng = np.random.default_rng(seed)
        for number in rng.choice(len(EDITS), rng.integers(1, 4)):
            EDITS[number](model, mine, rng)

    return rules
