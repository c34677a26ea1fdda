"""The tables that judge `auto` on many problems, at a short limit and at a longer one."""

from statistics import fmean
from typing import NamedTuple

from benchmarks.cases import Bench
from benchmarks.measuring import Measured, mineopt, script
from benchmarks.problems import SEEN, UNSEEN, Problem, Public
from benchmarks.tables import Rows

SHORT, LONG = 10, 60


class Scores(NamedTuple):
    """The proven gap at each limit, and the primal integral of the longer run."""

    short: float
    long: float
    integral: float

    @property
    def cells(self) -> list[str]:
        return [f"{score:.2%}" for score in self]


def search(bench: Bench) -> Rows:
    return _table(bench, SEEN)


def unseen(bench: Bench) -> Rows:
    return _table(bench, UNSEEN)


def _table(bench: Bench, problems: dict[str, Problem]) -> Rows:
    limits = SHORT, bench.time_limit or LONG
    gaps = [f"Gap at {limit:g} s" for limit in limits]
    yield "Problem", *gaps, "Primal integral", "Objective", f"Seconds of {SHORT}"
    scores = []
    for name in bench.chosen(list(problems)):
        if isinstance(problems[name].source, Public) and not bench.data:
            continue
        given, out = problems[name].arguments(bench), bench.out / "search" / name
        short, long = (
            mineopt("solve", *given, "--time-limit", limit, "--out", out / f"{limit:g} s")
            for limit in limits
        )
        integral = script("primal_integral", out / f"{limits[1]:g} s", limits[1])
        scores.append(Scores(proven_gap(short), proven_gap(long), integral.summary["integral"]))
        objective = f"{long.summary['objective']:,.0f}" if long.summary["feasible"] else ""
        yield name, *scores[-1].cells, objective, short.cells[0], *long.cells
    if columns := list(zip(*scores, strict=True)):
        yield "**Mean**", *Scores._make(map(fmean, columns)).cells, "", "", "", ""
        yield "**Worst**", *Scores._make(map(max, columns)).cells, "", "", "", ""


def proven_gap(run: Measured) -> float:
    """Return a run's proven gap, which counts as 100% without a schedule or a bound."""
    gap = run.summary["gap"]
    return 1.0 if gap is None else min(gap, 1.0)
