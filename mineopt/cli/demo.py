"""`mineopt demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mineopt
from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console, log
from mineopt.cli.solve import deliver
from mineopt.io.folders import OutputFolder


@command("formulation", "backend", "time_limit", "seed", "threads", *options.SOLVER, "overrides")
def demo(
    console: Console,
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the study and its result.")
    ] = Path("mineopt-demo"),
    method: options.Method = "auto",
) -> None:
    """Write a small synthetic copper study with eight scenarios, and solve it."""
    study = mineopt.generate("demo", out)
    log.info("Wrote a synthetic deposit and its study, %s", study)
    mine, folder = console.read(study), OutputFolder(out)
    result = mineopt.solve(mine, method=method, out=folder, **console.arguments())
    deliver(console, result, summaries.result_text(mine, result), folder)
