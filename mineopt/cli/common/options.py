"""The arguments and options that commands share."""

from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mineopt.runtime.errors import InputError

Input = Annotated[
    Path,
    Argument(
        metavar="INPUT",
        readable=False,
        help="A study .toml, or a MineLib .upit, .cpit or .pcpsp. May be gzipped.",
    ),
]
InputOrModel = Annotated[
    Path,
    Argument(metavar="INPUT", readable=False, help="A study, a MineLib file, or any .lp or .mps."),
]
Schedule = Annotated[
    Path,
    Argument(
        metavar="SCHEDULE",
        readable=False,
        help="A schedule.csv, a MineLib .sol or a result folder.",
    ),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder for the result files.")]
Method = Annotated[
    str, Option(metavar="NAME", help="auto, mip, or a paper's method; see `mineopt info`.")
]
Encoding = Annotated[
    str | None,
    Option(metavar="by|at", help="The Pyomo model's variables: by a period (default), or in it."),
]
Unused = Annotated[list[str] | None, Option(hidden=True)]


def _shared(kind: Any, default: Any, metavar: str | None, text: str, *flags: str) -> Parameter:
    option = Option(*flags, metavar=metavar, help=text, readable=False)
    return Parameter(
        "_", Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


SHARED = {
    "formulation": _shared(
        str | None, None, "NAME", "One that `mineopt info` lists; by default the input's own."
    ),
    "backend": _shared(str, "highs", "NAME", "highs, gurobi or cplex."),
    "time_limit": _shared(float | None, None, "SECONDS", "Wall-clock limit for the whole command."),
    "work_limit": _shared(
        float | None, None, "UNITS", "Limit on counted work, with which a run repeats."
    ),
    "gap": _shared(float, 1e-6, "FRACTION", "Stop once the gap is proven this small."),
    "seed": _shared(int, 0, "N", "Seed for the searches and the backend."),
    "threads": _shared(int | None, None, "N", "The most threads to use; by default up to four."),
    "solver_option": _shared(
        list[str] | None, None, "NAME=VALUE", "A backend's parameter, such as mip_max_nodes=1000."
    ),
    "solver_log": _shared(
        str | None, None, "FILE", "Append the backend's log to this file; - for standard error."
    ),
    "rules": _shared(Path | None, None, "FILE.py", "Add that file's function rules(model, mine)."),
    "phases": _shared(
        Path | None, None, "FILE", "Mine in these pushbacks, as from `mineopt phases`."
    ),
    "overrides": _shared(
        list[str] | None, None, "KEY=VALUE", "Override a study key: mining.cost=2.5.", "--set"
    ),
    "as_json": _shared(bool, False, None, "Print one JSON value and nothing else.", "--json"),
    "quiet": _shared(bool, False, None, "Show no progress; warnings still appear.", "--quiet"),
}
"""The options that mean the same in every command that takes them."""
SOLVER = ("solver_option", "solver_log")
STUDY = ("rules", "phases", "overrides")
SOLVING = ("formulation", "backend", "time_limit", "gap", "seed", "threads", *SOLVER, *STUDY)


def factors_in(text: str | None) -> list[float] | None:
    """Read the revenue factors of `--factors`."""
    if text is None:
        return None
    try:
        if ":" not in text:
            return [float(word) for word in text.split(",")]
        first, last, step = map(float, text.split(":"))
        count = min(int((last - first) / step + 1e-9) + 1, 1000)
    except (ValueError, ArithmeticError):
        raise InputError(f"--factors {text}: expected a list, or FIRST:LAST:STEP") from None
    return [round(first + step * number, 10) for number in range(count)]
