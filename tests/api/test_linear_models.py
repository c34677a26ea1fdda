"""Solving a linear model that comes with no mine."""

import json

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import mineopt
from benchmarks.forms import FORMS
from mineopt import InfeasibleError, InputError
from tests.support.commands import run
from tests.support.mines import seeds


def knapsack(seed, size=14):
    """With precedence rows, a whole and a continuous variable, and either sense."""
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(size), within=pyo.Binary)
    model.shifts = pyo.Var(within=pyo.Integers, bounds=(0, 3))
    model.overtime = pyo.Var(bounds=(0, 2.5))
    model.rows = pyo.ConstraintList()
    for i in range(1, size):
        model.rows.add(model.x[i] <= model.x[int(rng.integers(i))])

    def weighted(low, high):
        return sum(int(a) * model.x[i] for i, a in enumerate(rng.integers(low, high, size)))

    model.rows.add(weighted(1, 9) <= size + 3 * model.shifts)
    model.rows.add(weighted(1, 9) <= size + model.overtime)
    model.rows.add(weighted(1, 3) >= 1)
    sign, gain = int(rng.choice([1, -1])), weighted(-4, 12) - 2 * model.shifts - model.overtime + 7
    model.gain = pyo.Objective(expr=sign * gain, sense=pyo.maximize if sign > 0 else pyo.minimize)
    return model, sign


@settings(max_examples=6)
@given(seeds)
def test_a_model_gets_its_optimum_and_its_values(seed):
    model, sign = knapsack(seed)
    exact, result = mineopt.solve(model.clone(), method="mip"), mineopt.solve(model)
    assert result.objective == pytest.approx(exact.objective)
    assert pyo.value(model.gain) == pytest.approx(result.objective)
    assert all(row.lslack() > -1e-6 < row.uslack() for row in model.rows.values())
    assert sign * result.objective <= sign * result.bound <= sign * result.lp_bound
    assert result.variables["shifts"] == model.shifts.value


@pytest.mark.slow
def test_crossed_short_runs_come_near_the_optimum():
    model, _ = knapsack(1, size=300)
    exact = mineopt.solve(model.clone(), method="mip")
    result = mineopt.solve(model, operators=["rounding", "crossover"], work_limit=5)
    assert result.operators["calls"].sel(operator="crossover") > 0
    assert result.objective == pytest.approx(exact.objective, rel=0.01)


@pytest.mark.slow
def test_a_population_comes_near_the_optimum_where_the_lp_is_a_poor_guide(public_data):
    path = public_data / "miplib" / "opm2-z8-s0.lp.gz"
    result = mineopt.solve(path, operators="rounding,population", work_limit=8, threads=1)
    assert result.operators["gain"].sel(operator="population") > 0
    assert 0.99 * 15_775 < result.objective <= 15_775 <= result.bound


def test_the_searches_alone_come_near_the_optimum():
    model, sign = knapsack(1, size=300)
    exact = mineopt.solve(model.clone(), method="mip")
    result = mineopt.solve(model, without="mip", work_limit=1.5)
    assert result.objective == pytest.approx(exact.objective, rel=0.01)
    assert sign * result.bound >= sign * exact.objective - 1e-6


@pytest.mark.parametrize(("suffix", "encoding"), [("lp", "by"), ("mps", "at")])
def test_an_exported_mine_is_solved_from_its_file(dataset, tmp_path, suffix, encoding):
    file = tmp_path / f"m.{suffix}"
    mineopt.export(dataset("tiny-gold"), file, "conventional", encoding=encoding)
    done = run("solve", file, "--out", tmp_path / "out", "--json")
    assert json.loads(done.stdout)["objective"] == pytest.approx(78_144.1473)
    table = pd.read_csv(tmp_path / "out" / "solution.csv")
    decisions = table["value"][table["variable"].str.startswith("sent")]
    assert (list(table), set(decisions)) == (["variable", "value"], {0, 1})
    assert mineopt.load(tmp_path / "out").variables == dict(table.to_numpy())


def test_check_takes_a_solved_model(dataset):
    model = mineopt.build(dataset("tiny-gold"), "conventional")
    mineopt.solve(model)
    found = mineopt.check(dataset("tiny-gold"), model, "conventional")
    assert (found.feasible, found.objective) == (True, pytest.approx(78_144.1473))
    next(iter(model.sent_by.values())).set_value(0.5, skip_validation=True)
    with pytest.raises(InputError, match="not 0 or 1"):
        mineopt.check(dataset("tiny-gold"), model, "conventional")


@pytest.mark.slow
def test_compare_takes_a_model_file(tmp_path):
    mineopt.export(knapsack(0)[0], tmp_path / "m.lp")
    table = mineopt.compare(tmp_path / "m.lp", methods=["auto", "mip"]).table
    assert {"auto", "mip"} == set(table["method"])
    assert table["objective"].dropna().round(6).nunique() == 1


