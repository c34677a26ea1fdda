"""Random studies with economics that vary, windows and opening piles."""

import numpy as np

from mineopt.io.studies.study import Study
from mineopt.io.studies.study_file import with_overrides
from tests.support.mines import studies

FAMILIES = {
    "upit": None,
    "cpit": None,
    "pcpsp": None,
    "conventional": None,
    "period-by-period": None,
    "multi-element": None,
    "stockpile": "tracked",
    "grade-stockpile": "pooled",
    "smsc": None,
}


def studies_for(name):
    """Random studies that a formulation takes."""

    def hardened(study):
        limits = study.settings.limits_by_key()
        soft = {key: None for key, own in limits.items() if own.soft and "grades" not in key}
        soft |= {key[:3]: {} for key, own in limits.items() if own.soft and "grades" in key}
        return Study(study.data, study.settings.replaced(soft).model_dump(exclude_unset=True))

    drawn = studies(piles=FAMILIES[name])
    return drawn.map(hardened) if name in ("cpit", "pcpsp") else drawn


def with_columns(study, columns, keys):
    plain = Study(study.data.assign(**columns), study.settings.model_dump(exclude_unset=True))
    return with_overrides(plain, keys)


def with_equal_numbers(study):
    """The same economics, said by lists, columns, tables and a curve."""
    periods, price = study.n_periods, study.settings.elements["Cu"].price
    keys = {
        "elements.Cu.price": [price] * periods,
        "elements.Cu.selling_cost": [0] * periods,
        "mining.cost": "haul",
        "mining.cost_factor": [2] * periods,
        "period_length": [1] * periods,
        "destinations.mill.cost": {"ore": 5, "clay": 5},
        "destinations.mill.recovery.Cu": [[0.2, 0.9], [1.0, 0.9]],
    }
    if "leach" in study.destinations:
        keys |= {
            "destinations.leach.recovery.Cu": "leached",
            "destinations.leach.cost": [2] * periods,
        }
    return with_columns(study, {"haul": 0.5, "leached": 0.4}, keys)


def with_varying_economics(study, seed, falling=False):
    """If `falling`, no tonne gains by waiting on a pile."""
    rng, periods, n = np.random.default_rng(seed), study.n_periods, study.n_blocks

    def by_period(level, order=-1):
        numbers = (level * rng.uniform(0.5, 1.5, periods)).round(2)
        return (np.sort(numbers)[::order] if falling else numbers).tolist()

    def any_of(*forms):
        return forms[rng.integers(len(forms))]

    def by_material(level):
        return dict(zip(("ore", "clay"), (level * rng.uniform(0.5, 1, 2)).tolist(), strict=True))

    columns = {"haul": rng.uniform(0.5, 2, n), "milling": rng.uniform(3, 7, n)}
    columns |= {f"r_{s + 1}": rng.uniform(0.5, 1, n) for s in range(study.n_scenarios)}
    keys = {
        "elements.Cu.price": by_period(study.settings.elements["Cu"].price),
        "elements.Cu.selling_cost": by_period(20, 1),
        "mining.cost": any_of("haul", by_period(1), by_material(2)),
        "mining.cost_factor": by_period(1),
        "mining.depth_cost": {"per_length": 0.4, "below": 1},
        "destinations.mill.cost": any_of("milling", by_period(5, 1), by_material(6)),
        "destinations.mill.cost_factor": by_period(1, 1),
        "destinations.mill.price": by_period(1),
        "destinations.mill.recovery.Cu": any_of("r_{s}", by_material(1), [[0.5, 0.6], [1.5, 0.95]]),
        "period_length": by_period(1),
        "discounting": any_of("start", "middle"),
    }
    return with_columns(study, columns, {k: v for k, v in keys.items() if rng.random() < 0.7})


def with_a_past(study, seed):
    """Some blocks are gone, some have windows, and a pile may be open."""
    rng, periods, n = np.random.default_rng(seed), study.n_periods, study.n_blocks
    columns = {
        "gone": (rng.random(n) < 0.2) & (np.arange(n) > 0),
        "first": np.where(rng.random(n) < 0.25, rng.integers(1, periods + 2, n), np.nan),
        "last": np.where(rng.random(n) < 0.15, rng.integers(1, periods + 2, n), np.nan),
    }
    keys = {"blocks.mined": "gone", "blocks.earliest": "first", "blocks.latest": "last"}
    if study.destinations["mill"].stockpile and rng.random() < 0.5:
        pile = {"initial": float(study.tonnes.mean()), "initial_grades": {"Cu": 1.2}}
        keys["destinations.mill.stockpile"] = pile | {"reclaim_cost": 0.4}
    return with_columns(study, columns, keys)
