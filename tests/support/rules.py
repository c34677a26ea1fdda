"""Rules of every kind that a modeller writes, with random figures."""

import numpy as np
import pyomo.environ as pyo


def ramp(part, model, mine, rng):
    step, s = float(mine.tonnes.mean() * rng.uniform(0.5, 3)), pick(rng, model.scenarios)
    d = pick(rng, model.destinations)
    for t in list(model.periods)[1:]:
        part.rows.add(model.total_mined[t, s] - model.total_mined[t - 1, s] <= step)
        add(part, model.total_fed[d, t - 1, s] - model.total_fed[d, t, s] <= step)


def fleet(part, model, mine, rng):
    part.trucks = pyo.Var(model.periods, within=pyo.NonNegativeIntegers, bounds=(0, 4))
    hours = rng.uniform(0.5, 2, mine.n_blocks).round(2)
    for t in model.periods:
        owned = sum(part.trucks[p] for p in model.periods if p <= t)
        part.rows.add(model.total(hours, t) <= 1.5 * owned + 1)
    model.objective.expr -= money(mine, rng) * sum(part.trucks.values())


def budget(part, model, mine, rng):
    part.offsets = pyo.Var(bounds=(0, 2))
    carbon, s = rng.integers(0, 4, mine.n_blocks), pick(rng, model.scenarios)
    emitted = sum(model.total(carbon, t, "waste", s) for t in model.periods)
    part.rows.add(emitted + model.total(carbon, 1) <= 3 + part.offsets)
    model.objective.expr -= money(mine, rng) * part.offsets


def worst_cash(part, model, mine, rng):
    part.least = pyo.Var()
    for s in model.scenarios:
        part.rows.add(part.least <= sum(model.total_cash[t, s] for t in model.periods))
    model.objective.expr += 0.3 * part.least


def sinking(part, model, mine, rng):
    for block, above in list(model.arcs)[:: rng.integers(1, 4)]:
        for t in model.periods:
            add(part, model.mined_by[block, t] <= (model.mined_by[above, t - 1] if t > 1 else 0))


def pairs(part, model, mine, rng):
    for _ in range(3):
        one, other, t = pick(rng, model.blocks), pick(rng, model.blocks), pick(rng, model.periods)
        if rng.random() < 0.5:
            add(part, model.mined_at[one, t] + model.mined_at[other, t] <= 1)
        elif one != other:
            for t in model.periods:
                add(part, model.mined_by[one, t] <= model.mined_by[other, t])


def fixing(part, model, mine, rng):
    block, t = (
        mine.n_blocks - 1 - int(rng.integers(min(2, mine.n_blocks))),
        pick(rng, model.periods),
    )
    pick(rng, [model.mined_at, model.mined_by])[block, t].fix(int(rng.integers(2)))


def bonus(part, model, mine, rng):
    block, t = pick(rng, model.blocks), pick(rng, model.periods)
    model.objective.expr += money(mine, rng) * model.mined_by[block, t]
    model.npv.expr -= money(mine, rng) * model.total(rng.random(mine.n_blocks), t)


def routes(part, model, mine, rng):
    choices = sorted(model.sent_at)
    add(part, sum(model.sent_at[pick(rng, choices)] for _ in range(3)) <= 1)


def lifted(part, model, mine, rng):
    for row in model.mining_tonnes.maximum.values():
        if rng.random() < 0.5:
            row.deactivate()


KINDS = (ramp, fleet, budget, worst_cash, sinking, pairs, fixing, bonus, routes, lifted)


def random_rules(seed, kinds):
    def rules(model, mine):
        for number, kind in enumerate(kinds):
            model.add_component(kind.__name__ + "_rule", part := pyo.Block())
            part.rows = pyo.ConstraintList()
            kind(part, model, mine, np.random.default_rng([seed, number]))

    return rules


def pick(rng, among):
    return list(among)[rng.integers(len(among))]


def money(mine, rng):
    return float(mine.tonnes.mean() * rng.uniform(0.1, 3))


def add(part, row):
    if row is not True:
        part.rows.add(row)
