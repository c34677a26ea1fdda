"""Each paper's search, on a few thousand blocks and with a fixed effort, must do its work."""

import pytest

import mineopt

pytestmark = pytest.mark.slow


def gaps(name, shape, folder, formulation, method, **options):
    study = mineopt.generate(name, folder, shape=shape, scenarios=3)
    result = mineopt.solve(study, formulation, method=method, threads=1, **options)
    stages = result.summary()["stages"]
    assert stages[-1 if stages[-1]["stage"] != "LP" else -2]["objective"] == pytest.approx(
        result.objective
    )
    assert sum(own["seconds"] for own in stages) <= result.seconds
    return {own["stage"]: own["gap"] for own in stages}


def test_the_tabu_search_closes_most_of_the_roundings_gap(tmp_path):
    found = gaps("iron-33k", (16, 16, 10), tmp_path, "multi-element", "bz-tabu", gap=1e-3)
    assert list(found) == ["LP", "rounding", "rounding heuristic", "tabu search"]
    assert found["tabu search"] < 0.05 < found["rounding heuristic"]


def test_the_network_flow_improves_its_start(tmp_path):
    found = gaps("gold-120k", (20, 16, 10), tmp_path, None, "network-flow", gap=1e-3)
    assert list(found) == ["start", "network flow", "LP"]
    assert found["network flow"] < min(0.93 * found["start"], 0.05)


def test_the_alns_improves_its_start(tmp_path):
    found = gaps("complex-2k", (16, 16, 8), tmp_path, None, "alns", iterations=4000)
    assert list(found) == ["LP", "start", "ALNS"]
    assert found["ALNS"] < min(0.9 * found["start"], 0.02)


@pytest.mark.parametrize(
    ("name", "method"),
    [("tiny-iron", "bz-tabu"), ("tiny-gold", "network-flow"), ("tiny-complex", "alns")],
)
def test_the_printed_variant_runs_and_its_stages_are_saved(name, method, tmp_path):
    study, options = mineopt.generate(name, tmp_path), {"iterations": 3} if method == "alns" else {}
    result = mineopt.solve(study, method=method, variant="paper", out=tmp_path / "out", **options)
    assert result.feasible
    assert result.stages.sizes["step"] >= 3
    assert mineopt.load(tmp_path / "out").summary()["stages"] == result.summary()["stages"]
