import gzip
import json

import pyomo.environ as pyo
import pytest

import mineopt
from mineopt import InputError
from mineopt.backends import open_backend
from tests.support.cases import CASES, each_case
from tests.support.files import edit, write_dataset, write_minelib
from tests.support.mines import column_study
from tests.support.models import solve_model

FORMATS = ["lp", "mps"]
NAMES = ["mill no. 1", 'l\'été + "x": y', "選鉱", "mill_no_1", "e1", "a\\b*c\n<= 3"]


def solve_file(solver, path):
    """The optimum, as the solver's own reader and defaults give it."""
    if solver == "highs":
        import highspy

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
        highs.run()
        return highs.getInfo().objective_function_value
    if solver == "gurobi":
        import gurobipy

        with (
            gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env,
            gurobipy.read(str(path), env) as model,
        ):
            model.optimize()
            return model.ObjVal
    import cplex

    with cplex.Cplex() as model:
        model.set_results_stream(None)
        model.read(str(path))
        model.parameters.mip.tolerances.mipgap.set(0)
        model.solve()
        return model.solution.get_objective_value()


@pytest.mark.slow
@each_case([CASES[i] for i in (0, 1, 3, 7, 8)])
def test_each_solver_reads_back_the_same_optimum(tmp_path, case, backend_name):
    shape = None if case.formulation == "smsc" else (2, 2, 2)  # fewer blocks lack a material
    mineopt.generate(case.dataset, tmp_path, shape=shape)
    study = case.read(lambda _: tmp_path / "study.toml")
    mip = mineopt.solve(
        study, case.formulation, method="mip", backend=backend_name, gap=0
    ).objective
    lp = mineopt.bound(study, case.formulation, method="lp").bound
    for path in (tmp_path / f"model.{kind}" for kind in FORMATS):
        mineopt.export(study, path, case.formulation)
        assert solve_file(backend_name, path) == pytest.approx(mip, rel=1e-6)
        assert not mineopt.export(study, path, case.formulation, relax=True, encoding="at")[
            "integers"
        ]
        assert solve_file(backend_name, path) == pytest.approx(lp, rel=1e-9)


@each_case([CASES[0], CASES[3]])
def test_cplex_is_right_where_a_period_mines_one_block(dataset, tmp_path, case):
    pytest.importorskip("cplex")
    mineopt.export(case.read(dataset), tmp_path / "model.lp", case.formulation)
    assert solve_file("cplex", tmp_path / "model.lp") == pytest.approx(case.mip, rel=1e-6)


def test_a_fixed_block_leaves_a_narrow_limit_room_to_mine_nothing(tmp_path):
    def rules(model, mine):
        model.sent_by[0, "mill", 2].fix(1)

    study = column_study(mining__tonnes={"max": 300})
    mineopt.export(study, tmp_path / "m.lp", rules=rules)
    assert "#sum" in (tmp_path / "m.lp").read_text()
    best = mineopt.solve(study, method="mip", rules=rules).objective
    assert solve_file("highs", tmp_path / "m.lp") == pytest.approx(best)


@pytest.mark.parametrize(("name", "kind"), [("upit", "lp"), ("cpit", "mps"), ("pcpsp", "lp")])
def test_minelib_models_are_read_back(tmp_path, name, kind, backend_name):
    source = write_minelib(tmp_path, name)
    mineopt.export(source, tmp_path / f"m.{kind}")
    assert solve_file(backend_name, tmp_path / f"m.{kind}") == pytest.approx(
        mineopt.solve(source).objective
    )


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("negate", [False, True])
def test_the_sense_and_the_constant_survive(dataset, tmp_path, kind, negate, backend_name):
    model = mineopt.build(dataset("tiny-gold"), "period-by-period")
    model.objective.expr += 12_345.678
    value = solve_model(model, open_backend("highs")).objective
    written = mineopt.export(model, tmp_path / f"m.{kind}", negate=negate)
    assert written["sense"] == ("minimise" if negate else "maximise")
    assert solve_file(backend_name, written["file"]) == pytest.approx(
        -value if negate else value, rel=1e-9
    )


@pytest.mark.parametrize("kind", FORMATS)
def test_any_destination_name_is_safe_and_explained(tmp_path, kind, backend_name):
    study = write_dataset("tiny-complex", tmp_path)
    for old, new in zip(mineopt.read(study).destinations, NAMES, strict=True):
        edit(study, f"[destinations.{old}]", f"[destinations.{json.dumps(new)}]")
    mineopt.export(study, tmp_path / f"m.{kind}", relax=True)
    assert solve_file(backend_name, tmp_path / f"m.{kind}") == pytest.approx(CASES[8].lp, rel=1e-6)
    text = (tmp_path / f"m.{kind}").read_text("ascii")
    assert 'mill_no_1_2 stands for "mill no. 1"' in text
    assert "destination_tonnes.maximum(mill_no_1_2,1,1)" in text


@pytest.mark.parametrize("kind", FORMATS)
def test_a_gzipped_file_holds_the_plain_one_and_has_a_bound(tiny, kind):
    plain, packed = tiny.with_name(f"m.{kind}"), tiny.with_name(f"m.{kind}.gz")
    mineopt.export(tiny, plain)
    mineopt.export(tiny, packed)
    assert gzip.decompress(packed.read_bytes()) == plain.read_bytes()
    assert mineopt.bound(packed).bound == pytest.approx(28_933.6618)
    assert not list(tiny.parent.glob(".*"))


def test_names_that_read_as_keywords_are_changed(tmp_path, backend_name):
    model = pyo.ConcreteModel()
    for name in ("free", "end", "inf1", "e2", "st"):
        model.add_component(name, pyo.Var(bounds=(-1, 2)))
    total = sum(model.component_data_objects(pyo.Var))
    model.bounds = pyo.Constraint(expr=(-3, total, 4))
    model.cost = pyo.Objective(expr=total + 1)
    for kind in FORMATS:
        mineopt.export(model, tmp_path / f"m.{kind}")
        assert solve_file(backend_name, tmp_path / f"m.{kind}") == pytest.approx(-2)


def test_a_wrong_suffix_is_refused(tiny):
    with pytest.raises(InputError, match=r"must end in \.lp or \.mps"):
        mineopt.export(tiny, tiny.with_name("model.txt"))
