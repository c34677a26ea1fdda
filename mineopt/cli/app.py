"""The `mineopt` command."""

from typing import Annotated

import typer

from mineopt import __version__
from mineopt.cli.bound import bound
from mineopt.cli.check import check
from mineopt.cli.compare import compare
from mineopt.cli.compile import compile
from mineopt.cli.demo import demo
from mineopt.cli.export import export
from mineopt.cli.generate import generate
from mineopt.cli.info import info
from mineopt.cli.init import init
from mineopt.cli.phases import phases
from mineopt.cli.pit import pit
from mineopt.cli.replan import replan
from mineopt.cli.report import report
from mineopt.cli.reserves import reserves
from mineopt.cli.solve import solve
from mineopt.cli.uncertainty import uncertainty
from mineopt.cli.validate import validate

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
    phases,
    check,
    reserves,
    replan,
    validate,
    compare,
    uncertainty,
    export,
    report,
    generate,
    compile,
    info,
):
    app.command()(command)
