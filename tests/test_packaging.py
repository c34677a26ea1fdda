"""The package as a user installs it. Nothing here needs the network."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
FOLDERS = ("mineopt", "models", "decomposition", "heuristics", "datasets")


def call(*command, cwd, **environment):
    done = subprocess.run(
        [str(part) for part in command],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def install(source, target):
    options = ("--no-deps", "--no-build-isolation", "--no-index", "--target", target)
    call(sys.executable, "-m", "pip", "install", *options, source, cwd=target.parent)
    return target


def contents(site):
    files = (site / "mineopt").rglob("*")
    return {
        p.relative_to(site): p.read_bytes() for p in files if p.is_file() and p.suffix != ".pyc"
    }


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy, so that building leaves nothing in the checkout."""
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / file, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built by way of the source distribution."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def site(wheel, tmp_path_factory):
    return install(wheel, tmp_path_factory.mktemp("wheel") / "site")


def test_the_wheel_holds_every_file_under_one_name(wheel, source):
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {
        "mineopt/" + path.relative_to(source).as_posix().removeprefix("mineopt/")
        for folder in FOLDERS
        for path in (source / folder).rglob("*")
        if path.is_file() and path.suffix != ".pyc"
    }


def test_the_installed_demo_runs_elsewhere_and_says_that_it_compiles(site, tmp_path):
    command = next(site.glob("*/mineopt*" if os.name == "nt" else "bin/mineopt"))
    done = call(
        command,
        "demo",
        "--method=bz-round",
        "--json",
        cwd=tmp_path,
        PYTHONPATH=str(site),
        NUMBA_CACHE_DIR=str(tmp_path / "cache"),
    )
    summary = json.loads(done.stdout)
    assert summary["feasible"]
    assert summary["objective"] > 0
    assert (tmp_path / "mineopt-demo" / "report.html").is_file()
    assert "Compiling" in done.stderr
    assert (tmp_path / "mineopt-demo" / "schedule.csv").is_file()


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_installs_the_same_files_as_the_wheel(source, site, tmp_path):
    call("git", "init", cwd=source)
    call("git", "add", ".", cwd=source)
    identity = (
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    )
    call("git", *identity, "commit", "-m", "test", cwd=source)
    assert contents(install(f"git+{source.as_uri()}", tmp_path / "site")) == contents(site)


def test_python_started_in_a_checkout_finds_the_four_outer_folders(source, site):
    code = "from mineopt import datasets, decomposition, heuristics, models; print(models.__file__)"
    done = call(sys.executable, "-B", "-c", code, cwd=source, PYTHONPATH=str(site))
    assert Path(done.stdout.strip()).resolve() == (source / "models" / "__init__.py").resolve()
