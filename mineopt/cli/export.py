"""`mineopt export`."""

from pathlib import Path
from typing import Annotated

import typer

import mineopt
from mineopt.cli.common import options
from mineopt.cli.common.console import console_for
from mineopt.runtime.errors import InputError
from mineopt.runtime.formatting import count

MPS_ADVICE = (
    "\nThis file maximises by its OBJSENSE section, which CBC ignores and GLPK refuses. For them, "
    "add --negate or write an .lp file."
)


def export(
    path: options.Input,
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="A model: .lp, .mps (or .gz). "
            "MineLib: .upit, .cpit, .pcpsp. "
            "With --schedule: .csv, .parquet, .vtu, .xlsx.",
        ),
    ],
    formulation: options.Formulation = None,
    schedule: Annotated[
        Path | None,
        typer.Option(
            "--schedule", metavar="SCHEDULE", readable=False, help="Join this onto the blocks."
        ),
    ] = None,
    surfaces: Annotated[
        bool, typer.Option("--surfaces", help="The ground after each period or phase: .csv, .dxf.")
    ] = False,
    encoding: options.Encoding = None,
    relax: Annotated[bool, typer.Option("--relax", help="Write the LP relaxation.")] = False,
    negate: Annotated[
        bool, typer.Option("--negate", help="Minimise minus the NPV, for readers without OBJSENSE.")
    ] = False,
    time_limit: options.TimeLimit = None,
    rules: options.Rules = None,
    phases: options.Phases = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    method: options.UnusedName = None,
    backend: options.UnusedName = None,
    seed: options.UnusedNumber = None,
    threads: options.UnusedNumber = None,
    solver_option: options.UnusedNames = None,
    solver_log: options.UnusedName = None,
) -> None:
    """Write the model as an LP, MPS or MineLib file, or the blocks with a schedule."""
    with console_for(as_json, quiet, time_limit) as console:
        console.unused(
            "export",
            method=method,
            backend=backend,
            seed=seed,
            threads=threads,
            solver_option=solver_option or None,
            solver_log=solver_log,
        )
        from mineopt.api.export_minelib import MINELIB_KINDS
        from mineopt.api.export_schedule import SCHEDULE_KINDS
        from mineopt.io.files import kind_of

        surfaces |= out.suffix.lower() == ".dxf"
        if surfaces or schedule or out.suffix.lower() in MINELIB_KINDS:
            own: dict[str, object] = {
                "encoding": encoding,
                "relax": relax or None,
                "negate": negate or None,
                "rules": rules if surfaces else None,
            }
            own |= {"time_limit": time_limit, "formulation": None if schedule else formulation}
            if rules and not (schedule or surfaces):
                raise InputError(
                    f"{out}: a MineLib file cannot hold rules; export an .lp or .mps file"
                )
            console.unused(f"export to {out.suffix}", **own)
            mine = console.read(path, overrides, phases)
            files = (
                [mineopt.export_surfaces(mine, schedule, out, formulation)]
                if surfaces
                else [mineopt.export_schedule(mine, schedule, out, formulation, rules=rules)]
                if schedule
                else mineopt.export_minelib(mine, out)
            )
            names = [str(file) for file in files]
            console.answer({"file": names[0], "files": names}, f"Wrote {', '.join(names)}")
            return
        if out.suffix.lower() in SCHEDULE_KINDS:
            raise InputError(f"{out}: name the schedule to write, with --schedule")
        written = mineopt.export(
            console.read(path, overrides, phases),
            out,
            formulation,
            encoding=encoding,
            relax=relax,
            negate=negate,
            time_limit=console.clock,
            rules=rules,
            progress=console.progress,
        )
        console.answer(
            written | {"seconds": console.clock.elapsed},
            f"Wrote {written['file']}: {written['formulation']}, to {written['sense']}, with "
            f"{count(written['variables'], 'variable')} ({written['integers']:,} integer), "
            f"{count(written['rows'], 'row')} and {count(written['coefficients'], 'coefficient')}."
            + MPS_ADVICE
            * (kind_of(out) == ".mps" and written["sense"] == "maximise"),
        )
