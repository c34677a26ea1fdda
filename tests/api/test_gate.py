"""What may be called optimal, a bound, and the LP's value."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import mineopt
from mineopt import BackendError, MineoptError
from mineopt.api import solve as solving
from mineopt.backends.highs import Highs
from mineopt.mine.shares import Shares
from tests.support.commands import run
from tests.support.files import FAULTS

HARD_IRON = FAULTS / "numbers/hard-iron/study.toml"


@pytest.fixture
def claiming(monkeypatch):
    """Makes the method change what it reports."""

    def claim(change):
        honest = solving._no_worse
        monkeypatch.setattr(solving, "_no_worse", lambda *given: change(honest(*given), given[1]))

    return claim


def test_an_open_gap_is_never_optimal(tiny, claiming):
    claiming(lambda found, _: found._replace(status="optimal", bound=2 * found.bound))
    assert mineopt.solve(tiny, method="mip").status == "finished"


def test_an_infeasible_schedule_is_never_optimal(tiny, claiming):
    def undercut(found, job):
        deepest = np.arange(job.mine.n_blocks) == job.mine.blocks["z"].values.argmin()
        return found._replace(shares=Shares.whole(deepest - 1, 0 * deepest))

    claiming(undercut)
    result = mineopt.solve(tiny, method="mip")
    assert (result.status, result.feasible) == ("finished", False)


def test_an_objective_above_its_bound_is_an_error_and_the_schedule_is_kept(
    tiny, claiming, tmp_path
):
    claiming(lambda found, _: found._replace(bound=found.bound - 1))
    with pytest.raises(MineoptError, match="above the bound"):
        mineopt.solve(tiny, method="mip")
    done = run("solve", tiny, "--method", "mip", "--json", "--out", tmp_path / "out")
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
    honest = Highs._solve
    monkeypatch.setattr(Highs, "_solve", lambda *given: fault(honest(*given)))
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


def test_a_material_that_no_block_happens_to_be_earns_a_warning(tmp_path, caplog):
    result = mineopt.solve(mineopt.generate("tiny-complex", tmp_path, seed=71), method="mip")
    assert result.objective == pytest.approx(83_922.26)
    assert "no block is of the material 'oxide_high'" in caplog.text
