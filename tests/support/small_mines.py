"""Seeded mines of a few blocks, which combine many of a study's keys."""

import numpy as np
import pandas as pd

from mineopt import Study


def small_mine(seed, formulation, **changes):
    rng = np.random.default_rng([seed, 7])
    z, y, x = np.indices((2, 1, 3)).reshape(3, -1)
    n, periods, scenarios = len(x), int(rng.integers(2, 4)), int(rng.integers(1, 3))
    table = {"x": x, "y": y, "z": z, "t": rng.integers(80, 130, n), "rock": ["ox", "fr"] * (n // 2)}
    table |= {f"cu_{s + 1}": rng.uniform(0, 1.6, n).round(2) for s in range(scenarios)}
    table["due"] = np.where(np.arange(n) == n - 1, periods, np.nan)

    def maybe(chance, **keys):
        return keys if rng.random() < chance else {}

    hard, pooled = formulation in ("cpit", "pcpsp"), formulation == "grade-stockpile"
    priced = {} if hard else maybe(0.5, penalty=float(rng.integers(1, 30)))
    mill = {"cost": 9, "recovery": {"Cu": 0.9}, "tonnes": {"max": int(rng.integers(90, 260))}}
    mill |= maybe(0.3, cost={"ox": 7, "fr": 11})
    mining = {"cost": 2, "tonnes": {"max": int(rng.integers(200, 500))} | priced}
    keys = {}
    if formulation in ("stockpile", "grade-stockpile"):
        mill["stockpile"] = {"cost": 0.2, "reclaim_cost": 0.4} | maybe(0.4, capacity=250)
    if formulation == "stockpile":
        keys["stockpiles"] = (
            maybe(0.4, max_open=1) | maybe(0.3, max_total=1) | maybe(0.4, max_age=1)
        )
    if not pooled:
        mill["tonnes"] |= priced | (maybe(0.4, min=80) if priced else {})
        mill |= maybe(0.3, grades={"Cu": {"min": 0.7} | priced})
        mining |= maybe(0.3, fixed_cost=300)
        keys |= maybe(0.3, risk={"level": 0.5, "weight": 0.5})
        adds = {"destinations.mill.tonnes": 100}
        keys |= maybe(0.3, investments={"line": {"cost": 400, "adds": adds}})
        keys |= maybe(0.15, fixed_destinations=True)
    price = rng.integers(800, 6000, periods).tolist() if rng.random() < 0.5 else 4000
    leach = {"cost": 3, "recovery": {"Cu": 0.5}, "tonnes": {"max": 150}}
    keys |= {
        "formulation": formulation,
        "periods": periods,
        "discount_rate": 0.1,
        "blocks": {"tonnes": "t", "material": "rock", "coordinates": "index"}
        | maybe(0.2, latest="due"),
        "slope": {"pattern": "1:5"},
        "elements": {"Cu": {"grade": "cu_{s}", "unit": "%", "per": "t", "price": price}},
        "mining": mining,
        "destinations": {"waste": {}, "mill": mill} | maybe(0.5, leach=leach),
    }
    for path, value in changes.items():
        *parents, last = path.split("__")
        section = keys
        for parent in parents:
            section = section.setdefault(parent, {})
        section[last] = value
    return Study(pd.DataFrame(table), keys)