def test_a_model_without_precedence_rows_is_solved_whole(caplog):
    model = pyo.ConcreteModel()
    model.n = pyo.Var(within=pyo.Integers, bounds=(0, 9))
    model.cap, model.gain = pyo.Constraint(expr=2 * model.n >= 7), pyo.Objective(expr=model.n)
    assert mineopt.solve(model).objective == model.n.value == 4
    assert "no precedence rows" in caplog.text


def test_an_infeasible_model_and_a_mines_options_are_refused():
    model, _ = knapsack(0)
    with pytest.raises(InputError, match="formulation"):
        mineopt.solve(model, "cpit")
    model.greedy = pyo.Constraint(expr=sum(model.x.values()) >= 13)
    with pytest.raises(InfeasibleError, match="greedy"):
        mineopt.solve(model)


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_a_model_starts_from_its_values_a_result_or_a_file(tmp_path, method):
    model = FORMS["partial"](5)
    best = mineopt.solve(model, method="mip", gap=0.01, out=tmp_path)
    for start in (True, best, tmp_path, tmp_path / "solution.csv"):
        again = mineopt.solve(model, method=method, start=start, work_limit=0.01)
        assert again.objective >= best.objective - 1e-6


def test_a_start_of_the_integers_alone_is_completed():
    model = FORMS["split"](5)
    best = mineopt.solve(model, method="mip", gap=0.01)
    for variable in (*model.mill.values(), *model.dump.values()):
        variable.set_value(None)
    assert mineopt.solve(model, start=True, work_limit=0.01).objective >= best.objective - 1e-6


def test_a_wrong_start_gets_one_message(tmp_path, dataset):
    model, _ = knapsack(0)
    with pytest.raises(InputError, match="no variable a value"):
        mineopt.solve(model, start=True)
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(1)
    with pytest.raises(InputError, match=r"not feasible: it breaks rows\[14\]"):
        mineopt.solve(model, start=True)
    (file := tmp_path / "solution.csv").write_text("variable;value\nx[0];1\nshift;0,5\n")
    with pytest.raises(InputError, match=r"solution.csv, line 3.*'shift'.*shifts"):
        mineopt.solve(model, start=file)
    with pytest.raises(InputError, match="expected a schedule"):
        mineopt.solve(dataset("tiny-gold"), start=True)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_validate_gives_a_model_its_four_rows(tmp_path, seed):
    model, sign = knapsack(seed)
    found = mineopt.validate(model)
    assert (list(found.rows), found.verdict) == (["bz", "lp", "mip", "heuristic"], "consistent")
    assert found.figure("bz") == pytest.approx(found.figure("lp"))
    assert sign * found.figure("heuristic") <= sign * found.figure("mip") + 1e-6
    assert 0 <= found.integrality_gap < 0.5
    mineopt.export(model, tmp_path / "m.lp")
    summary = json.loads(run("validate", tmp_path / "m.lp", "--json").stdout)
    assert summary["mip"] == pytest.approx(found.figure("mip"))
    model.greedy = pyo.Constraint(expr=sum(model.x.values()) >= 13)
    assert mineopt.validate(model).verdict == "infeasible"


def test_indexed_variables_come_back_as_labelled_arrays(tmp_path):
    model = pyo.ConcreteModel()
    model.pits, model.years = pyo.Set(initialize=["a, b", "it's", "07"]), pyo.RangeSet(2030, 2031)
    model.dug = pyo.Var(model.pits, model.years, bounds=lambda _, p, t: (0, len(p) + t % 2))
    model.gain = pyo.Objective(expr=sum(model.dug.values()), sense=pyo.maximize)
    model.cap = pyo.Constraint(expr=model.gain.expr <= 99)
    mineopt.solve(model, out=tmp_path / "out")
    for found in (mineopt.load(tmp_path / "out"), mineopt.bound(model)):
        dug = found.arrays["dug"]
        assert dug.dims == ("pits", "years")
        assert all(dug.sel(pits=p, years=t) == v.value for (p, t), v in model.dug.items())
    FORMS["split"](5).write(str(tmp_path / "m.lp"), io_options={"symbolic_solver_labels": True})
    assert mineopt.bound(tmp_path / "m.lp").arrays["mill"].shape == (50, 4)


def test_among_many_side_constraints_the_backend_solves_the_model_as_well():
    rng, model = np.random.default_rng(0), pyo.ConcreteModel()
    x = model.x = pyo.Var(range(30), within=pyo.Binary)
    model.rows = pyo.ConstraintList()
    model.rows.add(x[1] <= x[0])
    for _ in range(300):
        some = rng.choice(30, 4, replace=False).tolist()
        model.rows.add(sum(int(rng.integers(1, 9)) * x[i] for i in some) <= 17)
    model.gain = pyo.Objective(expr=-sum(int(rng.integers(1, 30)) * each for each in x.values()))
    exact = mineopt.solve(model, method="mip").objective
    for threads in (1, 2):
        result = mineopt.solve(model, threads=threads)
        assert (result.objective, result.status) == (exact, "optimal")
