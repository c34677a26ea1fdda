"""A block's best destination is judged at the prices of its own period."""

import itertools

import numpy as np
import pandas as pd
import pytest

import mineopt
from tests.support.files import FAULTS
from tests.support.small_mines import small_mine

RISING = {"elements.Au.price": [500, 2500]}
FIXED = {"fixed_destinations": True}


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize(
    ("formulation", "keys"),
    [
        ("cpit", {}),
        ("multi-element", FIXED),
        ("smsc", FIXED),
        ("period-by-period", FIXED),
        ("stockpile", FIXED | {"destinations.mill.stockpile.cost": 1}),
        ("grade-stockpile", {}),
    ],
)
def test_a_block_that_is_ore_only_later_is_processed_then(formulation, keys, method):
    study = mineopt.read(FAULTS / "one-block" / "study.toml", RISING | keys)
    result = mineopt.solve(study, formulation, method=method)
    assert (result.objective, result.bound) == pytest.approx((11_607.22,) * 2)
    assert study.warnings == ()


def test_check_holds_a_block_to_the_best_destination_of_its_period():
    study = mineopt.read(FAULTS / "one-block" / "study.toml", RISING | FIXED)
    for period, destination in itertools.product((1, 2), ("waste", "mill")):
        table = pd.DataFrame({"block": [0], "period": period, "destination": destination})
        assert mineopt.check(study, table).feasible == ((period == 2) == (destination == "mill"))


@pytest.mark.parametrize("formulation", ["cpit", "stockpile", "grade-stockpile", "smsc"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
def test_the_arrays_and_the_whole_models_agree_under_changing_prices(formulation, seed):
    prices = np.random.default_rng(seed).permutation([900, 2000, 6000]).tolist()
    keys = {"periods": 3, "elements__Cu__price": prices, "blocks__latest": None}
    mine = small_mine(seed, formulation, fixed_destinations=True, **keys)
    found = mineopt.validate(mine, encoding=("by", "at")[seed % 2])
    assert found.verdict == "consistent"
    assert found.figure("bz") == pytest.approx(found.figure("lp"), rel=2e-6)
    assert found.figure("heuristic") == pytest.approx(found.figure("mip"), rel=2e-6)
