"""Arcs with a lag, and blocks with a release, in every part that reads the precedence."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mineopt
from mineopt import InfeasibleError
from tests.support.mines import (
    arrays_of,
    column_study,
    complexes,
    mines,
    money_scale,
    studies,
    tune_auto,
    with_lags,
)

OPTIONS = {"alns": {"iterations": 20}}


def lagged(study, lag):
    arcs = study.precedence.arcs()
    return study.altered(precedence=study.precedence.with_arcs(*arcs, np.full(len(arcs[0]), lag)))


def test_a_lag_of_one_puts_the_lower_block_off():
    study = lagged(column_study(), 1)
    assert mineopt.solve(column_study()).objective == pytest.approx(3100 / 1.25)
    assert mineopt.solve(study).objective == pytest.approx(700 / 1.25 + 2400 / 1.25**2)
    together = pd.DataFrame({"block": [0, 1], "period": 2, "destination": "mill"})
    (violation,) = mineopt.check(study, together).violations
    assert "and not 1 or more periods earlier" in violation.message


def test_a_lag_past_the_last_period_keeps_the_block_in_the_ground():
    assert mineopt.solve(lagged(column_study(), 2)).blocks_mined == 1


@pytest.mark.slow
@given(with_lags(mines))
def test_bz_equals_the_direct_lp_and_auto_the_mip(mine):
    tolerance = 1e-7 * money_scale(arrays_of(mine))
    try:
        best = mineopt.solve(mine, method="mip", gap=0)
    except InfeasibleError:
        return
    assert best.feasible
    direct = mineopt.bound(mine, method="lp", encoding="at").bound
    assert mineopt.bound(mine, gap=1e-9).bound == pytest.approx(direct, abs=tolerance)
    assert mineopt.solve(mine).objective == pytest.approx(best.objective, abs=tolerance, rel=2e-6)


@settings(max_examples=30)
@given(
    st.one_of(
        st.tuples(with_lags(complexes()), st.just("smsc"), st.just("alns")),
        st.tuples(with_lags(studies(hard=False)), st.just("multi-element"), st.just("bz-tabu")),
        st.tuples(with_lags(studies(hard=False)), st.just("period-by-period"), st.just("mip")),
        st.tuples(
            with_lags(studies(hard=False, piles="pooled")),
            st.just("grade-stockpile"),
            st.just("network-flow"),
        ),
    )
)
@pytest.mark.slow
def test_the_published_methods_keep_them(drawn):
    study, formulation, method = drawn
    assert mineopt.solve(study, formulation, method=method, **OPTIONS.get(method, {})).feasible


@pytest.mark.slow
def test_they_hold_through_nested_pits_branching_and_annealing(dataset, monkeypatch):
    tune_auto(monkeypatch, most_effort=0.5)
    study = mineopt.read(dataset("copper-5k"))
    z = study.blocks["z"].values
    block, above = study.precedence.arcs()
    deep = z[block] < np.median(z)
    study = study.altered(precedence=study.precedence.with_arcs(block, above, 1 * deep))
    result = mineopt.solve(study)
    assert result.feasible
    assert result.gap < 0.05
    assert result.lp_bound < mineopt.bound(dataset("copper-5k")).bound
