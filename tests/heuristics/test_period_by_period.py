import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import mineopt
from mineopt import InfeasibleError, Study
from mineopt.api.common.schedules import shares_from
from mineopt.backends import open_backend
from mineopt.mine.excerpts import remainder
from mineopt.models.encodings.schedules import decision_levels
from mineopt.models.formulation import build_model
from mineopt.models.registry import FORMULATIONS
from tests.support.mines import arrays_of, mines, money_scale
from tests.support.models import solve_model

NAME = "period-by-period"
HIGHS = open_backend("highs")


def shaft(values, **mining):
    """One block on another, from the top down; a period mines one."""
    table = pd.DataFrame({"x": 0, "y": 0, "z": -np.arange(len(values)), "v": values})
    return Study(
        table,
        periods=len(values),
        discount_rate=0.1,
        blocks={"value": "v", "tonnes": 1},
        slope={"pattern": "1:5"},
        mining={"tonnes": {"max": 1} | mining},
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tiny-gold", "tiny-iron"])
def test_each_periods_choice_is_optimal_for_equations_13_to_23(dataset, name, backend_name):
    study = mineopt.read(dataset(name))
    result = mineopt.solve(study, NAME, method="mip", backend=backend_name, gap=0)
    rest, schedule = FORMULATIONS[NAME].prepare(study), result.schedule.to_dataframe()
    assert result.blocks_mined
    for _ in range(study.n_periods):
        taken = shares_from(schedule[schedule["period"] == 1], rest)
        model = build_model(FORMULATIONS[NAME].first_equations, rest, "by")
        best = solve_model(model, HIGHS).objective
        for variable, level in decision_levels(model, rest, taken):
            variable.fix(level)
        assert solve_model(model, HIGHS).objective == pytest.approx(best, rel=1e-9)
        rest, schedule = (
            remainder(rest, taken),
            schedule[schedule["period"] != 1].reset_index(drop=True),
        )
        schedule[["period", "process_period"]] -= 1
        schedule["block"] = schedule.index


def test_the_objective_is_equation_13():
    model = mineopt.build(shaft([5, 7]), NAME)
    assert solve_model(model, HIGHS).objective == pytest.approx(5 / 1.1 - 7 / 1.1**2)


def test_the_true_npv_is_reported_against_the_conventional_bound(dataset):
    result = mineopt.solve(dataset("tiny-gold"), NAME)
    assert result.npv == pytest.approx(
        mineopt.check(dataset("tiny-gold"), result, "conventional").npv
    )
    assert result.bound == pytest.approx(86_583.9674)


@pytest.mark.parametrize("options", [{"method": "mip"}, {"look_ahead": 0}, {"look_ahead": 1}])
def test_a_stall_is_detected_and_a_look_ahead_offered(caplog, options):
    result = mineopt.solve(shaft([-1, -1, 10]), NAME, **options)
    assert (result.status, result.blocks_mined) == ("stalled", 0)
    assert "With --look-ahead 2 it reaches that ore" in caplog.text


@pytest.mark.parametrize("options", [{}, {"look_ahead": 2}, {"look_ahead": 9, "method": "mip"}])
def test_a_look_ahead_reaches_ore_under_waste(options):
    result = mineopt.solve(shaft([-1, -1, 10]), NAME, **options)
    assert result.objective == pytest.approx(-1 / 1.1 - 1 / 1.1**2 + 10 / 1.1**3)


def test_an_exhausted_mine_is_no_stall():
    assert mineopt.solve(shaft([5, -3, 1]), NAME, method="mip").status == "optimal"


def test_a_dead_end_lengthens_the_look_ahead():
    study = shaft([5, 7], max=2, min=[0, 1])
    assert not mineopt.solve(study, NAME, look_ahead=0).feasible
    assert mineopt.solve(study, NAME).objective == pytest.approx(5 / 1.1 + 7 / 1.1**2)


@settings(max_examples=40)
@given(mines)
@pytest.mark.slow
def test_a_look_ahead_over_all_periods_is_the_conventional_optimum(mine):
    try:
        best = mineopt.solve(mine, "conventional", method="mip", gap=0)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            mineopt.solve(mine, NAME, method="mip", look_ahead=2)
        return
    tolerance = 1e-7 * money_scale(arrays_of(mine))
    whole = mineopt.solve(mine, NAME, method="mip", look_ahead=2, gap=0)
    assert whole.feasible
    assert whole.objective == pytest.approx(best.objective, abs=tolerance)
    short = mineopt.solve(mine, NAME, method="mip")
    assert not short.feasible or short.objective <= best.objective + tolerance
