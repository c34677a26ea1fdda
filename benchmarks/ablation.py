"""What each of `auto`'s operators is worth, by leaving it out.

The runs have a work limit and one thread, so they repeat exactly and can share the machine.
"""

import csv
import json
import os
from concurrent.futures import ThreadPoolExecutor

from benchmarks.cases import Bench
from benchmarks.measuring import mineopt
from benchmarks.problems import SEEN, Public
from benchmarks.search import proven_gap
from benchmarks.tables import Rows

SHORT, USUAL, LONG = 3, 30, 90
NEARLY_SOLVED = "copper-22k", "zuck_small.cpit"
"""The problems that also get the long limit, for the operators that gain the last digits."""


def ablation(bench: Bench) -> Rows:
    """Give the largest rise of a gap at each work limit, where an operator is left out."""
    yield "Operator", *(f"{limit} units" for limit in (SHORT, USUAL, LONG)), "Most on"
    names = [
        n for n in bench.chosen(list(SEEN)) if bench.data or not isinstance(SEEN[n].source, Public)
    ]
    given = {name: SEEN[name].arguments(bench) for name in names}
    runs = [(name, limit) for name in names for limit in (SHORT, USUAL)]
    runs += [(name, LONG) for name in names if name in NEARLY_SOLVED]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        found = list(pool.map(lambda run: _rises(bench, run[0], run[1], given[run[0]]), runs))
    for operator in sorted(set().union(*found)):
        own = {run: f[operator] for run, f in zip(runs, found, strict=True) if operator in f}
        by_limit = ([r for (_, at), r in own.items() if at == n] for n in (SHORT, USUAL, LONG))
        cells = (f"{100 * max(rises):.2f}" if rises else "" for rises in by_limit)
        yield operator, *cells, max(own, key=own.__getitem__)[0], "", ""


def _rises(bench: Bench, name: str, limit: int, given: list[object]) -> dict[str, float]:
    """Leave out each operator that gained; at the short limit, each that was called."""
    solve = "solve", *given, "--threads", 1, "--work-limit", limit
    whole = proven_gap(mineopt(*solve, "--out", out := bench.out / "ablation" / f"{name}, {limit}"))
    with (out / "operators.csv").open(encoding="utf-8-sig") as file:
        column = "calls" if limit == SHORT else "gain"
        used = [row["operator"] for row in csv.DictReader(file) if float(row[column])]
    rises = {o: proven_gap(mineopt(*solve, "--option", f"without={o}")) - whole for o in used}
    (out / "rises.json").write_text(json.dumps({"gap": whole, "rises": rises}))
    return rises
