"""The tables of whole models: other people's, our exports, and warm starts."""

from pathlib import Path

from benchmarks.cases import OPTIMA, PUBLISHED, Bench
from benchmarks.measuring import agree, mineopt, python, script
from benchmarks.tables import Rows, proven

FORMS_FILE = Path(__file__).with_name("forms.py")
LARGE = {"split": 24, "partial": 16, "underground": 30}
SMALL = {"split": 9, "partial": 9, "underground": 3, "weak": 9, "project": 6}
"""The forms of `forms.py` with their sizes."""
SEEDS, LIMITS = 3, (10, 60)
WARM_MINES, PRICE_CHANGE = ["copper-22k", "iron-33k", "complex-2k"], 0.02


def forms(bench: Bench) -> Rows:
    yield "Form", "Size", "Seed", "LP", "Seconds of `bound`", "Objective", "Bound", "Gap"
    for form in bench.chosen(list(LARGE)):
        for seed in range(SEEDS):
            path = _written(bench, form, LARGE[form], seed)
            lp = mineopt("bound", path)
            run = mineopt("solve", path, "--time-limit", bench.seconds(form))
            figures = f"{lp.summary['bound']:,.0f}", f"{lp.seconds:.1f}"
            yield f"`{form}`", LARGE[form], seed, *figures, *proven(run)


def models(bench: Bench) -> Rows:
    yield "Model", "Time limit", "`auto`", "Its gap", "`mip`", "Its gap"
    for name in bench.chosen([*SMALL, *OPTIMA]):
        path, label = Path(str(bench.data), "miplib", f"{name}.lp.gz"), name
        if name in SMALL:
            path, label = _written(bench, name, SMALL[name], 0), f"`{name}`, size {SMALL[name]}"
        elif name in PUBLISHED:
            mineopt("export", bench.path(name), "-o", path := bench.scratch / "model.mps")
        for limit in [bench.time_limit] if bench.time_limit else LIMITS:
            ours, theirs = (
                proven(mineopt("solve", path, "--method", method, "--time-limit", limit))
                for method in ("auto", "mip")
            )
            yield label, f"{limit:g}", ours[0], ours[2], theirs[0], theirs[2], *ours[3:]


def export(bench: Bench) -> Rows:
    yield "Mine", "Step", "Tool"
    for name in bench.chosen(["kd.cpit", "mclaughlin_limit.cpit"]):
        fits_in_memory, path = name == "kd.cpit", bench.path(name)
        for suffix in (".mps", ".lp"):
            file, copy = (bench.scratch / f"{stem}{suffix}" for stem in ("model", "copy"))
            yield name, f"Write `{suffix}`", "mineopt", *mineopt("export", path, "-o", file).cells
            if fits_in_memory:
                seconds = script("highs_write", file, copy).summary["seconds"]
                yield name, f"Write `{suffix}`", "highspy, the writing alone", f"{seconds:.1f}", ""
            file.unlink()
        if fits_in_memory:
            yield (
                name,
                "Write `.lp`",
                "`build`, then Pyomo",
                *script("pyomo_write", path, copy).cells,
            )
            yield (
                name,
                "Reach the backend with `--method lp`",
                "mineopt",
                *script("first_call", path).cells,
            )


def warm(bench: Bench) -> Rows:
    yield "Mine", "Iterations, cold", "Warm", "Seconds, cold", "Warm"
    for name in bench.chosen(WARM_MINES):
        run = script("warm_start", bench.path(name), PRICE_CHANGE)
        both = run.summary["cold"], run.summary["warm"]
        agree(name, *(each["bound"] for each in both))
        seconds = (f"{each['seconds']:.1f}" for each in both)
        yield name, *(each["iterations"] for each in both), *seconds, *run.cells


def _written(bench: Bench, form: str, size: int, seed: int) -> Path:
    python(FORMS_FILE, form, size, path := bench.scratch / "form.lp", seed)
    return path
