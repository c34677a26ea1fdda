"""LP and MPS files as other programs write and read them."""

import re
import shutil
import subprocess

import pulp
import pyomo.environ as pyo
import pytest

import mineopt
from mineopt import InfeasibleError, InputError
from tests.support.commands import run
from tests.support.files import FAULTS

LP, MIP = 43.75, 43.0
"""The optima of the one small model that each writer below states."""


def bound_of(path):
    return pytest.approx(mineopt.bound(path, method="lp").bound)


def in_pyomo():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(["a b"], bounds=(0, 10)), pyo.Var(within=pyo.NonNegativeIntegers)
    model.b, model.f, model.z = pyo.Var(within=pyo.Binary), pyo.Var(), pyo.Var(bounds=(None, -2))
    model.u, model.w = pyo.Var(within=pyo.Integers, bounds=(-3, None)), pyo.Var(within=pyo.Integers)
    x, y = model.x["a b"], model.y
    worth = 2 * x + 3 * y + model.b - model.f + model.z - model.u - model.w + 5
    model.worth = pyo.Objective(expr=worth, sense=pyo.maximize)
    model.rows = pyo.ConstraintList()
    for row in ((1, x + y, 14.5), model.f >= -4, y - x <= 3, model.w >= 5):
        model.rows.add(row)
    return model


def by_pyomo(path):
    in_pyomo().write(str(path), io_options={"symbolic_solver_labels": True})


def by_pulp(path):
    problem, new = pulp.LpProblem("t", pulp.LpMaximize), pulp.LpVariable
    x, y, f = new("x", 0, 10), new("y", 0, None, "Integer"), new("f")
    problem += 2 * x + 3 * y + new("b", cat="Binary") - f + new("z", None, -2) - new("u", -3)
    for row in (x + y <= 14.5, f >= -4, y - x <= 3):
        problem += row
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))


def by_gurobi(path):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        x, y = model.addVar(0, 10, name="x[0,1]"), model.addVar(vtype="I", name="y[a-b,c]")
        f, z = model.addVar(-1e100, name="f-2020"), model.addVar(-1e100, -2, name="inflow[é]/2")
        model.setObjective(2 * x + 3 * y - f + z + 4, gurobipy.GRB.MAXIMIZE)
        model.addRange(x + y, 1, 14.5, "r[1]").Lazy = 1
        model.addConstr(f >= -4, "c[a+b]")
        model.addConstr(y - x <= 3)
        model.write(str(path))


def cbc(*arguments):
    program = shutil.which("cbc") or pulp.PULP_CBC_CMD().path
    command = [program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def cbc_optimum(path):
    return float(re.search(r"Objective value:\s*(\S+)", cbc(path, "solve"))[1])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sense-in-a-comment.mps", 60),
        ("sense-on-one-line.mps", 10),
        ("brackets-in-names.lp", 28.5),
        ("unbounded-integer.mps", 27.5),
        ("maximise.lp", 2),
        ("constant-on-the-left.lp", 5),
        ("repeated-variable.lp", 10),
    ],
)
def test_each_dialect_is_read_as_it_is_meant(name, value):
    assert bound_of(FAULTS / "model-files" / name) == value


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("write", [by_pyomo, by_pulp, by_gurobi])
def test_other_programs_files_are_read(tmp_path, write, kind):
    write(path := tmp_path / f"m.{kind}")
    assert bound_of(path) == LP


def test_cplexs_lp_file_is_read(tmp_path):
    cplex = pytest.importorskip("cplex")
    by_pyomo(tmp_path / "first.lp")
    with cplex.Cplex(str(tmp_path / "first.lp")) as solver:
        solver.write(str(tmp_path / "m.lp"))
    assert bound_of(tmp_path / "m.lp") == LP


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_cbcs_files_are_read(tmp_path, kind):
    by_pyomo(tmp_path / "first.lp")
    cbc(tmp_path / "first.lp", "-presolve", "off", "-export", tmp_path / f"m.{kind}")
    assert bound_of(next(tmp_path.glob("m.*"))) == -LP  # CBC minimises the negative


def test_constants_on_the_left_and_odd_names_keep_their_meaning(tmp_path):
    rows = " c[1]: x + 5 - 2.5e0 + y[a] <= 10\n d: - 1 + y[a] - x <= 0\n"
    (path := tmp_path / "m.lp").write_text(f"max\n obj: x + 2 y[a] + 8\nst\n{rows}end\n")
    assert bound_of(path) == 19.75
    path.write_text(f"max\n obj: x\nst\n{rows} far[é]: x >= 99\nend\n", "utf-8")
    with pytest.raises(InfeasibleError, match=r"far\[é\]"):
        mineopt.bound(path, method="lp")
    path.write_text("max\n obj: x + [ - x^2 ]/2\nst\n c: x <= 10\nend\n")
    with pytest.raises(InputError, match="quadratic"):
        mineopt.bound(path)


@pytest.mark.slow
def test_cbc_solves_our_lp_file_to_the_mip_optimum(dataset, tmp_path):
    mineopt.export(dataset("tiny-gold"), tmp_path / "gold.lp", "conventional")
    assert cbc_optimum(tmp_path / "gold.lp") == pytest.approx(78_144.1473)


def test_general_integers_reach_cbc_and_pulp(tmp_path):
    mineopt.export(in_pyomo(), tmp_path / "m.lp")
    mineopt.export(in_pyomo(), tmp_path / "m.mps", negate=True)
    assert (cbc_optimum(tmp_path / "m.lp"), cbc_optimum(tmp_path / "m.mps")) == (MIP, -MIP)
    variables, _ = pulp.LpProblem.fromMPS(str(tmp_path / "m.mps"))
    assert (variables["u"].lowBound, variables["u"].upBound, variables["u"].cat) == (
        -3,
        None,
        "Integer",
    )


def test_export_says_who_needs_a_negated_mps_file(tiny, tmp_path):
    assert "--negate" in run("export", tiny, "-o", tmp_path / "m.mps").stdout
    assert "--negate" not in run("export", tiny, "-o", tmp_path / "m.mps", "--negate").stdout
