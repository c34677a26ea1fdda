"""The whole model from arrays is the Pyomo model, row by row and name by name."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mineopt
from mineopt import InfeasibleError, InputError
from mineopt.api.common.formulations import formulate
from mineopt.backends import open_backend, streamed, writers
from mineopt.backends.formats import read_plain
from mineopt.models.encodings.schedules import decision_levels
from mineopt.models.formulation import build_model
from mineopt.models.whole import from_arrays
from mineopt.models.whole.model import PyomoModel
from mineopt.runtime.clock import Clock
from tests.support.cases import each_case
from tests.support.edits import random_edits
from tests.support.geometry import ruled_mines
from tests.support.mines import formulated, seeds, timed_mines
from tests.support.models import optimum_by_pyomo
from tests.support.rules import KINDS, random_rules
from tests.support.small_mines import small_mine

FORMULATIONS = (
    "upit", "cpit", "pcpsp", "conventional", "multi-element", "stockpile", "grade-stockpile",
    "smsc",
)  # fmt: skip
ENCODINGS = ("by", "at")
encodings = st.sampled_from(ENCODINGS)


def contents(whole):
    """The rows in order, the objective, and each variable's domain, all by name."""
    model = whole.streamed()
    names, columns, rows = model.column_names.to_pylist(), model.columns, {}
    costs = {names[j]: columns.value[j] for j in np.flatnonzero(columns.value)}
    for matrix, lower, upper, row_names in model.rows():
        for at, name in enumerate(row_names.to_pylist()):
            own = slice(*matrix.indptr[at : at + 2])
            terms = zip(matrix.indices[own], matrix.data[own], strict=True)
            sign = -1 if np.isinf(upper[at]) else 1  # Pyomo turns 0 <= x round
            limits = sorted([sign * lower[at], sign * upper[at]])
            rows[name] = limits, {names[j]: sign * a for j, a in terms}
    used = set(costs).union(*(terms for _, terms in rows.values()))
    domains = zip(names, columns.lower, columns.upper, columns.integer, strict=True)
    return rows, costs | {"": columns.offset}, {n: tuple(d) for n, *d in domains if n in used}


def assert_same_terms(found, wanted, name):
    noise = 1e-11 * max(map(abs, wanted.values()), default=1)
    for variable in found.keys() | wanted.keys():
        assert abs(found.get(variable, 0) - wanted.get(variable, 0)) <= noise, (name, variable)


def assert_equal(mine, formulation, encoding, rules=None):
    mine, chosen = formulate(mine, formulation, rules)
    mine = chosen.prepare(mine)
    first = chosen.first_equations
    model = build_model(first, mine, encoding) if first else chosen.model(mine, encoding)
    try:
        wanted = contents(PyomoModel(model, mine))
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            contents(chosen.whole(mine, encoding, Clock(), first=True))
        return
    whole = chosen.whole(mine, encoding, Clock(), first=True)
    assert isinstance(whole, from_arrays.ArrayModel)
    rows, costs, domains = contents(whole)
    assert sorted(rows) == sorted(wanted[0]) if rules else list(rows) == list(wanted[0])
    for name, (limits, terms) in wanted[0].items():
        assert rows[name][0] == pytest.approx(limits, rel=1e-12, abs=1e-9), name
        assert_same_terms(rows[name][1], terms, name)
    assert_same_terms(costs, wanted[1], "objective")
    assert all(domains[name] == wanted[2][name] for name in domains.keys() & wanted[2].keys())


@each_case()
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_tiny_cases_are_equal(dataset, case, encoding):
    assert_equal(case.read(dataset), case.formulation, encoding)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_formulation_is_equal(formulation, encoding):
    for seed in range(4):
        splits = seed % 2 == 1 and formulation not in ("grade-stockpile", "smsc")
        assert_equal(small_mine(seed, formulation, split_blocks=splits), formulation, encoding)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_first_model_of_a_sequence_is_equal(dataset, encoding):
    assert_equal(dataset("tiny-gold"), "period-by-period", encoding)


@given(formulated, encodings)
def test_random_studies_are_equal(drawn, encoding):
    assert_equal(*drawn, encoding)


@given(timed_mines, encodings)
def test_lags_and_releases_are_equal(mine, encoding):
    assert_equal(mine, None, encoding)


@given(ruled_mines(), encodings)
def test_widths_phases_and_sinking_rates_are_equal(mine, encoding):
    assert_equal(mine, None, encoding)


@given(seeds, st.sampled_from(["cpit", "grade-stockpile", "smsc"]), encodings)
def test_best_destinations_under_changing_prices_are_equal(seed, formulation, encoding):
    prices = np.random.default_rng(seed).permutation([900, 2000, 6000]).tolist()
    keys = {"periods": 3, "elements__Cu__price": prices, "blocks__latest": None}
    mine = small_mine(seed, formulation, fixed_destinations=True, **keys)
    assert_equal(mine, formulation, encoding)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_rules_are_equal(kind, encoding):
    for seed, formulation in enumerate(("multi-element", "stockpile", "smsc")):
        mine = small_mine(seed, formulation)
        assert_equal(mine, formulation, encoding, random_rules(seed, [kind]))


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("first", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_any_edit_keeps_the_optimum_of_the_built_model(formulation, first, tmp_path):
    for seed in range(2 * first, 2 + 8 * first):
        mine, rules = small_mine(seed, formulation), random_edits(seed)
        try:
            wanted = optimum_by_pyomo(mineopt.build(mine, rules=rules))
            mineopt.export(mine, tmp_path / "m.mps", rules=rules)
            found = mineopt.solve(tmp_path / "m.mps", method="mip", gap=0).objective
        except InfeasibleError:
            found = None
        except InputError:
            continue
        assert found == (wanted and pytest.approx(wanted, rel=1e-6, abs=1e-4)), seed


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_schedule_gives_the_models_levels_and_comes_back(formulation, encoding):
    mine, chosen = formulate(small_mine(2, formulation), formulation)
    whole = chosen.whole(mine := chosen.prepare(mine), encoding, Clock())
    outcome = whole.linear().solve(open_backend("highs"), 60)
    shares = whole.schedule(outcome.x)
    assert chosen.evaluate(mine, shares).objective == pytest.approx(outcome.objective)
    levels, model = whole.levels(shares), chosen.model(mine, encoding)
    known = ~np.isnan(levels)
    assert levels[known] == pytest.approx(outcome.x[known])
    assert known.sum() == len(list(decision_levels(model, mine, shares)))


@pytest.mark.parametrize("kind", [".lp", ".mps"])
def test_a_file_is_the_same_model_in_stretches_of_any_size(dataset, tmp_path, monkeypatch, kind):
    def written(name):
        mineopt.export(dataset("tiny-iron"), tmp_path / f"{name}{kind}", "stockpile")
        return read_plain((tmp_path / f"{name}{kind}").read_bytes(), kind, name).program

    whole = written("whole")
    for module in (streamed, writers, from_arrays):
        monkeypatch.setattr(module, "STRETCH", 90)
    monkeypatch.setattr(writers, "SORTED_AT_ONCE", 2000)
    parts = written("parts")
    assert (whole.matrix != parts.matrix).nnz == 0
    for name in ("value", "row_lower", "row_upper", "lower", "upper", "integer"):
        assert np.array_equal(getattr(whole, name), getattr(parts, name))
