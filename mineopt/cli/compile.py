"""`mineopt compile`."""

import os
from typing import Annotated

from typer import Option

from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console
from mineopt.runtime.errors import check_count


@command()
def compile(
    console: Console,
    workers: Annotated[
        int | None, Option(metavar="N", help="Processes; by default one for each core.")
    ] = None,
) -> None:
    """Compile every method's kernels now, as for a container image or a cluster."""
    if workers is not None:
        check_count("--workers", workers, 1)
    from mineopt.api.common.compiling import compile_kernels

    console.progress.begin("compiling")
    done = list(compile_kernels(workers or os.cpu_count() or 1))
    console.answer({"compiled": done}, "The kernels are compiled; later runs start at once.")
