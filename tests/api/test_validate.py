import math

import numpy as np
import pytest

import mineopt
from mineopt import InputError, Validation
from mineopt.decomposition.closure.sampling import cut_down
from mineopt.results.validation import Answer
from mineopt.runtime.clock import Clock
from tests.support.mines import column_study


def test_the_four_rows_of_a_tiny_case(dataset):
    summary = mineopt.validate(dataset("tiny-gold"), "conventional").summary()
    figures = [summary[name] for name in ("bz", "lp", "mip", "heuristic")]
    assert figures == pytest.approx([86_583.9674] * 2 + [78_144.1473] * 2)
    assert summary["integrality_gap"] == pytest.approx(1 - 78_144.1473 / 86_583.9674)
    assert summary["verdict"] == "consistent"


@pytest.mark.parametrize(
    ("name", "answer", "verdict"),
    [
        ("bz", Answer("optimal", 99, 99), "contradiction"),
        ("bz", Answer("optimal", 101, 101), "contradiction"),
        ("bz", Answer("time_limit", 70, 120), "consistent"),
        ("heuristic", Answer("finished", 91, 100), "contradiction"),
        ("heuristic", Answer("optimal", 85, 85), "contradiction"),
        ("mip", Answer("infeasible", None, -math.inf), "contradiction"),
        ("mip", Answer("time_limit", 60, 95), "consistent"),
        ("mip", Answer("time_limit", None, 95), "incomplete"),
        ("mip", Answer("optimal", 85, 90, fault="claims too much"), "contradiction"),
    ],
)
def test_the_verdict(name, answer, verdict):
    lp = Answer("optimal", 100, 100)
    rows = {
        "bz": lp,
        "lp": lp,
        "mip": Answer("optimal", 90, 90),
        "heuristic": Answer("finished", 80, 100),
    }
    assert Validation("cpit", "highs", 9, rows | {name: answer}).verdict == verdict


def test_an_infeasible_study_is_no_contradiction():
    assert mineopt.validate(column_study(mining__tonnes={"min": 250})).verdict == "infeasible"


def test_a_large_study_is_refused_unless_it_is_cut_down(dataset):
    study = mineopt.read(dataset("copper-22k"), {"periods": 3})
    with pytest.raises(InputError, match="--max-blocks"):
        mineopt.validate(study, time_limit=5)
    found = mineopt.validate(study, "conventional", max_blocks=25)
    assert (found.blocks, found.verdict) == (25, "consistent")
    assert found.figure("mip") > 0


def test_a_cut_keeps_indirect_precedence_and_scales_amounts_but_not_grades(dataset):
    study = mineopt.read(dataset("copper-5k"))
    small = cut_down(study, 200, 0, Clock())
    block, above = small.precedence.arcs()
    assert len(block) > 200
    assert (small.blocks["z"].values[above] > small.blocks["z"].values[block]).all()
    mill = small.destinations["mill"]
    share = mill.tonnes.upper(6) / 1_500_000
    assert np.allclose(small.settings.mining.tonnes.upper(6), 5_000_000 * share)
    assert 200 / study.n_blocks <= share[0] < 0.5
    assert (mill.grades["As"].upper(6) == 150).all()
