"""A rule that is written once in Pyomo holds in BZ, the searches, the evaluator and the MIP."""

import json
import pickle
import re
from functools import partial
from importlib.metadata import EntryPoint

import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mineopt
from mineopt import InfeasibleError, InputError
from mineopt.api.common.formulations import formulate
from mineopt.api.common.schedules import shares_from
from mineopt.backends import Status, open_backend
from mineopt.models import registry
from mineopt.models.compiler import block_rows
from mineopt.models.encodings.schedules import decision_levels, decision_variables
from tests.support.commands import run
from tests.support.mines import arrays_of, column_study, formulated, seeds, studies, study_scale
from tests.support.models import solve_model
from tests.support.rules import KINDS, random_rules

ruled_mines = st.one_of(st.tuples(studies(), st.just("multi-element")), formulated)
kinds = st.lists(st.sampled_from(KINDS), min_size=1, max_size=3, unique=True)


def agree_under_rules(case, seed, chosen):
    (study, name), rules = case, random_rules(seed, chosen)
    try:
        formulate(study, name)[1].prepare(study)
    except InputError:
        assume(False)
    options = {"iterations": 1} if name == "grade-stockpile" else {}
    try:
        found = mineopt.validate(study, name, rules=rules)
    except InfeasibleError:
        assume(False)
    assert not found.contradictions
    if found.verdict == "infeasible":
        return
    tolerance = 2e-6 * (study_scale(study) + abs(found.figure("lp")))
    assert found.figure("bz") == pytest.approx(found.figure("lp"), abs=tolerance)
    assert found.figure("heuristic") <= found.figure("mip") + tolerance
    assert found.figure("mip") <= found.figure("bz") + tolerance

    result = mineopt.solve(study, name, rules=rules, **options)
    assert result.objective == pytest.approx(found.figure("mip"), abs=tolerance)
    model = mineopt.build(study, name, rules=rules)
    mine = formulate(study, name)[1].prepare(study)
    for variable, level in decision_levels(model, mine, shares_from(result, mine)):
        assert not variable.fixed or variable.value == level
        variable.fix(level)
    for own, level in result.variables.items():
        model.find_component(own).fix(level)
    model.anything = pyo.Var(bounds=(0, 0))
    model.objective.expr += model.anything
    with open_backend("highs") as backend:
        held = solve_model(model, backend)
    assert held.status is Status.OPTIMAL
    assert held.bound == pytest.approx(result.objective, abs=tolerance)


@settings(max_examples=6)
@given(ruled_mines, seeds, kinds)
def test_every_way_agrees_under_random_rules(case, seed, chosen):
    agree_under_rules(case, seed, chosen)


@pytest.mark.slow
@settings(max_examples=60)
@given(ruled_mines, seeds, kinds)
def test_every_way_agrees_under_many_more_rules(case, seed, chosen):
    agree_under_rules(case, seed, chosen)


def sink_slowly(model, mine, left="mined_by"):
    @model.Constraint(model.arcs, model.periods)
    def sinking(model, block, above, t):
        return getattr(model, left)[block, t] <= (model.mined_by[above, t - 1] if t > 1 else 0)


@pytest.mark.parametrize("left", ["mined_by", "mined_at"])
def test_a_rule_between_blocks_becomes_arcs_with_a_lag(dataset, monkeypatch, left):
    monkeypatch.setattr(block_rows, "MANY", 1)
    rules = partial(sink_slowly, left=left)
    mine, chosen = formulate(dataset("tiny-gold"), "conventional", rules)
    plain, problem = arrays_of(mine, "conventional"), chosen.arrays(chosen.prepare(mine))
    assert (problem.n_rows, problem.precedence.timed) == (plain.n_rows, True)
    exact = mineopt.solve(mine, "conventional", method="mip", rules=rules)
    assert mineopt.solve(mine, "conventional", rules=rules).objective == pytest.approx(
        exact.objective
    )


def test_a_rule_over_totals_makes_no_block_variable(dataset):
    made = []

    def rules(model, mine):
        model.cap = pyo.Constraint(expr=model.total_metal["Cu", "mill", 1, 2] <= 1e7)
        made.append(len(decision_variables(model)))

    found = mineopt.bound(dataset("copper-5k"), rules=rules)
    assert made == [0]
    assert found.prices["dual"].sel(constraint="cap") > 0
    assert found.solution["mined_by"].sizes == {"block": 4608, "period": 6}
    assert pickle.loads(pickle.dumps(found)).solution.equals(found.solution)


