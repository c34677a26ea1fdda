"""Measure mineopt and its peers, and write tables.md, two figures and each run's result.

Needs the extra `bench`. All the tables take about six hours.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import ablation, complexes, models, search, tables
from benchmarks.cases import Bench
from benchmarks.measuring import mineopt, script

TABLES = {
    table.__name__: table
    for table in (
        tables.pit,
        tables.bound,
        tables.peers,
        tables.auto,
        search.search,
        search.unseen,
        ablation.ablation,
        tables.seeds,
        tables.scale,
        tables.planning,
        tables.widths,
        tables.together,
        tables.phases,
        complexes.complexes,
        models.forms,
        models.models,
        models.export,
        models.warm,
        tables.methods,
        tables.periods,
        tables.series,
        tables.commands,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"{', '.join(TABLES)}; by default all")
    parser.add_argument("--only", nargs="+", default=[], help="the cases whose names hold these")
    parser.add_argument("--out", type=Path, default=Path("benchmark-results"))
    parser.add_argument("--time-limit", type=float, help="for each solve, in place of its own")
    parser.add_argument("--peer-limit", type=float, default=600, help="for each peer's LP")
    given = parser.parse_args()
    if unknown := set(given.tables) - set(TABLES):
        parser.error(f"unknown table '{unknown.pop()}'")
    given.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, (given.out / "tables.md").open("a") as file:
        bench = Bench(given.out, Path(scratch), given.only, given.time_limit, given.peer_limit)
        mineopt("compile")
        for name in given.tables or TABLES:
            rows = TABLES[name](bench)
            heading = (*next(rows), "Seconds", "Peak MB")
            lines = [f"\n## {name}\n", _line(heading), "|---" * len(heading) + "|"]
            for line in (line for part in (lines, map(_line, rows)) for line in part):
                print(line, flush=True)
                print(line, file=file, flush=True)
    script("plot_gaps", given.out)
    script("plot_widths", given.out)
    script("plot_faces", given.out)


def _line(cells: tuple[object, ...]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


main()
