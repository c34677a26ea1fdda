import pandas as pd
import pytest

import mineopt
from mineopt import InputError
from tests.support.mines import column_study

PILE = {"cost": 0.5, "reclaim_cost": 0.25}


def table(**columns):
    return pd.DataFrame({"block": [0, 1], "period": [1, 1], "destination": "mill", **columns})


def test_a_tracked_block_pays_for_mining_first_and_earns_later():
    study = column_study(destinations__mill__stockpile=PILE)
    found = mineopt.check(study, table(process_period=[2, 1]), "stockpile")
    assert found.npv == pytest.approx((2400 - 100 - 50) / 1.25 + (800 - 25) / 1.25**2)
    mill = found.production.sel(destination="mill")
    assert mill["pile_held"].values.tolist() == [[100, 100], [0, 0]]
    assert mill["pile_grade"].values[0].ravel().tolist() == [1, 3]


@pytest.mark.parametrize(
    ("changes", "columns", "rule"),
    [
        ({}, {"period": [1, 2], "process_period": [1, 1]}, "stockpile"),
        ({}, {"destination": "waste"}, "stockpile"),
        ({"stockpiles": {"max_age": 1}}, {}, "stockpiles.max_age"),
        ({"stockpiles": {"max_open": 1}}, {}, "stockpiles.max_open"),
        ({"stockpiles": {"max_total": 1}}, {}, "stockpiles.max_total"),
        (
            {"destinations__mill__stockpile": {"capacity": 250}},
            {},
            "destinations.mill.stockpile.capacity",
        ),
    ],
)
def test_each_rule_on_tracked_piles_is_checked(changes, columns, rule):
    study = column_study(periods=3, **{"destinations__mill__stockpile": PILE} | changes)
    found = mineopt.check(study, table(**{"process_period": [2, 3]} | columns), "stockpile")
    assert {violation.rule for violation in found.violations} == {rule}


def test_a_pooled_pile_takes_the_poorest_tonnes_and_the_objective_assumes_the_mean():
    study = column_study(
        destinations__mill__stockpile=PILE, destinations__mill__tonnes={"max": 250}
    )
    found = mineopt.check(study, table().drop(columns="destination"), "grade-stockpile")
    # A tonne earns 5 x grade - 2. The 50 t over have grades 1 and 2, all ore 3 and 7/3.

    def npv(tonne):
        return (3100 - 50 * (tonne + 0.5)) / 1.25 + 50 * (tonne - 0.25) / 1.25**2

    assert found.npv == pytest.approx(npv(5 * 1.5 - 2))
    assert found.objective == pytest.approx(npv(5 * (3 + 7 / 3) / 2 - 2))


def test_smsc_scores_each_scenarios_own_destinations():
    schedule = table(destination_1=["waste", "mill"], destination_2="mill").drop(
        columns="destination"
    )
    assert mineopt.check(column_study(), schedule, "smsc").npv == pytest.approx((3100 - 150) / 1.25)
    with pytest.raises(InputError, match="a destination for each scenario"):
        mineopt.check(column_study(), schedule, "multi-element")


def test_only_stockpile_lets_a_block_wait():
    with pytest.raises(InputError, match="process_period differs"):
        mineopt.check(column_study(), table(process_period=[2, 1]))
