"""What a result records of where it came from."""

from importlib.metadata import version

import mineopt
from tests.support.mines import column_study


def no_rules(model, mine):
    return None


def recorded(mine, **options):
    return mineopt.solve(mine, method="mip", **options).settings["provenance"]


def test_a_saved_result_has_the_solvers_version_and_the_source_of_its_rules(tmp_path):
    (rules := tmp_path / "rules.py").write_text(
        text := "def rules(model, mine):\n    'é'\n", "utf-8"
    )
    recorded(column_study(), rules=rules, out=tmp_path / "out")
    saved = mineopt.load(tmp_path / "out").settings["provenance"]
    assert (saved["solver_version"], saved["rules"]) == (version("highspy"), [text])
    assert recorded(column_study(), rules=no_rules)["rules"][0].startswith("def no_rules")
    assert recorded(column_study(), rules=eval("lambda model, mine: None"))["rules"] == [None]


def test_the_checksum_follows_one_figure_of_the_table(tiny):
    before = recorded(tiny)["checksum"]
    assert mineopt.pit(tiny).settings["provenance"]["checksum"] == before
    table = tiny.with_name("blocks.csv")
    table.write_text(table.read_text().replace("1000.0", "1000.5", 1))
    assert recorded(tiny)["checksum"] != before


def test_a_model_file_has_a_checksum_of_its_figures(tmp_path):
    def of(limit):
        text = f"max\n x + y\nst\n c: x + {limit} y <= 3\nbinary\n x y\nend\n"
        (path := tmp_path / "model.lp").write_text(text)
        return recorded(path)["checksum"]

    assert of(2) == of(2) != of(4)
