"""`mineopt export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mineopt
from mineopt.cli.common import options
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console
from mineopt.runtime.errors import InputError
from mineopt.runtime.formatting import count

MPS_ADVICE = (
    "\nThis file maximises by its OBJSENSE section, which CBC ignores and GLPK refuses. For them, "
    "add --negate or write an .lp file."
)


@command(
    "formulation",
    "time_limit",
    *options.STUDY,
    unused=("method", "backend", "seed", "threads", *options.SOLVER),
)
def export(
    console: Console,
    path: options.Input,
    out: Annotated[
        Path,
        Option(
            "--out",
            "-o",
            metavar="FILE",
            help="A model: .lp, .mps (or .gz). "
            "MineLib: .upit, .cpit, .pcpsp. "
            "With --schedule: .csv, .parquet, .vtu, .xlsx.",
        ),
    ],
    schedule: Annotated[
        Path | None,
        Option("--schedule", metavar="SCHEDULE", readable=False, help="Join this onto the blocks."),
    ] = None,
    surfaces: Annotated[
        bool, Option("--surfaces", help="The ground after each period, phase or pit: .csv, .dxf.")
    ] = False,
    pit: Annotated[int | None, Option(metavar="N", help="The surface of one nested pit.")] = None,
    encoding: options.Encoding = None,
    relax: Annotated[bool, Option("--relax", help="Write the LP relaxation.")] = False,
    negate: Annotated[
        bool, Option("--negate", help="Minimise minus the NPV, for readers without OBJSENSE.")
    ] = False,
) -> None:
    """Write the model as an LP, MPS or MineLib file, or the blocks with a schedule."""
    from mineopt.api.export_minelib import MINELIB_KINDS
    from mineopt.api.export_schedule import SCHEDULE_KINDS
    from mineopt.io.files import kind_of

    formulation, rules = console.given["formulation"], console.given["rules"]
    surfaces |= out.suffix.lower() == ".dxf" or pit is not None
    if surfaces or schedule or out.suffix.lower() in MINELIB_KINDS:
        if rules and not (schedule or surfaces):
            raise InputError(f"{out}: a MineLib file cannot hold rules; export an .lp or .mps file")
        console.unused(
            f"export to {out.suffix}",
            encoding=encoding,
            relax=relax or None,
            negate=negate or None,
            rules=rules if surfaces else None,
            time_limit=console.given["time_limit"],
            formulation=None if schedule else formulation,
        )
        mine = console.read(path)
        if surfaces:
            files = [mineopt.export_surfaces(mine, schedule, out, formulation, pit=pit)]
        elif schedule:
            files = [mineopt.export_schedule(mine, schedule, out, formulation, rules=rules)]
        else:
            files = mineopt.export_minelib(mine, out)
        names = [str(file) for file in files]
        console.answer({"file": names[0], "files": names}, f"Wrote {', '.join(names)}")
        return
    if out.suffix.lower() in SCHEDULE_KINDS:
        raise InputError(f"{out}: name the schedule to write, with --schedule")
    mine, shared = console.read(path), console.arguments()
    written = mineopt.export(mine, out, encoding=encoding, relax=relax, negate=negate, **shared)
    advice = MPS_ADVICE if kind_of(out) == ".mps" and written["sense"] == "maximise" else ""
    console.answer(
        written | {"seconds": console.clock.elapsed},
        f"Wrote {written['file']}: {written['formulation']}, to {written['sense']}, with "
        f"{count(written['variables'], 'variable')} ({written['integers']:,} integer), "
        f"{count(written['rows'], 'row')} and {count(written['coefficients'], 'coefficient')}."
        + advice,
    )
