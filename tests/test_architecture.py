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
from mineopt.backends import BACKENDS
from mineopt.cli.app import app
from mineopt.runtime.kernel_cache import sources_of

ROOT = Path(__file__).resolve().parent.parent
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
    "report": "runtime mine evaluation results",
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


MODULES = {
    name_of(path): path
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
    if path == path.resolve()
}
PUBLIC = {
    node.names[0].name: f"mineopt.{node.module}"
    for node in ast.parse((ROOT / "mineopt" / "__init__.pyi").read_text("utf-8")).body
    if isinstance(node, ast.ImportFrom)
}
"""The module that each public name imports on its first use."""
COMPUTED = {
    "mineopt.backends.registry": [f"mineopt.backends.{name}" for name in BACKENDS],
    "mineopt.runtime.ahead": [],  # a helper imports the kernel's module, as its parent has done
}
"""All that these modules import by a name that they work out. No other module may do that."""
IMPORTERS = {"import_module", "__import__", "resolve_name", "run_module"}


def imports_in(text, computed=None):
    """Every module that a source imports: in a function, for type checking, or at run time."""
    tree = ast.parse(text)
    aliases = [node for node in ast.walk(tree) if isinstance(node, ast.alias)]
    importers = IMPORTERS | {each.asname for each in aliases if each.name in IMPORTERS}
    for node in ast.walk(tree):
        match node:
            case ast.ImportFrom(module=module, level=level, names=names):
                assert not level, "a relative import"
                for whole, name in ((f"{module}.{each.name}", each.name) for each in names):
                    public = PUBLIC.get(name) if module == "mineopt" else None
                    yield whole if whole in MODULES else public or module
            case ast.Import(names=names):
                yield from (each.name for each in names)
            case ast.Attribute(value=ast.Name(id="mineopt"), attr=name) if name in PUBLIC:
                yield PUBLIC[name]
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in importers:
                match node.args:
                    case [ast.Constant(value=str(module))] if not module.startswith("."):
                        yield module
                    case _:
                        assert computed is not None, "an import by a computed name"
                        yield from computed


IMPORTS = {
    name: {
        each
        for each in imports_in(path.read_text("utf-8"), COMPUTED.get(name))
        if each.startswith("mineopt.")
    }
    for name, path in MODULES.items()
    if name != "mineopt"
}


@pytest.mark.parametrize(
    "text",
    [
        "def f():\n    from mineopt.api.solve import solve",
        "import_module('mineopt.api.solve')",
        "importlib.import_module('mineopt.api.solve').solve()",
        "from importlib import import_module as load\nload('mineopt.api.solve')",
        "__import__('mineopt.api.solve')",
        "mineopt.solve(study)",
        "from mineopt import solve",
    ],
)
def test_an_import_at_run_time_is_seen(text):
    assert "mineopt.api.solve" in imports_in(text)


def test_an_import_by_a_computed_name_must_be_listed():
    with pytest.raises(AssertionError, match="computed name"):
        list(imports_in("import_module(f'mineopt.report.{name}')"))


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_go_one_way(package):
    own = [name for name in IMPORTS if name.split(".")[1] == package]
    assert own
    allowed = {package, *MAY_IMPORT[package].split()}
    assert not [(a, b) for a in own for b in IMPORTS[a] if b.split(".")[1] not in allowed]


def test_the_heuristics_are_layered():
    layers = ["kernels", "search", "operators", "portfolio", "papers", "pushbacks"]
    assert {path.parent.name for path in ROOT.glob("heuristics/*/__init__.py")} == set(layers)
    own = {name: name.split(".")[2] for name in IMPORTS if name.startswith("mineopt.heuristics.")}
    rank = {name: layers.index(at) if at in layers else len(layers) for name, at in own.items()}
    assert not [(a, b) for a in rank for b in IMPORTS[a] if rank.get(b, 0) > rank[a]]


def test_every_package_has_its_place():
    assert {name.split(".")[1] for name in IMPORTS} == {*MAY_IMPORT, "cli", "__main__"}


def test_there_is_no_circle_among_modules():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


@pytest.mark.parametrize("name", [n for n in IMPORTS if "mineopt.runtime.jit" in IMPORTS[n]])
def test_the_key_of_a_kernels_cache_covers_every_module_that_it_can_reach(name):
    reached, waiting = set(), {name}
    while waiting:
        reached |= waiting
        waiting = {each for module in waiting for each in IMPORTS[module]} - reached
        waiting -= set(COMPUTED["mineopt.backends.registry"])  # no kernel can call a solver
    covered = {path.resolve() for path in sources_of(MODULES[name])}
    assert {MODULES[each] for each in reached} <= covered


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
