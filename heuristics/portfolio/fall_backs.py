"""The operators that finish what another method cannot: meeting hard limits, and keeping widths."""

from collections.abc import Callable
from dataclasses import replace

from mineopt.heuristics.portfolio.bounding import WholeMip
from mineopt.heuristics.portfolio.method import Auto, AutoOptions
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.portfolio.operator import Call
from mineopt.heuristics.portfolio.pipeline import Strategy, search_mine
from mineopt.heuristics.portfolio.scheduler import Scheduler
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.portfolio.starts import Annealing, Rounding
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.mine.minability import geometry_keys, keys_beyond_arcs, without_geometry
from mineopt.mine.shares import Shares
from mineopt.problem.schedule import Schedule
from mineopt.runtime.progress import Progress
from mineopt.runtime.warnings import warn

NARROW_SHARE = 0.5
"""The share of a limit for a method that knows no widths or faces."""
WIDENING = AutoOptions(operators=["benches", "tiles", "panels", "bench-phases", "annealing", "mip"])


def fall_back(search: Search, method: str) -> None:
    """Repair the schedule of a method that has no such step, and say so."""
    if search.feasible or search.run.clock.expired:
        return
    warn("%s has not met the hard limits, so annealing and a MIP try to", method)
    _repair(search)


def repair(search: Search, schedule: Schedule) -> None:
    """Make the incumbent this schedule, changed as little as its hard limits need."""
    search.forget()
    search.submit(schedule, "repair")
    search.submit(search.fitted(schedule), "repair")
    _repair(search)


def _repair(search: Search) -> None:
    search.take_relaxation(search.relaxation, None)
    operators = [each for each in (Annealing(), WholeMip()) if each.supports(search)]
    Scheduler(search, operators, {}).run(lambda: search.feasible)
    search.run.progress.finish("repair", search.value)


class _Given(Rounding):
    name = "widening"

    def __init__(self, shares: Shares) -> None:
        self._shares = shares

    def begin(self, own: Search, call: Call) -> Schedule:
        assert isinstance(own, MineSearch)
        return own.within_faces(own.reduced.schedule(self._shares))


def then_widened(solve: Callable[[Job], Found], name: str, job: Job) -> Found:
    """Run a method without the widths, faces and active phases, and then mend its schedule."""
    active = [key for key in geometry_keys(job.mine) if key == "phases.max_active"]
    if not (keys := [*keys_beyond_arcs(job.mine), *active]):
        return solve(job)
    warn(
        "%s knows no %s, so simulated annealing %s its schedule afterwards",
        name,
        " or ".join(keys),
        "reorders" if keys[-1].startswith("phases.") else "widens",
    )
    outer, run = job.run.progress, job.run.share(NARROW_SHARE)
    quiet = Progress(run.clock, lambda update: outer.report(update.stage, update.detail))
    narrow = solve(
        job._replace(mine=without_geometry(job.mine, keys), run=replace(run, progress=quiet))
    )
    widening = Strategy(lambda search: Auto(WIDENING).search(search, _Given(narrow.shares)))
    mine = narrow.mine.altered(settings=job.mine.settings) if narrow.mine else job.mine
    found = search_mine(job._replace(mine=mine), widening)
    return found._replace(mine=narrow.mine and mine, operators=narrow.operators)
