"""The package as a user installs it. Nothing here needs the network."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("git"), reason="needs git")]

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
    """A repository with a copy of the package, so that building leaves nothing in the checkout."""
    copy, ignored = tmp_path_factory.mktemp("source"), shutil.ignore_patterns("__pycache__")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, symlinks=True, ignore=ignored)
    for file in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / file, copy)
    settings = ("user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false")
    git = ("git", *(part for setting in settings for part in ("-c", setting)))
    for command in (["init"], ["add", "."], ["commit", "-m", "test"]):
        call(*git, *command, cwd=copy)
    return copy


def test_the_wheel_the_sdist_and_a_git_url_install_every_file_and_run_the_demo(source, tmp_path):
    tracked = call("git", "ls-files", *FOLDERS, cwd=source).stdout.split()
    expected = {
        Path("mineopt", name.removeprefix("mineopt/")): (source / name).read_bytes()
        for name in tracked
        if not (source / name).is_symlink()
    }
    build = (sys.executable, "-m", "build", "--no-isolation", "--wheel", "--sdist")
    call(*build, "--outdir", tmp_path / "dist", source, cwd=tmp_path)
    packages = [*(tmp_path / "dist").iterdir(), f"git+{source.as_uri()}"]
    assert len(packages) == 3
    for number, package in enumerate(packages):
        (folder := tmp_path / str(number)).mkdir()
        site = install(package, tmp_path / "site")
        assert contents(site) == expected
        for path in site.rglob("*.py"):  # Numba then compiles for the first install alone
            os.utime(path, (0, 0))
        command = next(site.glob("*/mineopt*" if os.name == "nt" else "bin/mineopt"))
        place = {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = call(command, "demo", cwd=folder, **place)
        assert "Feasible; mines" in done.stdout
        assert (folder / "mineopt-demo" / "report.html").is_file()
        assert ("Compiling" in done.stderr) == (number == 0)
        shutil.rmtree(site)


def test_a_checkout_without_symbolic_links_finds_the_four_outer_folders(source, tmp_path):
    copy = Path(shutil.copytree(source, tmp_path / "checkout", symlinks=True))
    for folder in FOLDERS[1:]:  # as Git for Windows writes them
        (copy / "mineopt" / folder).unlink()
        (copy / "mineopt" / folder).write_text(f"../{folder}")
    code = "from mineopt import datasets, decomposition, heuristics, models; print(models.__file__)"
    done = call(sys.executable, "-B", "-c", code, cwd=copy)
    assert Path(done.stdout.strip()).resolve() == (copy / "models" / "__init__.py").resolve()
