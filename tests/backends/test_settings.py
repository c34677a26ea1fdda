"""A backend's own parameters and log, its limits, its licence, and its neighbours."""

import builtins
import io
import json
import sys

import pyomo.environ as pyo
import pytest

import mineopt
from mineopt import BackendError, InputError
from mineopt.backends import Status, open_backend
from tests.backends.test_contract import market_split
from tests.support.commands import run

NODES = {"highs": "mip_max_nodes", "gurobi": "NodeLimit", "cplex": "mip.limits.nodes"}
SIGNATURE = {"highs": "HiGHS", "gurobi": "Gurobi Optimizer", "cplex": "CPXPARAM"}
ITERATIONS = {
    "highs": "simplex_iteration_limit",
    "gurobi": "IterationLimit",
    "cplex": "simplex.limits.iterations",
}
LIMITS = {
    "highs": [{"mip_max_nodes": 3}, {"mip_max_improving_sols": 1}, {"time_limit": 0.3}],
    "gurobi": [
        {"nodelimit": 3},
        {"SolutionLimit": 1},
        {"WorkLimit": 0.01},
        {"SoftMemLimit": 0.001},
    ],
    "cplex": [
        {"mip limits nodes": 3},
        {"CPXPARAM_MIP_Limits_Solutions": 1},
        {"dettimelimit": 5},
        {"mip.limits.treememory": 0.001},
    ],
}


def test_a_solvers_own_limit_keeps_the_incumbent(backend_name):
    program = market_split()
    for options in LIMITS[backend_name]:
        with open_backend(backend_name, options=options) as backend:
            found = backend.solve(program, time_limit=60)
        assert found.status is Status.SOLVER_LIMIT, options
        assert found.objective == pytest.approx(program.value @ found.x)
        assert found.objective < found.bound


def test_a_result_says_that_such_a_limit_stopped_it(dataset, backend_name):
    options = {NODES[backend_name]: 1}
    study = dataset("tiny-iron")
    result = mineopt.solve(study, method="mip", backend=backend_name, solver_options=options)
    assert (result.status, result.feasible) == ("solver_limit", True)
    assert result.objective <= 81_360.9 <= result.bound + 0.01
    assert result.settings["options"]["solver_options"] == options


@pytest.mark.parametrize("method", ["bz", "lp"])
def test_an_lp_that_such_a_limit_stops_has_a_valid_bound(dataset, backend_name, method):
    options = {ITERATIONS[backend_name]: 1}
    found = mineopt.bound(
        dataset("tiny-iron"), method=method, backend=backend_name, solver_options=options
    )
    assert found.status == "solver_limit"
    assert found.bound >= 91_095.72


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "--method", "mip"],
        ["bound"],
        ["validate", "--formulation", "conventional"],
        ["uncertainty", "--formulation", "multi-element", "--method", "bz-round"],
        ["compare", "--method", "mip", "--out", "{}/compared"],
    ],
    ids=lambda command: command[0],
)
@pytest.mark.slow
def test_every_command_takes_options_and_writes_the_log(dataset, tmp_path, command):
    name, *rest = (each.format(tmp_path) for each in command)
    given = (name, dataset("tiny-gold"), *rest, "--json", "--solver-log", tmp_path / "log")
    wrong = run(*given, "--solver-option", "presolv=off")
    assert wrong.exit_code == 2
    assert "did you mean 'presolve'" in wrong.stderr
    done = run(*given, "--solver-option", "presolve=off")
    assert (done.exit_code, bool(json.loads(done.stdout))) == (0, True)
    assert "HiGHS" in (tmp_path / "log").read_text()


def test_the_log_can_go_to_standard_error_alone(dataset, backend_name, capfd):
    mineopt.bound(dataset("tiny-gold"), backend=backend_name, solver_log="-")
    out, err = capfd.readouterr()
    assert (out, SIGNATURE[backend_name] in err) == ("", True)


