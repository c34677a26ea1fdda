import ast
import graphlib
import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

import mineopt
from mineopt.cli.app import app

ROOT = Path(__file__).parent.parent
FOLDERS = ("mineopt", "models", "decomposition", "heuristics", "datasets")
MAY_IMPORT = {
    "runtime": "",
    "mine": "runtime",
    "problem": "runtime mine",
    "evaluation": "runtime mine",
    "backends": "runtime",
    "datasets": "runtime",
    "results": "runtime mine problem evaluation",
    "io": "runtime mine evaluation results",
    "report": "runtime mine results",
    "decomposition": "runtime mine problem backends results",
    "models": "runtime mine problem evaluation backends",
    "heuristics": "runtime mine problem evaluation backends results models decomposition",
    "api": "runtime mine problem evaluation backends results models decomposition heuristics "
    "io report datasets",
}


def name_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return (
        ".".join(("mineopt", *parts))
        .replace("mineopt.mineopt", "mineopt")
        .removesuffix(".__init__")
    )


MODULES = {name_of(path): path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")}


def imports_of(path):
    """Our own modules, wherever the import stands: in a function, or for type checking alone."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in MODULES else node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


# The top of the package only names the public functions, and imports them on first use.
IMPORTS = {
    name: {each for each in imports_of(path) if each.startswith("mineopt.")}
    for name, path in MODULES.items()
    if name != "mineopt"
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_go_one_way(package):
    own = [name for name in IMPORTS if name.split(".")[1] == package]
    assert own
    allowed = {package, *MAY_IMPORT[package].split()}
    assert not [(a, b) for a in own for b in IMPORTS[a] if b.split(".")[1] not in allowed]


def test_every_package_has_its_place():
    assert {name.split(".")[1] for name in IMPORTS} == {*MAY_IMPORT, "cli", "__main__"}


def test_there_is_no_circle_among_modules():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


def test_an_init_file_only_names_things():
    for name, path in MODULES.items():
        if path.name == "__init__.py" and name != "mineopt":
            kinds = {type(node) for node in ast.parse(path.read_text("utf-8")).body}
            assert kinds <= {ast.Expr, ast.Import, ast.ImportFrom, ast.Assign}, name


def test_the_evaluator_keeps_its_own_reading_of_the_economics():
    for path in (ROOT / "mineopt" / "evaluation").glob("*.py"):
        assert not re.search(
            r"economics|mine\.values|values_in|best_routing", path.read_text("utf-8")
        )


def test_algorithms_never_ask_where_a_mine_came_from():
    for name, path in MODULES.items():
        if re.match(r"mineopt\.(problem|evaluation|decomposition|heuristics|models\.\w+\.)", name):
            assert not re.search(r"\bStudy\b|\.minelib\b", path.read_text("utf-8")), name


def test_each_function_and_command_has_a_file_of_its_name():
    def files(folder):
        return {path.stem for path in (ROOT / "mineopt" / folder).glob("[a-z]*.py")}

    assert files("api") == {name for name in mineopt.__all__ if name.islower()}
    assert files("cli") == {*typer.main.get_command(app).commands, "app", "main"}


def test_the_ultimate_pit_does_not_wait_for_pyomo():
    code = "import sys, mineopt; mineopt.pit, mineopt.read; assert 'pyomo' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {name_of(path.parent / "__init__.py") for path in MODULES.values()}
    assert found == set(listed)


def test_every_public_name_resolves_and_is_documented():
    assert all(inspect.getdoc(getattr(mineopt, name)) for name in mineopt.__all__)
    assert not hasattr(mineopt, "no_such_name")
