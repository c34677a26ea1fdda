"""Seeded random studies with finance, dilution, classes and cut-offs, for any formulation."""

import numpy as np

import mineopt
from mineopt.mine.shares import Shares
from tests.support.flowsheets import random_plan, random_table

FORMULATIONS = (
    "multi-element",
    "smsc",
    "stockpile",
    "mining-complex",
    "conventional",
    "cpit",
    "grade-stockpile",
    "pcpsp",
)


def financed(seed, formulation):
    rng = np.random.default_rng(seed)

    def sometimes(chance=0.7, **keys):
        return {key: value for key, value in keys.items() if rng.random() < chance}

    soft = {"penalty": 9} if formulation in FORMULATIONS[:5] else {}
    curves = {"ox": [[0, 0.4], [1, 0.7]], "su": [[0, 0.6], [1, 0.95]]}
    mill = {"cost": 7, "recovery": {"Cu": [0.9, curves][seed % 2], "Au": 0.6}}
    mill |= {"tonnes": {"max": 5500} | soft} | sometimes(cut_off=rng.uniform(5, 25, 3).tolist())
    leach = {"cost": {"ox": 2, "su": 3}, "recovery": {"Cu": [[0, 0.3], [1, 0.6]]}, "price": 0.4}
    places = {"waste": {"cost": 0.2}, "leach": leach | sometimes(cut_off=5), "mill": mill}
    finance = sometimes(royalty=0.05, initial_capital=30_000, depreciation=2, start_year=2030)
    mining = {"cost": 2, "tonnes": {"max": 9000}} | sometimes(dilution=0.15, ore_loss=0.06)
    keys = {}
    if "stockpile" in formulation:
        opening = {"initial": 2000, "initial_grades": {"Cu": 0.7, "Au": 0.3}}
        mill["stockpile"] = {"cost": 0.2, "reclaim_cost": 0.4, "capacity": 7000} | opening
    if formulation == "mining-complex":
        places["pile"] = {"feeds": ["mill"], "storage": {"reclaim_cost": 0.4, "capacity": 6000}}
    if formulation != "grade-stockpile":
        finance |= {"tax_rate": 0.35} | sometimes(closure_cost=rng.choice([4000, 60_000]).item())
        finance |= sometimes(0.3, opening_losses=9000, opening_depreciation=[0, 40_000])
        mining |= sometimes(fixed_cost=2500)
        fleet = {"cost": 5000, "count": 2, "adds": {"destinations.mill.tonnes": 2500}}
        trucks = {"attribute": {"mill": "hours", "waste": "dig"}, "max": 7}
        keys = sometimes(0.5, risk={"level": 0.5, "weight": 0.4}, limits={"trucks": trucks})
        keys |= sometimes(0.5, investments={"line": fleet})
    tables = {name: random_table(rng, (2, 1, 2), 2) for name in ("north", "south")}
    for table in tables.values():
        table["category"] = rng.permutation(["measured", "indicated", "indicated", "inferred"])
    return mineopt.Study(
        tables,
        keys,
        formulation=formulation,
        periods=3,
        discount_rate=0.15,
        discounting=["end", "middle", "start"][seed % 3],
        blocks={"material": "rock", "class": "category"},
        slope={"pattern": "1:5"},
        deposits={"north": {}, "south": {"mining": {"dilution": 0.3}, "haulage": {"mill": 0.5}}},
        reserves={"classes": ["measured", "indicated"]},
        elements={
            "Cu": {
                "grade": "cu_{s}",
                "unit": "%",
                "price": [4000, 5000, 3000] if seed % 3 else 4000,
                "per": "t",
                "selling_cost": 300,
            },
            "Au": {"grade": "au_{s}", "unit": "g/t", "price": 15, "per": "g"},
        },
        mining=mining,
        destinations=places,
        finance=finance,
    )


def any_plan(mine, rng):
    """Return a plan that keeps the slopes, and takes only choices that have a variable."""
    plan = random_plan(mine, rng)
    if mine.settings.fixed_destinations:
        return plan.at_their_best(mine)
    if mine.policy.piles == "tracked":
        waits = (plan.destination == 2) & (plan.block < 8) & (rng.random(len(plan.block)) < 0.4)
        return plan._replace(process_period=np.minimum(plan.period + waits, mine.n_periods - 1))
    return Shares.fitted(plan, mine)
