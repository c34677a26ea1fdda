"""The quick size of each paper's experiments."""

import subprocess
import sys

import pandas as pd
import pytest

import mineopt
from tests.support.commands import ROOT

WRITTEN = {
    "brika-2018": ({"bounds": 2, "stages": 8}, ["grades"]),
    "brika-2019": ({"instances": 10, "pile-limits": 4}, ["gains", "piles"]),
    "silva-2014": ({"runs": 4, "stages": 12}, ["risk-profiles"]),
    "period-by-period": ({"instances": 9}, ["npv"]),
    "lamghari-2015": ({"stages": 6, "operators": 21, "npv": 22}, ["operators", "risk-profiles"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("paper", WRITTEN)
def test_the_quick_experiments_write_their_tables_and_figures(paper, tmp_path):
    command = [sys.executable, "-m", "experiments", paper, "--out", str(tmp_path)]
    command += ["--time-limit", "2"]
    subprocess.run(command, cwd=ROOT, check=True)
    tables, figures = WRITTEN[paper]
    for name, rows in tables.items():
        table = pd.read_csv(tmp_path / paper / f"{name}.csv")
        assert len(table) >= rows
        assert "Gap" not in table or table["Gap"].dropna().ge(0).all()
        assert table[["Seed", "Threads", "Time limit"]].eq([0, 1, 2]).all(axis=None)
        assert set(table["Version"]) == {mineopt.__version__}
    for name in figures:
        assert (tmp_path / paper / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_bound_that_has_not_converged_is_not_called_the_lp(dataset):
    from experiments.output import outcome, stage_rows

    result = mineopt.solve(dataset("tiny-iron"), method="bz-tabu", work_limit=1)
    assert stage_rows(result)[0]["Stage"] == outcome(result)["Against"] == "LP"
    result = mineopt.solve(dataset("tiny-iron"), method="bz-tabu", work_limit=0.005)
    assert stage_rows(result)[0]["Stage"] == outcome(result)["Against"] == "bound, not converged"
