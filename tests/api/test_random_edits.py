"""Whatever a rule edits, `auto` refuses it or encloses the optimum of the built model."""

import math

import pytest

import mineopt
from mineopt import InfeasibleError, InputError
from mineopt.evaluation.findings import cash_flow
from tests.support.edits import random_edits
from tests.support.models import optimum_by_pyomo
from tests.support.small_mines import small_mine

FORMULATIONS = (
    "upit", "cpit", "pcpsp", "conventional", "multi-element", "stockpile", "grade-stockpile",
    "smsc",
)  # fmt: skip


def outcome(formulation, seed):
    """Checks one random edit, and says how `auto` took it."""
    splits = seed % 4 == 3 and formulation not in ("grade-stockpile", "smsc")
    mine, rules = small_mine(seed, formulation, split_blocks=splits), random_edits(seed)
    try:
        result = mineopt.solve(mine, rules=rules, threads=1)
    except InputError:
        return "refused"
    except InfeasibleError:
        assert optimum_by_pyomo(mineopt.build(mine, rules=rules)) is None, seed
        return "infeasible"
    optimum = optimum_by_pyomo(mineopt.build(mine, rules=rules))
    if optimum is None:
        assert not result.feasible, seed
        return "infeasible"
    slack = 1e-6 * max(abs(optimum), 1000)
    assert optimum < math.inf, seed
    assert result.bound >= optimum - slack, seed
    if not result.feasible:
        return "open"
    assert result.objective <= optimum + slack, seed
    assert cash_flow(result.production).mean(axis=1).sum() == pytest.approx(result.npv, abs=slack)
    return "optimal" if result.objective >= optimum - 2 * slack else "open"


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("first", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
def test_auto_refuses_an_edit_or_encloses_its_optimum(formulation, first):
    start = 100 * FORMULATIONS.index(formulation) + 6 * first
    outcomes = [outcome(formulation, seed) for seed in range(start, start + (6 if first else 4))]
    assert outcomes.count("optimal") >= len(outcomes) / 2
