"""Seeded random mining complexes, and random plans for them."""

import numpy as np
import pandas as pd

import mineopt
from mineopt.mine.shares import Shares
from mineopt.models.registry import FORMULATIONS

METALS = ("Cu", "Au")


def random_table(rng, shape, scenarios, size=10):
    x, y, z = size * np.indices(shape).reshape(3, -1)
    table = pd.DataFrame({"x": x, "y": y, "z": z, "tonnes": rng.uniform(1.8, 3, len(x)) * size**3})
    for s in range(1, scenarios + 1):
        table[f"cu_{s}"], table[f"au_{s}"] = rng.lognormal(-0.7, 0.7, (2, len(x)))
    table["hours"], table["dig"] = rng.uniform(1, 3, (2, len(x)))
    table["yield"], table["rock"] = (
        rng.uniform(0.5, 1, len(x)),
        rng.permutation(np.resize(["ox", "su"], len(x))),
    )
    return table


def random_keys(rng, periods, mixing=True, count=None):
    """Return the destinations of a flowsheet, in which each feeds only later ones."""

    def sometimes(chance=0.3, **keys):
        return {key: value for key, value in keys.items() if rng.random() < chance}

    def by_period(low, high):
        return (
            rng.uniform(low, high, periods).tolist()
            if rng.random() < 0.3
            else rng.uniform(low, high)
        )

    names = [f"d{n}" for n in range(count or rng.integers(3, 6))]
    places, product = {"waste": {}}, set()
    for at, name in enumerate(names):
        later = names[at + 1 :]
        kind = (
            rng.choice(["seller", "plant", *["pile"] * 2 * mixing, "plant"]) if later else "seller"
        )
        feeds = (
            rng.choice(later, min(len(later), rng.integers(1, 2 + mixing)), replace=False).tolist()
            if later
            else []
        )
        recovery = {e: rng.uniform(0.6, 1) for e in METALS}
        place = {"cost": by_period(0, 1) if kind == "pile" else by_period(2, 8)}
        if name in product:
            place |= sometimes(0.5, accepts=[]) if kind != "pile" else {}
        elif kind != "pile":
            recovery |= sometimes(Cu=[[0, 0.5], [1, 0.95]], Au="yield")
            place |= sometimes(0.15, cost={"ox": 3, "su": 6})
        if kind == "pile":
            opening = {"initial": 3000, "initial_grades": {"Cu": 0.6, "Au": 0.4}}
            storage = sometimes(0.5, capacity=6000, reclaim_cost=0.5) | (
                opening if rng.random() < 0.3 else {}
            )
            place["storage"] = storage
        else:
            place |= {"recovery": recovery} | sometimes(0.6, tonnes={"max": by_period(2500, 7000)})
            place |= sometimes(grades={"Au": {"max": 0.6, "penalty": 3}})
        if kind == "plant":
            place["product"] = [{"yield": 0.6}, {"element": "Cu", "grade": 4}][rng.integers(2)]
        if kind == "seller":
            place |= sometimes(price=by_period(0, 2))
        else:
            place["feeds"] = {d: rng.uniform(0, 2) for d in feeds} if rng.random() < 0.5 else feeds
            product |= set(feeds) if kind == "plant" or name in product else set()
        places[name] = place
    rock = [name for name in names if name not in product]
    return {
        "periods": periods,
        "discount_rate": 0.15,
        "elements": {
            "Cu": {"grade": "cu_{s}", "unit": "%", "price": by_period(2500, 5000), "per": "t"}
            | sometimes(selling_cost=200, refining={"max": 40, "penalty": 2000}),
            "Au": {"grade": "au_{s}", "unit": "g/t", "price": 15, "per": "g"},
        },
        "mining": {"cost": by_period(1, 3), "tonnes": {"max": by_period(6000, 12000)}}
        | sometimes(0.2, cost="dig", cost_factor=by_period(1, 2)),
        "destinations": places,
    } | sometimes(
        0.4, limits={"hours": {"attribute": "hours", "destinations": rock[-1:], "max": 4}}
    )


def random_complex(seed, mixing=True, planning=True, periods=3, shape=(3, 1, 2), count=None):
    """Return a study of one or two deposits whose coordinates overlap."""
    rng = np.random.default_rng(seed)
    keys, scenarios = random_keys(rng, periods, mixing, count), int(rng.integers(1, 3))
    common = {"blocks": {"material": "rock"}, "slope": {"pattern": "1:5"}}
    if planning and rng.random() < 0.3:
        keys["mining"]["fixed_cost"] = 4000
    if planning and rng.random() < 0.2:
        keys["risk"] = {"level": 0.5, "weight": 0.4}
    if planning and rng.random() < 0.2:
        keys["investments"] = {"fleet": {"cost": 3000, "adds": {"mining.tonnes": 3000}}}
    if planning and rng.random() < 0.2:
        keys["mining"]["tonnes"]["max_change"] = 9000
    tables = {
        "north": random_table(rng, shape, scenarios),
        "south": random_table(rng, (2, 1, 2), scenarios, 8),
    }
    if rng.random() < 0.3:
        return mineopt.Study(tables["north"], keys | common)
    own = {
        "cost": ["dig", 1.5, [1.0, 2.0, 3.0][:periods]][rng.integers(3)],
        "tonnes": {"max": 3000},
    }
    own |= {"depth_cost": {"per_length": 0.1, "below": 10}} if rng.random() < 0.3 else {}
    own |= {"fixed_cost": 1500} if planning and rng.random() < 0.3 else {}
    south = {"slope": {"pattern": "1:9"}, "mining": own, "haulage": {"d0": 1.2, "waste": 0.2}}
    return mineopt.Study(tables, keys | common, deposits={"north": {}, "south": south})


def prepared(study):
    return FORMULATIONS["mining-complex"].prepare(study)


def random_plan(mine, rng):
    """Return a plan that keeps the slopes and the shares' sums, but maybe not the limits."""
    period = rng.integers(0, mine.n_periods + 1, mine.n_blocks)
    period = mine.precedence.delayed(np.minimum(period, rng.permutation(period)), mine.n_periods)
    destination = (rng.random(mine.allowed.shape) * mine.allowed).argmax(axis=1)
    plan = Shares.whole(np.where(period < mine.n_periods, period, -1), destination)
    links = mine.flowsheet.shared
    shares = rng.random((mine.n_periods, len(links))) * (
        rng.random((mine.n_periods, len(links))) < 0.8
    )
    for source in {source for source, _ in links}:
        own = [at for at, link in enumerate(links) if link[0] == source]
        shares[:, own[0]] += 1e-3
        total = shares[:, own].sum(axis=1, keepdims=True)
        shares[:, own] /= np.maximum(total, 1) if source in mine.storages else total
    return plan._replace(link_shares=shares if links else None)
