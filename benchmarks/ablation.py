"""What each of `auto`'s operators is worth, by leaving it out.

The runs have a work limit and one thread, so they repeat exactly and can share the machine.
"""

import csv
import os
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from statistics import fmean

from benchmarks.cases import Bench
from benchmarks.measuring import mineopt
from benchmarks.problems import SEEN, Public
from benchmarks.search import proven_gap
from benchmarks.tables import Rows

WORK = 30


def ablation(bench: Bench) -> Rows:
    """Solve each problem with all the operators, and then without each one that gained on it."""
    yield "Operator", "Supports", "Gains on", "Mean rise of the gap", "Largest rise", "On"
    names = [
        n for n in bench.chosen(list(SEEN)) if bench.data or not isinstance(SEEN[n].source, Public)
    ]
    limits = "--threads", 1, "--work-limit", bench.time_limit or WORK
    given = {name: ("solve", *SEEN[name].arguments(bench), *limits) for name in names}

    def rises_on(name: str) -> dict[str, float | None]:
        whole = proven_gap(mineopt(*given[name], "--out", out := bench.out / "ablation" / name))
        with (out / "operators.csv").open(encoding="utf-8-sig") as file:
            gains = {row["operator"]: float(row["gain"]) for row in csv.DictReader(file)}

        def rise(operator: str) -> float:
            return proven_gap(mineopt(*given[name], "--option", f"without={operator}")) - whole

        rises = {operator: rise(operator) if gain else None for operator, gain in gains.items()}
        (out / "rises.txt").write_text(f"{whole=} {rises=}\n")
        return rises

    by_operator: dict[str, dict[str, float | None]] = defaultdict(dict)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, rises in zip(names, pool.map(rises_on, names), strict=True):
            for operator, rise in rises.items():
                by_operator[operator][name] = rise
    for operator, every in sorted(by_operator.items()):
        own = {name: rise for name, rise in every.items() if rise is not None}
        worst = max(own, key=own.__getitem__, default="")
        figures = (f"{fmean(own.values()):.2%}", f"{own[worst]:.2%}") if own else ("", "")
        yield operator, len(every), len(own), *figures, worst, "", ""
