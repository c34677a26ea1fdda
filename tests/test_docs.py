"""Every example in the docs runs, each page in a folder of its own.

A `python` block is executed and an `sh` block's `mineopt` commands are run. A `toml` or `csv` block
whose opening fence has a title is written to that file.
"""

import doctest
import inspect
import re
import shlex
from importlib import import_module
from pathlib import Path

import nbclient
import nbformat
import pytest
from typer.testing import CliRunner

import mineopt
from mineopt.cli.app import app
from mineopt.mine.settings import Section
from mineopt.models.registry import BUILT_IN, FORMULATIONS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(\S*)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(sh|python)", p.read_text("utf-8"))],
    ids=lambda p: p.stem,
)
@pytest.mark.slow
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, registered = {}, dict(FORMULATIONS)
    try:
        for language, file, text in BLOCK.findall(page.read_text("utf-8")):
            assert language in ("python", "sh", "text", "console") or file
            if file:
                Path(file).write_text(text)
            elif language == "python":
                exec(compile(text, str(page), "exec"), names)
            for line in text.splitlines() if language == "sh" else ():
                program, *arguments = shlex.split(line, comments=True)
                done = CliRunner().invoke(app, arguments, catch_exceptions=False)
                assert (program, done.exit_code) == ("mineopt", 0), f"{line}\n{done.stderr}"
    finally:
        FORMULATIONS.clear()
        FORMULATIONS.update(registered)


@each_page
def test_the_links_lead_somewhere(page):
    for file, _, anchor in re.findall(r"\]\(([\w./-]*)(#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_every_formulation_has_a_page():
    pages = {path.stem for path in (ROOT / "docs" / "formulations").iterdir()}
    assert {each.name for each in BUILT_IN} - pages == {"upit", "cpit", "pcpsp"}
    assert "minelib" in pages


def test_every_study_key_and_method_option_is_described():
    import_module("mineopt.heuristics.registry")

    def descendants(kind):
        return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]

    text = " ".join(re.findall("`[^`\n]+`", " ".join(page.read_text("utf-8") for page in PAGES)))
    keys = {f.alias or key for kind in descendants(Section) for key, f in kind.model_fields.items()}
    assert not {key for key in keys if not re.search(rf"\b{key}\b", text)}


@pytest.mark.slow
def test_the_notebook_runs_in_jupyter_and_shows_its_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbclient.execute(nbformat.read(ROOT / "docs" / "tour.ipynb", 4), timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("Proven gap" in each.get("data", {}).get("text/html", "") for each in outputs)


def test_the_table_of_the_papers_names_code_that_exists():
    page = (ROOT / "docs" / "papers.md").read_text("utf-8")
    places = re.findall(r"`([\w/]+\.py)`((?:[:,] `\w+`)*)", page)
    assert len(places) > 30
    for file, names in places:
        for name in re.findall(r"\w+", names):
            assert re.search(rf"(def|class) {name}\b", (ROOT / file).read_text("utf-8")), name
        assert (ROOT / file).is_file()


FUNCTIONS = [name for name in mineopt.__all__ if name.islower()]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_says_what_it_returns(name):
    assert "Returns\n-------" in inspect.getdoc(getattr(mineopt, name))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FUNCTIONS, "Study"])
def test_each_docstrings_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, report = inspect.getdoc(getattr(mineopt, name)), []
    example = doctest.DocTestParser().get_doctest(text, {"mineopt": mineopt}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example, out=report.append)
    assert attempted
    assert not failed, "".join(report)


@pytest.mark.parametrize("name", mineopt.__all__)
def test_the_reference_has_each_public_name_as_it_is_today(name):
    reference, item = (ROOT / "docs" / "reference.md").read_text("utf-8"), getattr(mineopt, name)
    entry = " ".join(reference.split(f"### `{name}`")[1].partition("\n#")[0].split())
    assert inspect.getdoc(item).splitlines()[0] in entry
    if inspect.isfunction(item):
        bare = [p.replace(annotation=p.empty) for p in inspect.signature(item).parameters.values()]
        assert f"{name}{inspect.Signature(bare)}" in entry


def test_the_readmes_first_example_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (_, _, code), (_, _, shown), *_ = BLOCK.findall(PAGES[0].read_text("utf-8"))
    exec(code, {})
    assert capsys.readouterr().out == shown


def test_the_site_has_every_page():
    listed = re.findall(r": ([\w/-]+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    assert sorted(ROOT / "docs" / name for name in listed) == PAGES[1:]


def test_the_architecture_names_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    files = re.findall(r"`([a-z_]+/[a-z_/]*(?:\.py)?)`", page)
    assert len(files) > 20
    assert not [file for file in files if not (ROOT / file).exists()]


def test_the_readme_shows_our_worst_comparison_with_a_source_for_each():
    readme, page = (path.read_text("utf-8") for path in (PAGES[0], ROOT / "docs" / "benchmarks.md"))
    against = re.findall(r"(?m)^\| (\w+)\.(cpit|pcpsp) \|.*% \| ([-+][\d.]+)% \| [\d.]+ \|", page)
    mine, problem, worst = min(against, key=lambda row: float(row[2]))
    rows = [line.split("|") for line in readme.splitlines() if line.startswith("| MineLib")]
    (shown,) = (row for row in rows if f"{mine}, {problem.upper()}" in row[1])
    assert float(shown[5].strip(" %")) == pytest.approx(float(worst), abs=0.005)
    assert all(row[6].strip() for row in rows)
    assert sum("rebuilt" in row[1] for row in rows) == 2
