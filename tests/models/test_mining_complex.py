"""The evaluator, the Pyomo models and the arrays of a mining complex, on random flowsheets."""

import math

import numpy as np
import pytest

import mineopt
from mineopt.evaluation import evaluate, worth
from mineopt.heuristics.search.mixed_lp import MixedLp
from mineopt.heuristics.search.reduced import Reduced
from mineopt.models.encodings.schedules import decision_levels
from mineopt.models.registry import FORMULATIONS
from tests.support.flowsheets import METALS, prepared, random_complex, random_plan
from tests.support.models import optimum_by_pyomo

COMPLEX = FORMULATIONS["mining-complex"]
SEEDS = pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 30))]
)


def plans(mine, seed, count=12):
    rng = np.random.default_rng(seed)
    return [(plan := random_plan(mine, rng), evaluate(mine, plan)) for _ in range(count)]


@pytest.mark.parametrize("seed", range(30))
def test_tonnes_and_metal_balance_at_every_destination(seed):
    mine = prepared(random_complex(seed))
    for _, scored in plans(mine, seed, 2):
        flows, production = scored.flows, scored.production
        if flows is None:
            continue
        content = (flows["tonnes"] * flows["grade"]).fillna(0)
        fed = (production["tonnes"] * production["grade"]).fillna(0)
        np.testing.assert_allclose(flows["tonnes"].sum("source"), production["tonnes"], atol=1e-7)
        np.testing.assert_allclose(content.sum("source"), fed, atol=1e-7)
        for name, place in mine.destinations.items():
            if not place.feeds:
                continue
            tonnes, metal = (
                each.sel(source=name).sum("destination") for each in (flows["tonnes"], content)
            )
            there = production.sel(destination=name)
            if pile := place.storage:
                opening = pile.initial * np.array([pile.initial_grades.get(e, 0) for e in METALS])
                stock = flows["stock"].sel(pile=name)
                np.testing.assert_allclose(
                    pile.initial + (there["tonnes"] - tonnes).cumsum("period"), stock, atol=1e-7
                )
                held = opening + (fed.sel(destination=name) - metal).cumsum("period")
                np.testing.assert_allclose(
                    held, (stock * flows["stock_grade"].sel(pile=name)).fillna(0), atol=1e-7
                )
                assert (stock >= 0).all()
                continue
            units = [element.metal_factor for element in mine.settings.elements.values()]
            np.testing.assert_allclose(metal * units, there["metal"], atol=1e-7)
            made = (
                there["tonnes"] * 0.6 if place.product.mass_yield else metal.sel(element="Cu") / 4
            )
            np.testing.assert_allclose(tonnes, made, atol=1e-7)


@SEEDS
def test_the_pyomo_model_equals_the_evaluator_at_any_plan(seed):
    study = random_complex(seed)
    mine, model = (
        prepared(study),
        mineopt.build(study, "mining-complex", encoding=["by", "at"][seed % 2]),
    )
    scored = sorted(plans(mine, seed, 30), key=lambda pair: not pair[1].feasible)
    for plan, evaluation in [*scored[:3], scored[-1]]:
        for variable, level in decision_levels(model, mine, plan):
            variable.setlb(level), variable.setub(level)
        for (t, link), level in np.ndenumerate(plan.link_shares if mine.flowsheet.shared else []):
            model.share[*mine.flowsheet.shared[link], t + 1].fix(level)
        expected = (
            pytest.approx(evaluation.objective, rel=1e-7, abs=1e-4) if evaluation.feasible else None
        )
        assert optimum_by_pyomo(model) == expected


@pytest.mark.parametrize("seed", range(16))
def test_the_arrays_at_fixed_shares_equal_the_evaluator(seed):
    mine = prepared(random_complex(seed))
    if not mine.flowsheet.shared:
        pytest.skip("this flowsheet divides nothing")
    traced = COMPLEX.arrays(mine)
    for plan, evaluation in plans(mine, seed):
        lp = MixedLp.under(traced, plan.link_shares, None)
        schedule = Reduced(mine, lp.problem, np.arange(mine.n_blocks)).schedule(plan)
        value, violation = lp.fitted_to(schedule).judged(schedule)
        assert (violation < 1e-6) == evaluation.feasible
        assert not evaluation.feasible or value == pytest.approx(
            evaluation.objective, rel=1e-7, abs=1e-4
        )


@SEEDS
def test_no_plan_beats_the_bound(seed):
    study = random_complex(seed)
    try:
        bound = mineopt.bound(study, "mining-complex").bound
    except mineopt.InfeasibleError:
        bound = -math.inf
    assert max(worth(each) for _, each in plans(prepared(study), seed, 30)) <= bound + 1e-3
    direct = mineopt.bound(study, "mining-complex", method="lp").bound
    assert direct == pytest.approx(bound, rel=1e-5, abs=1e-2)
    found = mineopt.solve(study, "mining-complex")
    assert found.feasible
    assert found.objective <= found.bound + 1e-3 <= bound + 1e-5 * abs(bound) + 1e-2


@pytest.mark.parametrize(
    "seed", [0, 3, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 4, 6, 7))]
)
def test_gurobi_proves_a_mixed_optimum_between_the_heuristic_and_the_bound(seed):
    pytest.importorskip("gurobipy")
    study = random_complex(seed, planning=False, periods=2, shape=(2, 1, 2), count=3)
    found = mineopt.validate(study, "mining-complex", backend="gurobi")
    assert found.verdict == "consistent"
    assert found.rows["mip"].status == "optimal"


@pytest.mark.parametrize("name", ["tiny-iron", "tiny-gold", "tiny-plan"])
def test_one_deposit_with_no_feeds_is_multi_element(dataset, name):
    study = mineopt.read(dataset(name))
    ours, theirs = (
        (
            mineopt.bound(study, each).bound,
            mineopt.solve(study, each, work_limit=0.1, without="mip").objective,
        )
        for each in ("mining-complex", "multi-element")
    )
    assert ours == theirs


@pytest.mark.parametrize(
    "formulation",
    [
        "upit",
        "cpit",
        "pcpsp",
        "conventional",
        "period-by-period",
        "multi-element",
        "stockpile",
        "grade-stockpile",
        "smsc",
    ],
)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 5))]
)
def test_deposits_and_plants_in_series_work_in_every_formulation(formulation, seed):
    study = random_complex(seed, mixing=False, planning=False)
    keys = study.settings.model_dump(exclude_unset=True)
    keys["destinations"]["d0"]["stockpile"] = {"cost": 0.1, "reclaim_cost": 0.3}
    if formulation in ("cpit", "pcpsp", "grade-stockpile"):  # which refuse these limits
        keys["elements"]["Cu"].pop("refining", None), keys.pop("limits", None)
        for name, place in keys["destinations"].items():
            place.pop("grades", None)
            if formulation == "grade-stockpile" and name != "d0":
                place.pop("tonnes", None)
    found = mineopt.validate(mineopt.Study(study.data, keys), formulation)
    assert (found.verdict, found.contradictions) == ("consistent", [])
    assert found.figure("bz") == pytest.approx(found.figure("lp"), rel=1e-5)
