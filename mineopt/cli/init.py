"""`mineopt init`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mineopt
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console
from mineopt.io.studies.overrides import parse_override
from mineopt.runtime.errors import InputError
from mineopt.runtime.formatting import count, table


@command()
def init(
    console: Console,
    blocks: Annotated[
        list[Path],
        Argument(
            metavar="BLOCKS",
            readable=False,
            help="A block table for each deposit; {s} in a name is the scenario.",
        ),
    ],
    out: Annotated[
        Path, Option("--out", "-o", metavar="FILE", help="The study, or its folder.")
    ] = Path("study.toml"),
    overrides: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help='Settle a key, such as blocks.decimal=",".'),
    ] = None,
) -> None:
    """Inspect block tables, and write a commented starter study."""
    console.progress.begin("reading")

    keys = dict(parse_override(each) for each in overrides or ())
    for key in (key for key in keys if not key.startswith("blocks.")):
        raise InputError(
            f"--set {key}: init takes keys of blocks only; fill the rest into the study"
        )
    study = out if out.suffix.lower() == ".toml" else out / "study.toml"
    found = mineopt.init(blocks, study, {k.removeprefix("blocks."): v for k, v in keys.items()})
    texts = map(_found_text, blocks, found.get("deposits", {"": found}).values())
    wrote = f'Wrote {found["study"]}. Replace each "FILL IN" there, then run\n'
    console.answer(
        found, "\n\n".join([*texts, f"{wrote}  mineopt solve {found['study']} --out result"])
    )


def _found_text(blocks: Path, found: dict[str, Any]) -> str:
    rows = [("Column", "Taken as", "No data", "Holds")]
    rows += [
        (c["name"], c["role"], f"{c['no_data']:,}" * bool(c["no_data"]), c["span"])
        for c in found["columns"]
    ]
    grid = found["grid"] or {}
    known = (
        ("shape", "Cells", " x "),
        ("size", "Block size", " x "),
        ("origin", "First centre", ", "),
    )
    facts = [
        (label, joint.join(f"{each:.10g}" for each in grid[key]))
        for key, label, joint in known
        if grid.get(key)
    ]
    facts += [("Rotation", f"{grid['rotation']:g} degrees")] if grid.get("rotation") else []
    unknown = "The grid is not known yet." if "x" in found["keys"] else "No coordinates were found."
    return "\n\n".join(
        [
            f"{blocks}: {count(found['rows'], 'row')}, {count(found['scenarios'], 'scenario')}",
            table(rows, "<<><"),
            table(facts, "<<") if facts else f"  {unknown}",
            *(f"{key}: {ask}" for key, ask in found["questions"].items()),
        ]
    )
