"""`mineopt reserves`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from mineopt.cli.common import options, summaries
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console


@command("formulation", "phases", "overrides")
def reserves(
    console: Console,
    path: options.Input,
    schedule: options.Schedule,
    by: Annotated[
        str,
        Option(
            metavar="LIST", help="Any of class,material,phase,bench,period,destination,deposit."
        ),
    ] = "",
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="Also write a .csv or an .xlsx.")
    ] = None,
) -> None:
    """Sum a schedule's tonnes, grades and metal, with P10 and P90."""
    from mineopt.api.reserves import asked_for
    from mineopt.evaluation.reserves import with_grand_total, with_headings
    from mineopt.io.tables.formulas import guard_table
    from mineopt.io.targets import refuse_replacing, target_file
    from mineopt.io.workbooks import write_workbook
    from mineopt.io.writing import write_file, writes

    target = None if out is None else target_file(out, (".csv", ".xlsx"))
    mine, shares, names = asked_for(console.read(path), schedule, by, console.given["formulation"])
    table = with_grand_total(mine, shares, names)
    groups = (table.iloc[:-1].reset_index() if names else table).reset_index(drop=True)
    text = summaries.reserves_text(mine, shown := with_headings(table, mine))
    if target:
        refuse_replacing(target, mine.sources, schedule)
        if target.suffix.lower() == ".csv":
            written = write_file(
                target, writes(guard_table(groups).to_csv(index=False, lineterminator="\n"))
            )
        else:
            written = write_file(target, lambda draft: write_workbook({"Reserves": shown}, draft))
        text += f"\nWrote {written}"
    rows, (total,) = (
        json.loads(t.to_json(orient="records", double_precision=15)) for t in (groups, table[-1:])
    )
    console.answer({"by": names, "rows": rows, "total": total}, text)