def test_rules_that_edit_the_slopes_get_the_whole_model(caplog):
    def tunnel(model, mine):
        model.slope.deactivate()
        model.keep = pyo.Constraint(expr=model.mined_by[0, 2] == 0)

    result = mineopt.solve(column_study(), rules=tunnel)
    assert (result.feasible, result.objective) == (True, pytest.approx(2400 / 1.25))
    assert "need the whole model" in caplog.text
    with pytest.raises(InputError, match=r"model\.slope.*--method mip"):
        mineopt.solve(column_study(), rules=tunnel, method="bz-round")


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_a_nonlinear_rule_is_refused_by_its_name(method):
    def rules(model, mine):
        model.squared = pyo.Constraint(expr=model.total_mined[1, 1] * model.total_mined[2, 1] <= 9)

    with pytest.raises(InputError, match=r"not a linear model.*squared"):
        mineopt.solve(column_study(), rules=rules, method=method)


def test_rules_that_cannot_hold_are_named():
    def rules(model, mine):
        model.eager = pyo.Constraint(expr=model.total_mined[1, 1] >= 250)

    with pytest.raises(InfeasibleError, match=r"eager.*mining\.tonnes|mining\.tonnes.*eager"):
        mineopt.solve(column_study(mining__tonnes={"max": 200}), rules=rules)


def test_period_by_period_refuses_rules(dataset):
    with pytest.raises(InputError, match=r"period-by-period.*rules"):
        mineopt.solve(dataset("tiny-gold"), "period-by-period", rules=sink_slowly)


HIRING = """\
import pyomo.environ as pyo

def rules(model, mine):
    model.hired = pyo.Var(within=pyo.Binary)
    model.fleet = pyo.Constraint(expr=model.total_mined[1, 1] <= 3000 + 9000 * model.hired)
    model.objective.expr -= 100 * model.hired
"""


@pytest.mark.slow
def test_a_rules_file_serves_every_command(dataset, tmp_path):
    (file := tmp_path / "hiring.py").write_text(HIRING)
    study, value = dataset("tiny-gold"), pytest.approx(78_144.1473 - 100)

    def summary(*arguments):
        done = run(*arguments, "--formulation", "conventional", "--rules", file, "--json")
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    solved = summary("solve", study, "--out", tmp_path / "out")
    assert (solved["objective"], solved["variables"]) == (value, {"hired": 1})
    assert mineopt.load(tmp_path / "out").variables == {"hired": 1}
    assert summary("check", study, tmp_path / "out" / "schedule.csv")["objective"] == value
    assert summary("bound", study)["bound"] < 86_583
    assert summary("validate", study)["mip"] == value
    summary("export", study, "-o", tmp_path / "m.lp")
    assert "fleet:" in (tmp_path / "m.lp").read_text()
    table = mineopt.compare(study, formulations=["conventional"], rules=file).table
    assert table["objective"].tolist() == [value]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3000 +", "3000 + +)", r"hiring.py, line 5: SyntaxError"),
        ("total_mined[1, 1]", "total_mined[9, 1]", r"hiring.py, line 5: KeyError.*total_mined"),
        ("total_mined[1, 1]", "total([1], 1)", r"hiring.py, line 5: model.total.*shape"),
        ("100 *", "cost *", r"hiring.py, line 6: NameError.*cost"),
        ("import pyomo.environ", "import pyomo.nothing", r"hiring.py, line 1: ModuleNotFound"),
        ("def rules", "def rule", r"hiring.py: needs a function rules"),
    ],
)
def test_an_error_in_a_rules_file_names_its_line(dataset, tmp_path, old, new, message):
    (file := tmp_path / "hiring.py").write_text(HIRING.replace(old, new))
    done = run("solve", dataset("tiny-gold"), "--rules", file)
    assert (done.exit_code, "Traceback" in done.stderr) == (2, False)
    assert re.search(message, " ".join(done.stderr.split()))


def test_a_packages_formulation_is_found(dataset, monkeypatch, caplog):
    group = "mineopt.formulations"
    entries = [
        EntryPoint("slow-sinking", f"{__name__}:sink_slowly", group),
        EntryPoint("broken", "no_such_package:rules", group),
    ]
    monkeypatch.setattr(registry, "entry_points", lambda group: entries)
    registry.load_plugins.cache_clear()
    own = mineopt.bound(dataset("tiny-gold"), "slow-sinking").bound
    assert own == mineopt.bound(dataset("tiny-gold"), "multi-element", rules=sink_slowly).bound
    assert "'broken' of no_such_package fails to load" in caplog.text
