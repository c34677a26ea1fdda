"""Each table yields its heading and then its rows. The last two cells are seconds and peak MB."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.cases import (
    GRIDS,
    METHODS,
    PLANNING,
    PUBLISHED,
    PUSHBACKS,
    SYNTHETIC,
    TOGETHER,
    WITHOUT_RULES,
    Bench,
)
from benchmarks.measuring import Measured, agree, mineopt, python, script

Rows = Iterator[tuple[object, ...]]
REPEATS = 7
RULES = Path(__file__).parent / "rules"
WIDTH_SECONDS = 300
SEEDS, SEED_SECONDS, SEED_GAP = 3, 300, 0.01
SCALE_SHAPES, SCALE_GAP = ("74,74,19", "160,160,40"), 0.03
RECORD_FILES = Path(__file__).parent / "records"
SERIES = {
    "blocks": [{"shape": "20,20,10"}, {"shape": "34,34,11"}, {"shape": "50,50,16"}],
    "periods": [{"periods": "3"}, {"periods": "6"}, {"periods": "12"}],
    "scenarios": [{"scenarios": "5"}, {"scenarios": "20"}, {"scenarios": "50"}],
}


def pit(bench: Bench) -> Rows:
    yield "Grid", "Tool", "Pit value", "Closure alone, s"
    for name in bench.chosen(list(GRIDS)):
        values, study = bench.grid(name)
        mineopt("pit", study)
        shape, size = GRIDS[name]
        pairs = [
            (mineopt("pit", study), script("mineflow_pit", values, *shape, *size))
            for _ in range(REPEATS)
        ]
        ours, theirs = (
            sorted(runs, key=lambda run: run.seconds)[REPEATS // 2]
            for runs in zip(*pairs, strict=True)
        )
        agree(name, ours.summary["objective"], theirs.summary["objective"], 0)
        alone = median(script("our_closure", study).summary["seconds"])
        peer_alone = median(run.summary["seconds"] for _, run in pairs)
        for tool, run, closure in (("mineopt", ours, alone), ("pymineflow", theirs, peer_alone)):
            yield name, tool, f"{run.summary['objective']:,.0f}", f"{closure:.2f}", *run.cells


BESIDE_PEERS = ["kd.cpit", "iron-5k"]
"""The mines whose LP is timed in the table `peers`, and so not in `bound`."""


def bound(bench: Bench) -> Rows:
    yield "Mine", "LP bound", "Iterations", "Seconds in `mineopt.bound`"
    mines = [*PUBLISHED, "copper-22k", "iron-33k", "iron-133k", "blend-33k"]
    for name in bench.chosen([name for name in mines if name not in BESIDE_PEERS]):
        run = script("our_bound", bench.path(name))
        found = run.summary
        yield (
            name,
            f"{found['bound']:,.0f}",
            found["iterations"],
            f"{found['seconds']:.1f}",
            *run.cells,
        )


def peers(bench: Bench) -> Rows:
    yield "Mine", "Tool", "LP bound"
    for name in bench.chosen(BESIDE_PEERS):
        path = bench.path(name)
        ours = mineopt("bound", path)
        yield name, "mineopt", f"{ours.summary['bound']:,.0f}", *ours.cells
        if name in PUBLISHED:
            tool, run = "oreblocks", script("oreblocks_cpit", "bound", path, limit=bench.peer_limit)
        else:
            tool, run = "HiGHS, whole LP", script("highs_lp", path, limit=bench.peer_limit)
        if run.output:
            agree(name, ours.summary["bound"], run.summary["bound"])
        yield name, tool, f"{run.summary['bound']:,.0f}" if run.output else "", *run.cells


def auto(bench: Bench) -> Rows:
    yield "Mine", "Time limit", "Objective", "Bound", "Gap", "Against the published value"
    for name in bench.chosen([*PUBLISHED, *SYNTHETIC, "copper-1m"]):
        run = _solve(bench, name, "auto", bench.seconds(name))
        found = run.summary
        record = (
            f"{round(found['objective']) / PUBLISHED[name] - 1:+.4%}" if name in PUBLISHED else ""
        )
        figures = (f"{found[key]:,.0f}" for key in ("objective", "bound"))
        yield name, f"{bench.seconds(name):g}", *figures, f"{found['gap']:.3%}", record, *run.cells


def planning(bench: Bench) -> Rows:
    yield "`plan-49k` with", "Time limit", "Objective", "Bound", "Gap"
    for name in bench.chosen(list(PLANNING)):
        seconds, study, *rules = PLANNING[name]
        limit = bench.time_limit or seconds
        options = [part for own in rules for part in ("--rules", RULES / own)]
        path, out = bench.path("plan-49k").with_stem(study), bench.out / "plan-49k" / name
        run = mineopt("solve", path, *options, "--time-limit", limit, "--out", out)
        yield name, f"{limit:g}", *proven(run)


def widths(bench: Bench) -> Rows:
    yield "Mine", "Tool", "Time limit", "Objective", "Loss", "Narrow blocks"
    limit = bench.time_limit or WIDTH_SECONDS
    for name in bench.chosen(list(WITHOUT_RULES)):
        path, out = bench.path(name), bench.out / name / "width"
        options = "--set", "mining.width=3", "--time-limit", limit, "--out", out
        runs = {"mineopt": mineopt("solve", path, *options)}
        if (record := RECORD_FILES / f"{name}.sol.gz").exists() and path.suffix != ".gz":
            runs["oreblocks, from our best schedule"] = script("oreblocks_width", path, record)
        for tool, run in runs.items():
            found = run.summary
            loss, narrow = 1 - found["objective"] / WITHOUT_RULES[name], found["narrow_share"]
            own = f"{limit:g}" if tool == "mineopt" else ""
            yield (
                name,
                tool,
                own,
                f"{found['objective']:,.0f}",
                f"{loss:.2%}",
                f"{narrow:.0%}",
                *run.cells,
            )


def together(bench: Bench) -> Rows:
    yield "Mine", "With", "Time limit", "Objective", "Bound", "Gap"
    for name in bench.chosen(list(TOGETHER)):
        seconds, keys, rules = TOGETHER[name]
        limit, out = bench.time_limit or seconds, bench.out / name / "together"
        options: list[object] = [part for key in keys for part in ("--set", key)]
        options += ["--rules", RULES / rules] if rules else []
        run = mineopt("solve", bench.path(name), *options, "--time-limit", limit, "--out", out)
        added = ", ".join(f"`{own}`" for own in (*keys, rules) if own)
        yield name, added, f"{limit:g}", *proven(run)


def phases(bench: Bench) -> Rows:
    yield "Mine", "Phases", "Time limit", "Objective", "Bound", "Gap", "Loss", "Faces"
    for name in bench.chosen(list(PUSHBACKS)):
        counts, seconds = PUSHBACKS[name]
        for count in counts:
            limit, out = bench.time_limit or seconds, bench.out / name / f"{count} phases"
            keys = [
                "phases.access=90",
                *[f"phases.count={count}", "mining.width=3"] * (count != "its own"),
            ]
            path = bench.path(name).with_stem("phases") if count == "its own" else bench.path(name)
            options = [part for key in keys for part in ("--set", key)]
            run = mineopt("solve", path, *options, "--time-limit", limit, "--out", out)
            free, found = WITHOUT_RULES.get(name), run.summary
            loss = f"{1 - found['objective'] / free:.2%}" if free else ""
            yield name, count, f"{limit:g}", *proven(run)[:3], loss, found["faces"], *run.cells


def proven(run: Measured) -> tuple[str, ...]:
    forms = {"objective": ",.0f", "bound": ",.0f", "gap": ".2%"}
    found = run.summary
    return *("" if found[k] is None else format(found[k], f) for k, f in forms.items()), *run.cells


def methods(bench: Bench) -> Rows:
    yield "Mine", "Method", "Variant", "Time limit", "Objective", "Gap"
    for name in bench.chosen(list(METHODS)):
        method, limit, *options = METHODS[name]
        limit = bench.time_limit or limit
        for variant in ("default", "paper"):
            run = _solve(bench, name, method, limit, *options, "--option", f"variant={variant}")
            yield name, method, variant, f"{limit:g}", *_scored(run)
        if name in PUBLISHED and name.endswith(".cpit"):
            run = script("oreblocks_cpit", "schedule", bench.path(name), limit=limit)
            value = f"{run.summary['objective']:,.0f}" if run.output else ""
            yield name, "oreblocks", "", f"{limit:g}", value, "", *run.cells


def seeds(bench: Bench) -> Rows:
    yield (
        "Deposit",
        "Gap asked",
        "Median gap",
        "Worst gap",
        "Median seconds",
        "Worst first schedule, s",
    )
    for name in bench.chosen(SYNTHETIC):
        runs, firsts = [], []
        for seed in range(SEEDS):
            folder, limit = bench.scratch / f"{name}-{seed}", bench.time_limit or SEED_SECONDS
            mineopt("generate", name, "--seed", seed, "--out", folder)
            out = bench.out / name / f"seed {seed}"
            options = "--time-limit", limit, "--gap", SEED_GAP, "--out", out
            runs.append(mineopt("solve", folder / "study.toml", *options))
            firsts.append(script("first_schedule", out).summary["seconds"])
        gaps, worst = [run.summary["gap"] for run in runs], max(runs, key=lambda run: run.seconds)
        figures = (
            f"{median(gaps):.2%}",
            f"{max(gaps):.2%}",
            f"{median(run.seconds for run in runs):.0f}",
        )
        yield name, f"{SEED_GAP:.0%}", *figures, f"{max(firsts):.0f}", *worst.cells


def scale(bench: Bench) -> Rows:
    yield "Blocks", "Objective", "Bound", "Gap"
    for shape in SCALE_SHAPES:
        folder = bench.scratch / f"copper-{shape}"
        mineopt("generate", "copper-1m", "--shape", shape, "--out", folder)
        options = "--time-limit", bench.seconds("copper-1m"), "--gap", SCALE_GAP
        run = mineopt("solve", folder / "study.toml", *options)
        yield f"{math.prod(map(int, shape.split(','))):,}", *proven(run)


def periods(bench: Bench) -> Rows:
    yield "Mine", "Look-ahead", "Time limit", "Objective", "Gap"
    for name in bench.chosen(["kd.cpit", "mclaughlin_limit.cpit"]):
        for ahead in (0, 2):
            options = "--formulation", "period-by-period", "--look-ahead", ahead
            run = mineopt("solve", bench.path(name), *options, "--time-limit", bench.seconds(name))
            yield name, ahead, f"{bench.seconds(name):g}", *_scored(run)


def series(bench: Bench) -> Rows:
    yield "Varied", "Blocks", "Periods", "Scenarios", "Iterations", "Seconds in `mineopt.bound`"
    for varied in bench.chosen(list(SERIES)):
        for number, change in enumerate(SERIES[varied]):
            keys = {"shape": "34,34,11", "periods": "12", "scenarios": "10"} | change
            folder = bench.scratch / f"{varied}-{number}"
            sizes = "--shape", keys["shape"], "--scenarios", keys["scenarios"]
            mineopt("generate", "copper-22k", *sizes, "--out", folder)
            run = script("our_bound", folder / "study.toml", keys["periods"])
            found = run.summary
            counts = f"{found['blocks']:,}", keys["periods"], keys["scenarios"], found["iterations"]
            yield varied, *counts, f"{found['seconds']:.1f}", *run.cells


def commands(bench: Bench) -> Rows:
    yield ("Command",)
    yield "`mineopt --help`", *python("-m", "mineopt", "--help").cells
    cache = str(bench.scratch / "cache")
    for name in ("`mineopt demo`, first time", "`mineopt demo`"):
        yield name, *mineopt("demo", "--out", bench.scratch / "demo", NUMBA_CACHE_DIR=cache).cells
    yield "`mineopt compile`", *mineopt("compile", NUMBA_CACHE_DIR=f"{cache}-all").cells
    script("large_table", bench.scratch)
    reading = "import sys, mineopt; mineopt.read(sys.argv[1])"
    run = python("-c", reading, bench.scratch / "large.toml")
    yield "`mineopt.read`, a CSV of two million rows and 15 columns", *run.cells
    for saved in sorted(bench.out.glob("complex-176k/auto")):
        yield "`mineopt report`, complex-176k", *mineopt("report", saved).cells


def _solve(bench: Bench, name: str, method: str, limit: float, *more: str) -> Measured:
    out = bench.out / name / (f"{method}, as printed" if "variant=paper" in more else method)
    run = mineopt(
        "solve", bench.path(name), "--method", method, "--time-limit", limit, "--out", out, *more
    )
    if run.seconds > 1.1 * limit + 5:
        print(f"{name} by {method} overran its time limit", file=sys.stderr)
    return run


def _scored(run: Measured) -> tuple[str, ...]:
    objective, _, *rest = proven(run)
    return objective, *rest
