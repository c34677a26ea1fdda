import json
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

import mineopt
from mineopt import InputError
from tests.support.cases import CASES
from tests.support.commands import ROOT, run
from tests.support.files import edit, write_dataset

BACKENDS = ["highs", "gurobi", "cplex"]


@pytest.mark.slow
def test_three_formulations_on_three_backends_give_their_reference_values(dataset, tmp_path):
    for package in ("gurobipy", "cplex"):
        pytest.importorskip(package)
    choices = (
        "--formulation",
        ",".join(case.formulation for case in CASES[:3]),
        "--backend",
        ",".join(BACKENDS),
    )
    done = run(
        "compare", dataset("tiny-iron"), *choices, "--method", "mip", "--out", tmp_path, "--json"
    )
    rows = json.loads(done.stdout)
    assert [row["backend"] for row in rows] == BACKENDS * 3
    assert [row["objective"] for row in rows] == pytest.approx(
        np.repeat([c.mip for c in CASES[:3]], 3)
    )
    assert [row["common_score"] for row in rows[3:]] == pytest.approx(
        [r["objective"] for r in rows[3:]]
    )
    assert rows[0]["common_score"] <= CASES[1].mip + 1e-3 < rows[0]["objective"]
    assert "not comparable" in (tmp_path / "comparison.html").read_text("utf-8")
    assert len(pd.read_parquet(tmp_path / "comparison.parquet")) == 9


@pytest.mark.slow
def test_a_failure_is_a_row_and_only_changed_runs_are_made_again(tmp_path):
    study, out = write_dataset("tiny-gold", tmp_path), tmp_path / "out"
    sweep = {"mining.cost": [1.0, 2.0], "name": ["=1+1"]}
    options = {"methods": ["mip", "alns"], "backends": "highs", "out": out, "workers": 1}
    first = mineopt.compare(study, "conventional", sweep=sweep, **options)
    table = first.table
    assert table["status"].tolist() == ["optimal", "error"] * 2
    assert "has no method 'alns'" in table["error"][1]
    assert table["objective"][0] > table["objective"][2]
    assert ",'=1+1," in (out / "comparison.csv").read_text()
    assert mineopt.load(out / table["run"][0]).objective == table["objective"][0]

    # Between them: one run kept, one changed by its key, and then one changed by the data.
    again = mineopt.compare(
        study, "conventional", sweep=sweep | {"mining.cost": [1.0, 3.0]}, **options
    )
    assert again.rows[0] == first.rows[0]
    assert again.rows[2]["run"] != first.rows[2]["run"]
    edit(study, "periods = 3", "periods = 2")
    changed = mineopt.compare(
        study, "conventional", sweep=sweep | {"mining.cost": [1.0]}, **options
    )
    assert changed.rows[0]["objective"] < first.rows[0]["objective"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backends": ["hihgs"]}, "did you mean 'highs'"),
        ({"sweep": {"mining.cots": [1, 2]}}, "did you mean 'cost'"),
        ({"time_limit": 5, "run_limit": 5}, "not both"),
        ({"seeds": []}, "at least one"),
    ],
)
def test_a_mistake_in_every_run_is_refused_at_once(tiny, options, message):
    with pytest.raises(InputError, match=message):
        mineopt.compare(tiny, **options)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_rows(dataset, tmp_path):
    distributed = pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1"]
            command += [
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                contact,
            ]
            child = stack.enter_context(subprocess.Popen([*command, *arguments], cwd=ROOT))
            stack.callback(child.kill)
            return child

        start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        client = stack.enter_context(distributed.Client(scheduler_file=str(contact), timeout=60))
        client.wait_for_workers(2, timeout=60)

        def kill_one(update):
            if update.detail.startswith("2 of"):
                workers[0].kill()

        options = {"methods": "mip", "seeds": [0, 1], "sweep": {"mining.cost": [1, 2, 3, 4]}}
        study = dataset("tiny-gold")
        remote = mineopt.compare(
            study, scheduler=client.scheduler.address, progress=kill_one, **options
        )
        assert workers[0].wait(30) < 0
    local = mineopt.compare(study, **options)
    assert remote.table["feasible"].tolist() == [True] * 8
    pd.testing.assert_frame_equal(
        remote.table.drop(columns="seconds"), local.table.drop(columns="seconds")
    )


@pytest.mark.parametrize(
    ("name", "formulation"),
    [("tiny-gold", "grade-stockpile"), ("tiny-complex", "smsc"), ("tiny-iron", "multi-element")],
)
@pytest.mark.slow
def test_both_plans_are_scored_on_seen_and_unseen_scenarios(tmp_path, name, formulation):
    study = mineopt.generate(name, tmp_path, scenarios=6)
    found = mineopt.uncertainty(study, formulation, holdout=4, method="mip", gap=0.02, out=tmp_path)
    seen, unseen = found.figures.values()
    plan = found.plans["stochastic"]
    assert mineopt.load(tmp_path / "stochastic").objective == plan.objective
    assert seen["stochastic"] == pytest.approx(plan.npv - plan.penalty)
    assert [each.production.sizes["scenario"] for each in found.plans.values()] == [1, 2]

    gains = -found.scores["score"].diff("plan").values[0, 2:]
    reach = 3.182446 * gains.std(ddof=1) / 2  # Student's t with three degrees of freedom
    assert unseen["gain_interval"] == pytest.approx([gains.mean() - reach, gains.mean() + reach])
    if formulation != "grade-stockpile":
        assert seen["mean"] <= plan.bound + 1e-6


def test_uncertainty_needs_scenarios_and_a_formulation_that_uses_them(tiny):
    with pytest.raises(InputError, match="conventional plans on the mean"):
        mineopt.uncertainty(tiny, "conventional")
    with pytest.raises(InputError, match="holdout must be 0, or 2 or more"):
        mineopt.uncertainty(tiny, holdout=1)


@pytest.mark.parametrize("limit", [1, None])
def test_a_cluster_with_no_workers_is_not_waited_for_for_ever(tiny, caplog, monkeypatch, limit):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("mineopt.api.common.workers.WORKER_SECONDS", 0.5)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        distributed.LocalCluster(n_workers=0, **local) as cluster,
        distributed.Client(cluster) as client,
        pytest.raises(InputError, match="has no workers"),
    ):
        mineopt.compare(tiny, scheduler=client, time_limit=limit)
    assert "waiting up to" in caplog.text
