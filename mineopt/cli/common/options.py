"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
Rules = Annotated[
    Path | None,
    Option(metavar="FILE.py", readable=False, help="Add that file's function rules(model, mine)."),
]
Phases = Annotated[
    Path | None,
    Option(
        metavar="FILE", readable=False, help="Mine in these pushbacks, as from `mineopt phases`."
    ),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder for the result files.")]
Formulation = Annotated[
    str | None,
    Option(metavar="NAME", help="One that `mineopt info` lists; by default the input's own."),
]
Method = Annotated[
    str, Option(metavar="NAME", help="auto, mip, or a paper's method; see `mineopt info`.")
]
Backend = Annotated[str, Option(metavar="NAME", help="highs, gurobi or cplex.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Wall-clock limit for the whole command.")
]
Gap = Annotated[float, Option(metavar="FRACTION", help="Stop once the gap is proven this small.")]
Seed = Annotated[int, Option(metavar="N", help="Seed for the searches and the backend.")]
Threads = Annotated[
    int | None, Option(metavar="N", help="The most threads to use; by default up to four.")
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a study key, such as mining.cost=2.5."),
]
Encoding = Annotated[
    str | None,
    Option(metavar="by|at", help="The Pyomo model's variables: by a period (default), or in it."),
]
SolverOptions = Annotated[
    list[str] | None,
    Option(
        "--solver-option",
        metavar="NAME=VALUE",
        help="One of the backend's own parameters, such as mip_max_nodes=1000.",
    ),
]
SolverLog = Annotated[
    str | None,
    Option(metavar="FILE", help="Append the backend's log to this file; - for standard error."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress; warnings still appear.")]

# Accepted by every command that takes an input, so that a script can pass one set to all.
UnusedName = Annotated[str | None, Option(hidden=True)]
UnusedNames = Annotated[list[str] | None, Option(hidden=True)]
UnusedNumber = Annotated[float | None, Option(hidden=True)]
