"""The `mineopt` command."""

from typing import Annotated

import typer

from mineopt import __version__
from mineopt.cli.bounding import bound
from mineopt.cli.checking import check
from mineopt.cli.comparing import compare
from mineopt.cli.demo import demo
from mineopt.cli.exporting import export
from mineopt.cli.generating import generate
from mineopt.cli.info import info
from mineopt.cli.pits import pit
from mineopt.cli.reporting import report
from mineopt.cli.solving import solve
from mineopt.cli.starting import init
from mineopt.cli.validating import validate
from mineopt.cli.valuing import uncertainty

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mineopt {__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Open-pit mine production scheduling under grade uncertainty, with proven gaps."""


for command in (
    demo,
    init,
    solve,
    bound,
    pit,
    check,
    validate,
    compare,
    uncertainty,
    export,
    report,
    generate,
    info,
):
    app.command()(command)
