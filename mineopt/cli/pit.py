"""`mineopt pit`."""

from typing import Annotated

import typer

import mineopt
from mineopt.cli import FAILED
from mineopt.cli.common import options, summaries
from mineopt.cli.common.console import console_for
from mineopt.cli.solve import deliver
from mineopt.runtime.errors import InputError


def pit(
    path: options.Input,
    out: options.Out = None,
    factors: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="Nested pits at revenue factors: 0.5,0.8,1 or 0.3:1.2:0.1."
        ),
    ] = None,
    time_limit: options.TimeLimit = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    formulation: options.UnusedName = None,
    method: options.UnusedName = None,
    backend: options.UnusedName = None,
    seed: options.UnusedNumber = None,
    threads: options.UnusedNumber = None,
    solver_option: options.UnusedNames = None,
    solver_log: options.UnusedName = None,
) -> None:
    """Find the ultimate pit, the smallest where several tie."""
    with console_for(as_json, quiet, time_limit) as console:
        if formulation not in (None, "upit"):
            raise InputError(f"pit is the formulation upit; use solve for {formulation}")
        console.unused(
            "pit",
            method=method,
            backend=backend,
            seed=seed,
            threads=threads,
            solver_option=solver_option or None,
            solver_log=solver_log,
        )
        from mineopt.cli.common.head_start import HeadStart, without_dask_arrays

        closure = HeadStart(path, console.clock)
        from mineopt.api.common.options import start_run
        from mineopt.api.pit import pit_by
        from mineopt.io.results import claim_results

        with without_dask_arrays():
            mine = console.read(path, overrides)
        if out is not None:
            claim_results(out)
        result = pit_by(
            closure, mine, start_run(console.clock, console.progress), _factors(factors)
        )
        if result.status == "time_limit":
            raise console.fail(FAILED, "time ran out before the pit was found", result.summary())
        folder = None if out is None else console.output(out)
        if folder is not None:
            mineopt.save(result, folder)
        deliver(console, result, summaries.pit_text(mine, result), folder)


def _factors(text: str | None) -> list[float] | None:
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
