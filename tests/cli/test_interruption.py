"""A real process, stopped in the middle of its search."""

import json
import os
import signal
import time
from contextlib import contextmanager

import pytest

import mineopt
from mineopt import InputError
from tests.support.commands import process, run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@contextmanager
def solving(study, out, stage, *options):
    with process("solve", study, "--time-limit", 3000, "--out", out, "--json", *options) as child:
        try:
            assert any(stage in line for line in child.stderr)
            yield child
        finally:
            child.kill()


def stop(child, how, study, out):
    child.send_signal(how)
    stdout, stderr = child.communicate(timeout=120)
    assert child.returncode == 130
    assert "Traceback" not in stderr
    summary, checked = json.loads(stdout), run("check", study, out / "schedule.csv", "--json")
    assert (summary["status"], checked.exit_code) == ("interrupted", 0)
    assert json.loads(checked.stdout)["objective"] == pytest.approx(summary["objective"])
    assert (out / "report.html").is_file()
    return summary


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_an_interrupt_saves_the_best_schedule_and_bound(dataset, tmp_path, how):
    with solving(dataset("copper-5k"), tmp_path, "annealing") as child:
        summary = stop(child, how, dataset("copper-5k"), tmp_path)
    assert 0 < summary["objective"] < summary["bound"]


@pytest.mark.slow
def test_so_it_does_during_a_solver_call(tmp_path):
    study = mineopt.generate("copper-5k", tmp_path, shape=(8, 8, 6))
    with solving(study, tmp_path / "out", "direct MIP", "--method", "mip") as child:
        time.sleep(1)
        stop(child, signal.SIGINT, study, tmp_path / "out")


@pytest.mark.slow
def test_after_a_kill_the_last_result_opens_and_the_search_goes_on_from_it(dataset, tmp_path):
    with solving(dataset("copper-5k"), tmp_path, "annealing") as child:
        while not (tmp_path / "result.nc").exists():
            assert child.poll() is None
            time.sleep(0.01)
    last = mineopt.load(tmp_path)
    assert (last.status, last.feasible) == ("running", True)
    again = mineopt.solve(dataset("copper-5k"), method="bz-round", start=tmp_path, out=tmp_path)
    assert again.objective >= last.objective
    assert not list(tmp_path.glob(".*"))


def test_files_that_are_not_ours_are_never_replaced(tiny, tmp_path):
    (tmp_path / "schedule.csv").write_text("mine")
    with pytest.raises(InputError, match=r"holds schedule\.csv, which mineopt did not write"):
        mineopt.solve(tiny, out=tmp_path, progress=lambda update: pytest.fail("it began"))
    assert (tmp_path / "schedule.csv").read_text() == "mine"


def test_a_new_result_leaves_no_file_of_the_last(tiny, tmp_path):
    mineopt.save(mineopt.pit(tiny, factors=[1]), tmp_path)
    mineopt.save(mineopt.pit(tiny), tmp_path)
    assert not (tmp_path / "pits.csv").exists()


@pytest.mark.slow
def test_a_direct_lp_stops_too(tmp_path):
    study = mineopt.generate("iron-5k", tmp_path, shape=(16, 16, 4), scenarios=4)
    with process("bound", study, "--method", "lp", "--solver-log", "-") as child:
        try:
            assert any("Iteration" in line for line in child.stderr)
            child.send_signal(signal.SIGINT)
            log = child.communicate(timeout=120)[1]
        finally:
            child.kill()
    assert child.returncode == 130
    assert "Optimal" not in log
