"""`mineopt solve`."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console, log
from mineopt.io.folders import OutputFolder
from mineopt.io.studies.overrides import parse_override
from mineopt.runtime.errors import InputError

if TYPE_CHECKING:
    from mineopt.results.result import Result


@command(*options.SOLVING, "work_limit")
def solve(
    console: Console,
    path: options.InputOrModel,
    out: options.Out = None,
    method: options.Method = "auto",
    start: Annotated[
        Path | None,
        Option(
            metavar="SCHEDULE", readable=False, help="Start from a result folder, .csv or .sol."
        ),
    ] = None,
    encoding: options.Encoding = None,
    look_ahead: Annotated[
        int | None, Option(metavar="N", help="period-by-period: further periods to plan.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        Option("--option", metavar="NAME=VALUE", help="One of the method's own options."),
    ] = None,
) -> None:
    """Schedule a mine: NPV, a valid bound and the gap."""
    chosen = _method_options(assignments or [], encoding=encoding, look_ahead=look_ahead)
    mine = console.read_unless_a_model(path)
    if out is None:
        log.info("Without --out DIR, the schedule will not be saved.")
    folder = None if out is None else OutputFolder(out)
    result = mineopt.solve(
        mine, method=method, start=start, out=folder, **chosen, **console.arguments()
    )
    describe: Any = summaries.model_text if isinstance(mine, Path) else summaries.result_text
    deliver(console, result, describe(mine, result), folder)


def _method_options(assignments: list[str], **flags: object) -> dict[str, Any]:

    pairs = (parse_override(each, "--option") for each in assignments)
    given = {name.replace("-", "_"): value for name, value in pairs}
    for name in given.keys() & inspect.signature(mineopt.solve).parameters.keys():
        raise InputError(f"--option {name}: is no method's own option; see `mineopt solve --help`")
    return given | {name: value for name, value in flags.items() if value is not None}


def deliver(console: Console, result: "Result", text: str, folder: OutputFolder | None) -> None:
    """Print a result that has been saved. An infeasible one fails the command."""
    summary = result.summary()
    if folder is not None:
        from mineopt.io.results import FILES

        out = folder.path
        summary |= {"saved_in": str(out)} if out != folder.asked else {}
        text += f"\nSaved in {out}: {', '.join(name for name in FILES if (out / name).exists())}"
    console.answer(summary, text)
    if not result.feasible and "sense" in summary:
        raise console.fail(FAILED, "no solution was found, nor a proof that there is none")
    if not result.feasible:
        rules = ", ".join(dict.fromkeys(violation.rule for violation in result.violations))
        raise console.fail(
            FAILED,
            f"no feasible schedule was found, nor a proof that there is none; the nearest breaks "
            f"{rules}. Allow more time, or give the limits a penalty",
        )
