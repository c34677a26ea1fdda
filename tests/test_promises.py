"""What has been released keeps working.

`released/interface.txt` may gain lines, and never lose one. `released/format-N` holds a study and
its result as that version wrote them, and never changes.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import pandas as pd
import pytest
import typer
import xarray as xr

import mineopt
from mineopt import InputError
from mineopt.cli.app import app
from mineopt.runtime.versions import FORMAT_VERSION, RESULT_VERSION

RELEASED = Path(__file__).parent / "released"


def interface():
    for name in mineopt.__all__:
        item = getattr(mineopt, name)
        yield name
        if inspect.isfunction(item) or item is mineopt.Study:
            for at, each in enumerate(inspect.signature(item).parameters.values()):
                place = at if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
                default = "" if each.default is each.empty else f"={each.default!r}"
                yield f"{name}({place}: {each.name}{default})"
        elif dataclasses.is_dataclass(item):
            members = {*(field.name for field in dataclasses.fields(item)), *dir(item)}
            yield from (f"{name}.{member}" for member in sorted(members) if member[0] != "_")
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"mineopt {name} {flag}" for each in command.params for flag in each.opts)


def test_the_public_api_and_the_flags_are_those_pinned():
    assert set(interface()) == set((RELEASED / "interface.txt").read_text().splitlines())


@pytest.mark.parametrize("version", range(1, RESULT_VERSION + 1))
def test_each_released_format_opens_whole(version, tmp_path):
    folder = RELEASED / f"format-{version}"
    result = mineopt.load(folder)
    for schedule in (result, folder / "schedule.csv"):
        checked = mineopt.check(folder / "study.toml", schedule)
        assert checked.objective == pytest.approx(result.objective)
    stored = result.production.drop_vars("pile_assumed_value")
    xr.testing.assert_allclose(checked.production[list(stored)], stored)
    assert result.prices.sizes["period"] == 3
    assert mineopt.save(result, tmp_path)[-1].name == "report.html"


@pytest.mark.parametrize("release", sorted(path.name for path in RELEASED.glob("format-*-*")))
def test_each_releases_result_says_today_what_it_said_then(release, tmp_path):
    folder = RELEASED / release
    result = mineopt.load(folder)
    then = json.loads((folder / "summary.json").read_text("utf-8"))
    assert {key: result.summary()[key] for key in then} == then
    assert mineopt.check(folder / "study.toml", result).objective == pytest.approx(result.objective)
    assert mineopt.save(result, tmp_path)[-1].name == "report.html"
    for name in ("schedule.csv", "production.csv"):
        old = pd.read_csv(folder / name)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name)[old.columns], old)


@pytest.mark.parametrize("release", sorted(path.name for path in RELEASED.glob("format-1*")))
def test_the_figures_of_an_old_results_limits_are_moved_and_none_is_lost(release):
    result = mineopt.load(RELEASED / release)
    checked = mineopt.check(RELEASED / release / "study.toml", result)
    xr.testing.assert_allclose(result.limits[list(checked.limits)], checked.limits)
    assert "target" not in result.production.dims
    assert result.history["incumbent"][-1] == pytest.approx(result.objective)


def test_a_newer_version_asks_for_an_upgrade():
    newer = {"format_version": FORMAT_VERSION + 1, "some_new_key": 1}
    with pytest.raises(InputError, match=r"has format version .* upgrade mineopt"):
        mineopt.read(RELEASED / "format-1" / "study.toml", newer)
