import json
import subprocess
import sys

import pytest

import mineopt
from tests.support.commands import ROOT, process, run
from tests.support.files import CPIT, PREC, edit, write_minelib

SUMMARY = "formulation method backend status feasible objective npv penalty bound gap seconds"


def test_solve_prints_progress_and_a_summary_and_writes_its_files(tiny, tmp_path):
    done = run("solve", tiny, "--out", tmp_path / "out")
    assert done.exit_code == 0
    for line in (
        "NPV         72,539.44",
        "Objective    4,723.55",
        "Bound        4,723.55",
        "Gap            0.000%",
    ):
        assert line in done.stdout
    assert any(
        {"incumbent", "bound", "gap"} <= set(line.split()) for line in done.stderr.splitlines()
    )
    files = {
        "summary.json",
        "schedule.csv",
        "production.csv",
        "result.nc",
        "report.html",
        "operators.csv",
    }
    assert {path.name for path in (tmp_path / "out").iterdir()} == files
    checked = run("check", tiny, tmp_path / "out/schedule.csv", "--json")
    assert (checked.exit_code, json.loads(checked.stdout)["objective"]) == (
        0,
        pytest.approx(4723.5537),
    )


@pytest.mark.slow
def test_json_is_all_that_a_real_process_prints(tiny, tmp_path, backend_name):
    solving = process(
        "solve", tiny, "--backend", backend_name, "--out", tmp_path, "--json", "--quiet"
    )
    stdout, stderr = solving.communicate()
    summary = json.loads(stdout)
    assert solving.returncode == 0
    assert [line.rpartition(": ")[2] for line in stderr.splitlines()] == [
        warning.rpartition(": ")[2] for warning in summary["warnings"]
    ]
    assert set(SUMMARY.split()) <= set(summary)
    assert summary["backend"] == backend_name
    assert summary == json.loads((tmp_path / "summary.json").read_text())


def test_bound_pit_and_set(tmp_path, tiny):
    assert "28,933.66" in run("bound", tiny).stdout
    changed = json.loads(run("bound", tiny, "--set", "mining.cost=4", "--json").stdout)
    assert changed["bound"] > 29_000
    pit = json.loads(run("pit", write_minelib(tmp_path, "upit"), "--json").stdout)
    assert (pit["objective"], pit["blocks_mined"]) == (11, 4)


def test_an_option_without_effect_is_not_passed_over_in_silence(tmp_path):
    mine = write_minelib(tmp_path, "upit")
    assert "pit has no use for --seed" in run("pit", mine, "--seed", 1, "--quiet").stderr
    assert run("pit", mine, "--set", "periods=2").exit_code == 2


def test_a_failed_check_lists_the_violations_and_exits_1(tmp_path):
    (tmp_path / "plan.sol").write_text("0 0 0 1\n1 0 0 1\n3 0 0 1\n")
    done = run("check", write_minelib(tmp_path), tmp_path / "plan.sol")
    assert done.exit_code == 1
    assert "block 3 is mined in period 1, its predecessor 2 never" in done.stdout
    assert "resource 0.max: 3 is above the maximum of 2 in period 1" in done.stdout


@pytest.mark.parametrize("command", ["solve", "bound"])
def test_an_infeasible_study_names_the_conflict_and_exits_1(tiny, command):
    done = run(command, tiny, "--set", "destinations.product1.tonnes={min=2000}", "--json")
    assert done.exit_code == 1
    assert "destinations.product1.tonnes.min (period 3)" in done.stderr
    assert "mining.tonnes.max (period 3)" in done.stderr
    assert json.loads(done.stdout)["status"] == "infeasible"


def test_finding_nothing_in_time_exits_1(tiny):
    hurried = "--time-limit", 1e-6, "--option", "without=benches"
    done = run("solve", tiny, "--set", "mining.tonnes.min=1000", *hurried, "--json")
    summary = json.loads(done.stdout)
    assert (done.exit_code, summary["feasible"], summary["status"]) == (1, False, "time_limit")
    assert "the nearest breaks mining.tonnes.min" in done.stderr


def spoilt(tiny, file, old, new):
    edit(tiny.with_name(file), old, new)
    return tiny


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda tiny: write_minelib(tiny.parent, prec=PREC.replace("0 0\n", "0 1 3\n")), "cycle"),
        (
            lambda tiny: write_minelib(tiny.parent, prec=PREC.replace("4 1 2", "4 1 99")),
            "unknown block id 99",
        ),
        (lambda tiny: write_minelib(tiny.parent, text=CPIT[:125]), "truncated"),
        (lambda tiny: spoilt(tiny, "blocks.csv", "56.8564", "NaN"), "line 3"),
        (lambda tiny: spoilt(tiny, "blocks.csv", "tonnes", "mass"), "no column 'tonnes'"),
        (lambda tiny: edit(tiny, "discount_rate", "discount_rat"), "did you mean 'discount_rate'"),
        (lambda tiny: tiny.with_name("absent.toml"), "no such file"),
        (lambda tiny: tiny.with_name("blocks.csv"), "expected a study .toml"),
    ],
)
def test_bad_input_gets_one_message_and_exits_2(tiny, make, cause):
    done = run("solve", make(tiny), "--out", tiny.parent / "out", "--quiet")
    assert (done.exit_code, done.stdout) == (2, "")
    (message,) = done.stderr.splitlines()
    assert message.startswith(f"error: {tiny.parent}")
    assert cause in message
    assert not (tiny.parent / "out").exists()


