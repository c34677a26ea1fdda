"""Small mines, fixed and random."""

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import currently_in_test_context, reject
from hypothesis import strategies as st

import mineopt
from mineopt import Study
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.io.minelib.instances import minelib_mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.resources import GeneralConstraints, Resource
from mineopt.mine.shares import Shares
from mineopt.models.registry import choose_formulation

seeds = st.integers(0, 2**32 - 1)
# The largest makes a few blocks sum past 2**31.
scales = st.sampled_from([1.0, 1e-3, 1e4, 1e10])


def column_study(**changes):
    """Two blocks, one on the other, in two scenarios, with figures that are easy to follow."""
    table = pd.DataFrame(
        {"x": 0, "y": 0, "z": [1, 0], "tonnes": [100, 200], "au_1": [1, 4], "au_2": [3, 2]}
    )
    keys = {
        "periods": 2,
        "discount_rate": 0.25,
        "slope": {"pattern": "1:5"},
        "elements": {
            "Au": {"grade": "au_{s}", "unit": "g/t", "price": 11, "selling_cost": 1, "per": "g"}
        },
        "mining": {"cost": 1},
        "destinations": {"waste": {}, "mill": {"cost": 2, "recovery": {"Au": 0.5}}},
    }
    for path, value in changes.items():
        *parents, last = path.split("__")
        section = keys
        for parent in parents:
            section = section.setdefault(parent, {})
        section[last] = value
    return Study(table, keys)


def random_precedence(rng, n_blocks):
    """Any acyclic graph, with ids in no particular order."""
    block, above = np.nonzero(
        np.tril(rng.random((n_blocks, n_blocks)) < rng.uniform(0, 4) / n_blocks, -1)
    )
    ids = rng.permutation(n_blocks)
    return Precedence.from_arcs(n_blocks, ids[block], ids[above])


@st.composite
def instances(draw, most_blocks=10):
    rng = np.random.default_rng(draw(seeds))
    n, periods, places = (draw(st.integers(1, most)) for most in (most_blocks, 3, 2))
    lean = draw(st.sampled_from([0.5, 0.5, 0, -9]))  # at -9 nothing pays
    allowed = rng.random((n, places)) < draw(st.sampled_from([1, 0.8]))

    def limits(count, reach):
        upper = np.where(rng.random(count) < 0.8, rng.integers(0, reach + 1, count), np.inf)
        lower = np.where(rng.random(count) < 0.25, rng.integers(-1, 4, count), -np.inf)
        return np.minimum(lower, upper), upper

    resources = tuple(
        Resource(
            rng.integers(-int(rng.random() < 0.2), 5, (n, places)).astype(float),
            *limits(periods, 2 * n),
        )
        for _ in range(draw(st.integers(0, 2)))
    )
    side = GeneralConstraints.none()
    if rows := draw(st.sampled_from([0, 0, 2])):
        ids = np.nonzero(rng.random((n, places, periods, rows)) < 0.3)
        side = GeneralConstraints(
            *ids, rng.integers(-2, 4, len(ids[0])).astype(float), *limits(rows, n)
        )
    mine = minelib_mine(
        "random",
        xr.Dataset(coords={"block": np.arange(n)}),
        random_precedence(rng, n),
        allowed * rng.normal(lean, 1, (n, places)).round(2) * draw(scales),
        allowed,
        name="random",
        formulation="pcpsp",
        periods=periods,
        discount_rate=draw(st.sampled_from([0.1, 0.0])),
    )
    return mine.altered(resources=resources, general=side)


@st.composite
def studies(draw, hard=True, piles=None):
    """With priced minimums, so that many optima are negative."""
    rng = np.random.default_rng(draw(seeds))
    shape = [draw(st.integers(1, most)) for most in (2, 2, 3)]
    periods, scenarios = draw(st.integers(1, 3)), draw(st.integers(1, 3))
    z, y, x = np.indices(shape).reshape(3, -1)
    n, mass = len(x), draw(st.sampled_from([1.0, 1e4, 1e8]))
    table = {
        "x": x,
        "y": y,
        "z": z,
        "rock": rng.permutation(["ore", *rng.choice(["ore", "clay"], n - 1)]),
    }
    for s in range(1, scenarios + 1):
        table |= {f"t_{s}": mass * rng.integers(2, 5, n), f"cu_{s}": rng.uniform(0, 2, n).round(2)}

    def limit(low, high, price):
        sides = rng.choice([["min", "max"], ["max", "max"], ["min", "min"]], p=[0.4, 0.4, 0.2])
        levels = {"min": rng.uniform(0, low, periods), "max": rng.uniform(low, high, periods)}
        keys = {str(side): levels[side].round(2).tolist() for side in sides}
        if not hard or rng.random() < (0.85 if "min" in keys else 0.5):
            keys["penalty"] = price
        return keys

    def sometimes(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.6}

    copper = {
        "grade": "cu_{s}",
        "unit": "%",
        "per": "t",
        "price": draw(st.sampled_from([1500, 100])),
    }
    mill = sometimes(
        tonnes=limit(4 * mass, 9 * mass, 7), grades={"Cu": limit(1, 1.5, 9)}, accepts=["ore"]
    )
    extra = {}
    if piles:
        mill["stockpile"] = sometimes(cost=0.3, reclaim_cost=0.4, capacity=mass * rng.integers(9))
    if piles == "tracked":
        counts = {key: int(rng.integers(3)) for key in ("max_age", "max_open", "max_total")}
        extra["stockpiles"] = {key: most for key, most in counts.items() if rng.random() < 0.3}
    if piles == "pooled":
        mill = {k: v for k, v in mill.items() if k != "grades"}
        mill["tonnes"] = {"max": (mass * rng.integers(1, 7, periods)).tolist()}
        mill["stockpile"] |= {"initial": 2 * mass} if rng.random() < 0.2 else {}
    else:
        copper |= sometimes(refining=limit(0.03 * mass, 0.1 * mass, 900))
    return Study(
        pd.DataFrame(table),
        **extra,
        periods=periods,
        discount_rate=0.1,
        **sometimes(risk_discount_rate=0.3),
        fixed_destinations=bool(rng.random() < 0.15),
        blocks={"tonnes": "t_{s}", "material": "rock", "coordinates": "index"},
        slope={"pattern": draw(st.sampled_from(["1:5", "1:9"]))},
        elements={"Cu": copper},
        mining={"cost": 1} | sometimes(tonnes=limit(3 * mass, 16 * mass, 2)),
        destinations={
            "waste": {},
            "mill": {"cost": 5, "recovery": {"Cu": 0.9}} | mill,
            **sometimes(leach={"cost": 2, "recovery": {"Cu": 0.4}}),
        },
    )