def test_rerouting_takes_them_too(dataset):
    result = mineopt.solve(dataset("tiny-complex"), method="mip")
    with pytest.raises(InputError, match="no such parameter"):
        mineopt.check(dataset("tiny-complex"), result, reroute=True, solver_options={"nothing": 1})


@pytest.mark.parametrize(
    ("backend", "options", "message"),
    [
        ("highs", {"mip_max_nodes": 1.5}, "does not take 1.5"),
        ("highs", {"objective_bound": 5}, "would give false bounds"),
        ("highs", {"gurobi:Threads": 1}, "'gurobi' is not in use"),
        ("gurobi", {"MIPFocus": 7}, "out of its range"),
        ("gurobi", {"MIPFokus": 1}, "did you mean 'MIPFocus'"),
        ("cplex", {"mipgap": 0.1}, "did you mean 'mip.tolerances.mipgap'"),
        ("cplex", {"threads": "many"}, "needs a whole number"),
    ],
)
def test_a_wrong_option_is_refused(tiny, backend, options, message):
    pytest.importorskip(mineopt.backends.BACKENDS[backend])
    with pytest.raises(InputError, match=message):
        mineopt.bound(tiny, backend=backend, solver_options=options)


@pytest.mark.slow
def test_compare_gives_each_backend_its_own_options(dataset):
    pytest.importorskip("gurobipy")
    options, log = {"gurobi:NodeLimit": 1, "highs:mip_max_nodes": 1}, io.StringIO()
    given = {"methods": "mip", "backends": ["highs", "gurobi"], "solver_log": log}
    found = mineopt.compare(dataset("tiny-iron"), **given, solver_options=options)
    assert [row["status"] for row in found.rows] == ["solver_limit"] * 2
    assert "==== Run 2: stockpile, mip, gurobi" in log.getvalue()
    with pytest.raises(InputError, match="write BACKEND:NAME=VALUE"):
        mineopt.compare(dataset("tiny-iron"), **given, solver_options={"NodeLimit": 1})


def test_gurobi_has_one_environment_at_a_time_and_closes_it(tmp_path, monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")
    started, disposed = [], []

    class Counted(gurobipy.Env):
        def start(self):
            started.append(self)
            return super().start()

        def dispose(self):
            disposed.append(self)
            super().dispose()

    monkeypatch.setattr(gurobipy, "Env", Counted)
    study = mineopt.generate("copper-5k", tmp_path, shape=(8, 8, 6), scenarios=2)
    assert mineopt.solve(study, backend="gurobi", threads=2, time_limit=3).feasible
    assert len(started) == 1
    assert started[0] in disposed


def test_more_environments_can_be_allowed(monkeypatch):
    pytest.importorskip("gurobipy")
    for allowed, second in (("", False), ("2", True)):
        monkeypatch.setenv("MINEOPT_GUROBI_ENVIRONMENTS", allowed)
        with open_backend("gurobi") as backend, backend._environments.borrow():
            found = backend.twin().solve(market_split(), time_limit=0.2)
            assert (found.x is not None) == second


def test_cplex_says_how_to_use_a_full_licence():
    pytest.importorskip("cplex")
    licence = open_backend("cplex").licence()
    assert "no size limit" in licence or "docplex config --upgrade" in licence


def test_pyomos_own_highs_works_before_and_after_ours(tiny):
    for threads in (2, 3):
        model = mineopt.build(tiny)
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
        pyo.SolverFactory("appsi_highs").solve(model, options={"threads": threads})
        assert mineopt.bound(tiny, threads=1).bound == pytest.approx(pyo.value(model.objective))


def test_a_package_that_fails_to_import_is_not_called_missing(monkeypatch):
    def failing(name, *rest, real=builtins.__import__):
        if name == "highspy":
            raise ImportError("undefined symbol: _ZN5Highs")
        return real(name, *rest)

    monkeypatch.delitem(sys.modules, "mineopt.backends.highs", raising=False)
    monkeypatch.setattr(builtins, "__import__", failing)
    with pytest.raises(BackendError, match=r"is installed, but .*undefined symbol.*OR-Tools"):
        open_backend("highs")