def test_an_unusable_output_folder_is_found_before_the_solve(tiny):
    done = run("solve", tiny, "--out", tiny)
    assert done.exit_code == 2
    assert "cannot be used as an output folder" in done.stderr
    assert "bound" not in done.stderr


@pytest.mark.slow
def test_the_demo_runs_again_but_keeps_a_study_that_was_edited(tmp_path):
    for _ in range(2):
        assert run("demo", "--out", tmp_path, "--time-limit", 1).exit_code == 0
    edit(tmp_path / "study.toml", "3.80", "4.20")
    done = run("demo", "--out", tmp_path)
    assert done.exit_code == 2
    assert "4.20" in (tmp_path / "study.toml").read_text()


def test_info_lists_formulations_methods_and_licences(backend_name):
    info = json.loads(run("info", "--json").stdout)
    assert info["backends"][backend_name]["available"]
    assert {m for each in info["formulations"].values() for m in each["methods"]} == set(
        info["methods"]
    )
    assert info["backends"][backend_name]["licence"] in run("info").stdout


def test_help_imports_nothing_heavy():
    code = "import sys, mineopt.cli.app; print({'numpy', 'numba', 'pyomo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


@pytest.mark.slow
def test_validate_exits_1_on_a_contradiction(tiny, monkeypatch):
    from mineopt.api import validate as validating

    agreed = run("validate", tiny, "--json")
    assert (agreed.exit_code, json.loads(agreed.stdout)["mip"]) == (0, pytest.approx(4723.5537))
    honest = validating.bound_job
    monkeypatch.setattr(validating, "bound_job", lambda *a: honest(*a)._replace(bound=10.0))
    done = run("validate", tiny)
    assert done.exit_code == 1
    assert "the full MIP reaches 4,723.5537, but BZ proves a bound of 10.0000" in done.stdout


def test_export_and_bound_say_what_they_wrote_and_found(tiny, tmp_path):
    assert "144 integer" in run("export", tiny, "-o", tmp_path / "m.mps.gz").stdout
    done = run("bound", tmp_path / "m.mps.gz")
    assert 'on 144 variables in the "by" encoding' in done.stdout
    assert "28,933.66" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--look-ahead", "1"], "has no option 'look_ahead'"),
        (["--option", "seed=1"], "no method's own option"),
        (["--option", "speed"], "expected key=value"),
        (
            ["--formulation", "smsc", "--method", "alns", "--option", "destroy=D1,D15"],
            "no operator 'D15'",
        ),
        (["--start", "nowhere.csv"], "no such file"),
    ],
)
def test_a_wrong_method_option_exits_2(tiny, arguments, message):
    done = run("solve", tiny, *arguments)
    assert done.exit_code == 2
    assert message in done.stderr


@pytest.mark.parametrize("name", ["tiny-iron", "tiny-gold", "tiny-complex"])
def test_a_saved_schedule_of_each_kind_checks_to_the_same_value(tmp_path, name):
    assert run("generate", name, "--out", tmp_path).exit_code == 0
    study = tmp_path / "study.toml"
    solved = json.loads(
        run("solve", study, "--gap", 0.3, "--out", tmp_path / "out", "--json").stdout
    )
    checked = json.loads(run("check", study, tmp_path / "out/schedule.csv", "--json").stdout)
    assert checked["feasible"]
    assert (checked["objective"], checked["npv"]) == pytest.approx(
        (solved["objective"], solved["npv"])
    )
    header = (tmp_path / "out/production.csv").read_text().partition("\n")[0].split(",")
    assert ({"pile_in", "pile_out", "pile_held"} <= set(header)) == (name != "tiny-complex")


def test_a_command_without_its_input_says_so():
    done = run("solve")
    assert (done.exit_code, "Missing argument" in done.stderr) == (2, True)


@pytest.mark.slow
def test_after_compile_no_method_compiles(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    assert "compiled" in process("compile").communicate()[0]
    for name, *options in (
        ("tiny-gold", "--method", "network-flow"),
        ("tiny-complex", "--method", "alns"),
        ("demo", "--method", "auto"),
        ("complex-2k", "--set", "mining.width=40"),
        ("copper-5k", "--set", "risk.level=0.4", "--set", "risk.weight=0.7"),
    ):
        study = mineopt.generate(name, tmp_path / name)
        out, err = process("solve", study, *options, "--time-limit", 6).communicate()
        assert "Objective" in out
        assert "Compiling" not in err