mines = st.one_of(instances(), studies())
formulated = st.one_of(
    st.tuples(studies(), st.sampled_from(["conventional", "smsc"])),
    st.tuples(studies(piles="tracked"), st.just("stockpile")),
    st.tuples(studies(piles="pooled"), st.just("grade-stockpile")),
)
"""A study with one of the formulations that change what a schedule decides or is scored on."""


def study_scale(study):
    """The size of a study's sums of money."""
    return 30 * max(study.tonnes.max(), 1)


def deposit(name, folder, shape=(10, 10, 6), scenarios=2, **changes):
    return mineopt.read(mineopt.generate(name, folder, shape=shape, scenarios=scenarios), changes)


def arrays_of(mine, name=None):
    formulation = choose_formulation(mine, name)
    try:
        return formulation.arrays(formulation.prepare(mine))
    except mineopt.InfeasibleError:  # a random limit that nothing can meet
        if currently_in_test_context():
            reject()
        raise


@st.composite
def complexes(draw, most=3):
    """The two-stage paper's model: materials by scenario, and priced limits on tonnes alone."""
    rng = np.random.default_rng(draw(seeds))
    z, y, x = np.indices([draw(st.integers(1, most)) for _ in range(3)]).reshape(3, -1)
    n, mass, table = len(x), draw(st.sampled_from([1.0, 1e4])), {"x": x, "y": y, "z": z}
    for s in range(1, draw(st.integers(1, 3)) + 1):
        table[f"t_{s}"] = mass * rng.choice([0, 1, 2, 2.5, 3], n, p=[0.04, 0.24, 0.24, 0.24, 0.24])
        table[f"cu_{s}"] = rng.choice(
            [0.1, 0.5, 0.9, 1.7], n
        )  # few levels, so that many blocks tie
        table[f"rock_{s}"] = rng.permutation(["ore", *rng.choice(["ore", "mixed", "clay"], n - 1)])

    def tonnes():
        low, high = np.sort(rng.uniform(0, n * mass, 2))
        return {"min": low * rng.integers(2), "max": high, "penalty": rng.choice([0.5, 4, 30])}

    return Study(
        pd.DataFrame(table),
        formulation="smsc",
        periods=draw(st.integers(1, 3)),
        discount_rate=0.1,
        risk_discount_rate=0.05,
        blocks={"tonnes": "t_{s}", "material": "rock_{s}", "coordinates": "index"},
        slope={"pattern": "1:5"},
        elements={"Cu": {"grade": "cu_{s}", "unit": "%", "per": "t", "price": 1500}},
        mining={"cost": 1, "tonnes": tonnes()},
        destinations={
            "mill": {"cost": 5, "recovery": {"Cu": 0.9}, "accepts": ["ore"], "tonnes": tonnes()},
            "heap": {
                "cost": 2,
                "recovery": {"Cu": 0.5},
                "accepts": ["ore", "mixed"],
                "tonnes": tonnes(),
            },
            "dump": {"cost": 1, "recovery": {"Cu": 0.2}, "tonnes": tonnes()},
            "waste": {},
        },
    )


def shares_of(problem, schedule):
    return Shares.whole(*problem.split(schedule.assignment))


def money_scale(problem):
    """The size of the sums in a problem, for tolerances where an optimum is near zero."""
    rows = problem.rows
    prices = np.where(rows.soft_lower, rows.under, 0) + np.where(rows.soft_upper, rows.over, 0)
    return np.abs(problem.cash).max() + float(prices @ problem.row_unit) + 1e-6


@st.composite
def with_lags(draw, mines):
    """Some arcs get a lag, and some blocks a later release."""
    mine, rng = draw(mines), np.random.default_rng(draw(seeds))
    block, above = mine.precedence.arcs()
    lag = rng.choice(3, len(block), p=[0.6, 0.3, 0.1])
    release = rng.choice(3, mine.n_blocks, p=[0.85, 0.1, 0.05])
    return mine.altered(precedence=mine.precedence.with_arcs(block, above, lag, release))


timed_mines = st.one_of(mines, with_lags(mines))


def tune_auto(monkeypatch, **changes):
    for name, value in changes.items():
        assert name in vars(PARAMETERS)
        monkeypatch.setitem(vars(PARAMETERS), name, value)
