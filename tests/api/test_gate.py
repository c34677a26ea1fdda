"""What may be called optimal, a bound, and the LP's value."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import mineopt
from mineopt import BackendError, MineoptError
from mineopt.backends.highs import Highs
from mineopt.heuristics.operators.whole_model import DirectOptions, solve_mip
from mineopt.heuristics.registry import HEURISTICS, Method
from mineopt.mine.shares import Shares
from tests.support.commands import run
from tests.support.files import FAULTS
from tests.support.mines import column_study

HARD_IRON = FAULTS / "numbers/hard-iron/study.toml"


def claiming(change):
    """Adds the method `claiming`, which solves the MIP and changes what it reports."""

    def run(job, _):
        return change(solve_mip(job, DirectOptions()), job)

    HEURISTICS["claiming"] = Method("claiming", "", ("conventional",), run)
    return {"formulation": "conventional", "method": "claiming"}


def test_an_open_gap_is_never_optimal():
    method = claiming(lambda found, _: found._replace(status="optimal", bound=2 * found.bound))
    assert mineopt.solve(column_study(), **method).status == "finished"


def test_an_infeasible_schedule_is_never_optimal():
    undercut = Shares.whole(np.array([-1, 0]), np.array([0, 0]))
    result = mineopt.solve(column_study(), **claiming(lambda f, _: f._replace(shares=undercut)))
    assert (result.status, result.feasible) == ("finished", False)


def test_an_objective_above_its_bound_is_an_error_and_the_schedule_is_kept(tmp_path):
    study = FAULTS / "base" / "study.toml"
    method = claiming(lambda found, _: found._replace(bound=found.bound - 100))
    with pytest.raises(MineoptError, match="above the bound"):
        mineopt.solve(study, **method)
    options = (f"--{name}={value}" for name, value in method.items())
    done = run("solve", study, *options, "--json", "--out", tmp_path / "out")
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (1, "error")
    assert mineopt.load(tmp_path / "out").bound == math.inf


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda found: replace(found, x=np.ones_like(found.x)), "misses a limit"),
        (lambda found: replace(found, bound=found.bound / 2), "above its bound"),
        (lambda found: replace(found, duals=2 * found.duals), "duals do not prove"),
    ],
)
def test_a_solvers_wrong_answer_is_caught_in_the_unscaled_model(dataset, monkeypatch, fault, cause):
    honest = Highs.solve
    monkeypatch.setattr(Highs, "solve", lambda *given: fault(honest(*given)))
    with pytest.raises(BackendError, match=cause):
        mineopt.bound(dataset("tiny-gold"), "conventional", method="lp")


def test_an_lp_that_did_not_converge_is_not_the_lp_bound(dataset):
    study = mineopt.read(dataset("tiny-gold"))
    rough = mineopt.solve(study, "conventional", method="bz-round", gap=0.5)
    assert rough.lp_bound is None
    assert rough.bound > 86_584
    assert mineopt.solve(study, "conventional", method="bz-round").lp_bound == pytest.approx(
        86_583.97
    )


def test_hard_minimums_and_grade_windows_keep_the_master_small(monkeypatch):
    from mineopt.decomposition.bz.master import Master

    sizes, solve = [], Master.solve
    monkeypatch.setattr(
        Master, "solve", lambda m, p, *rest: sizes.append(p.size) or solve(m, p, *rest)
    )
    found = mineopt.bound(HARD_IRON)
    assert (found.status, found.bound) == ("optimal", pytest.approx(537_188_779, rel=1e-6))
    assert max(sizes) < 1000


@pytest.mark.slow
def test_a_schedule_under_them_is_proven_within_one_percent():
    result = mineopt.solve(HARD_IRON, gap=0.01)
    assert (result.status, result.feasible) == ("optimal", True)


def test_a_material_that_no_block_happens_to_be_gets_a_warning(tmp_path, caplog):
    result = mineopt.solve(mineopt.generate("tiny-complex", tmp_path, seed=71), method="mip")
    assert result.objective == pytest.approx(83_922.26)
    assert "no block is of the material 'oxide_high'" in caplog.text
