"""Published figures of MineLib and of two public grids."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mineopt

pytestmark = pytest.mark.slow

PITS = {
    "newman1": 26_086_899,
    "zuck_small": 1_422_726_898,
    "kd": 652_195_037,
    "mclaughlin_limit": 1_495_726_474,
}
LP = {
    "newman1.cpit": 24_486_184,
    "newman1.pcpsp": 24_486_549,
    "zuck_small.cpit": 854_190_400,
    "zuck_small.pcpsp": 905_878_300,
    "kd.cpit": 409_511_619,
    "kd.pcpsp": 410_891_003,
    "mclaughlin_limit.cpit": 1_078_988_000,
}
SOLUTIONS_OF_2012 = {
    "newman1.cpit": 23_483_671,
    "newman1.pcpsp": 23_658_230,
    "zuck_small.cpit": 788_652_600,
    "zuck_small.pcpsp": 872_372_967,
    "kd.cpit": 396_858_193,
    "kd.pcpsp": 406_871_207,
}


@pytest.fixture
def minelib(public_data):
    def find(name):
        folder = public_data / "minelib" / name.partition(".")[0]
        return next(folder.glob(name + "*"))

    return find


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("newman1.cpit", 24_176_865),
        ("kd.cpit", 409_106_632),
        ("mclaughlin_limit.cpit", 1_078_668_779),
        ("zuck_large.cpit", 57_277_015),
        ("newman1.pcpsp", 24_176_865),
        ("zuck_small.pcpsp", 899_000_000),
        ("kd.pcpsp", 410_000_000),
    ],
)
def test_our_kept_schedules_are_feasible_and_reach_the_published_values(minelib, name, least):
    scored = mineopt.check(
        minelib(name), Path(__file__).parents[2] / "benchmarks" / "records" / f"{name}.sol.gz"
    )
    assert scored.feasible
    assert round(scored.objective) >= least


@pytest.mark.parametrize("name", PITS)
def test_ultimate_pits(minelib, name):
    path = minelib(f"{name}.cpit" if name == "mclaughlin_limit" else f"{name}.upit")
    assert mineopt.pit(path).objective == pytest.approx(PITS[name], abs=0.5)


@pytest.mark.parametrize("name", LP)
def test_lp_bounds(minelib, name):
    assert mineopt.bound(minelib(name)).bound == pytest.approx(LP[name], rel=2e-6)


@pytest.mark.parametrize("name", ["newman1.pcpsp", "kd.cpit"])
def test_every_backend_gives_the_bound(minelib, name, backend_name):
    assert mineopt.bound(minelib(name), backend=backend_name).bound == pytest.approx(
        LP[name], rel=2e-6
    )


@pytest.mark.parametrize("name", [*SOLUTIONS_OF_2012, "newman1.upit", "zuck_small.upit", "kd.upit"])
def test_published_solutions_check(minelib, name):
    path = minelib(name)
    evaluation = mineopt.check(path, next(path.parent.glob(name.replace(".", "_") + "*.sol")))
    assert evaluation.feasible
    assert evaluation.objective == pytest.approx(
        SOLUTIONS_OF_2012.get(name) or PITS[path.stem], rel=1e-8
    )


@pytest.mark.parametrize("name", SOLUTIONS_OF_2012)
def test_auto_beats_the_solutions_of_2012(minelib, name):
    # The gap, like the absence of a time limit, keeps the outcome independent of the machine.
    gap = 0.9 * (1 - SOLUTIONS_OF_2012[name] / LP[name])
    result = mineopt.solve(minelib(name), gap=min(gap, 0.02), threads=2)
    assert result.feasible
    assert SOLUTIONS_OF_2012[name] < result.objective


def test_the_slope_rule_gives_the_arcs_of_kd(minelib):
    kd = mineopt.read(minelib("kd.upit"))
    table = pd.DataFrame({axis: kd.blocks[axis].values for axis in "xyz"}).assign(v=0)
    blocks = {"value": "v", "coordinates": "index", "size": [20, 20, 15]}
    study = mineopt.Study(table, blocks=blocks, slope={"angle": 45, "benches": 8})
    ours, theirs = (np.unique(mine.precedence.arcs(), axis=1) for mine in (study, kd))
    assert np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("name", "shape", "size", "blocks", "value"),
    [
        ("bauxite", [120, 120, 26], [1, 1, 1], 74_412, 28_416_592),
        ("mclaughlin", [140, 296, 68], [25, 25, 20], 294_805, 1_219_441_599),
    ],
)
def test_grid_pits(public_data, tmp_path, name, shape, size, blocks, value):
    study = tmp_path / "study.toml"
    study.write_text(
        "slope = { angle = 45, benches = 8 }\nblocks = { columns = ['v'], value = 'v' }"
    )
    file = public_data / "block-models" / f"{name}-values.dat.gz"
    result = mineopt.pit(
        mineopt.read(study, {"blocks.file": str(file), "blocks.shape": shape, "blocks.size": size})
    )
    assert (result.blocks_mined, result.objective, result.feasible) == (blocks, value, True)


def test_bz_finds_the_structure_of_an_exported_file(minelib, tmp_path):
    mineopt.export(minelib("newman1.cpit"), tmp_path / "newman1.mps")
    found = mineopt.bound(tmp_path / "newman1.mps")
    assert (found.method, found.structure.side_rows) == ("bz", 12)
    assert found.bound == pytest.approx(LP["newman1.cpit"], rel=2e-6)


@pytest.mark.parametrize("name", ["newman1.cpit", "kd.cpit"])
def test_period_by_period_is_feasible(minelib, name):
    result = mineopt.solve(minelib(name), "period-by-period", gap=1e-3)
    assert result.feasible
    assert SOLUTIONS_OF_2012[name] < result.objective < result.bound
