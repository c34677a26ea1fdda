"""`auto`: its operators, and the options that choose among them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator

from mineopt.decomposition.bz.relaxation import CONVERGED
from mineopt.heuristics.portfolio import starts
from mineopt.heuristics.portfolio.bounding import Branching, Root, WholeMip
from mineopt.heuristics.portfolio.large_neighbourhoods import Borders, Crossover, Population
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.portfolio.mixing import Mixing, ShakenMip, Shaking
from mineopt.heuristics.portfolio.operator import Call, Operator
from mineopt.heuristics.portfolio.panels import Panels
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.pipeline import Strategy, search_mine
from mineopt.heuristics.portfolio.scheduler import Record, Scheduler, table_of
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.mine.settings import Section
from mineopt.problem.schedule import Schedule
from mineopt.runtime.errors import check_choice
from mineopt.runtime.warnings import warn


class Plain(starts.Cool):
    name, summary = "plain", "Takes a schedule and a bound from the model without your rules"
    prior, alone = 2, True

    def supports(self, search: Search) -> bool:
        return isinstance(search, MineSearch) and search.job.formulation.only_costs(search.job.mine)

    def insists(self, search: Search, call: Call) -> bool:
        return search.solved and not call.number

    def work(self, search: Search, call: Call) -> float:
        return max(call.long, search.lp_work, PARAMETERS.growth * call.spent)

    def begin(self, own: Search, call: Call) -> Schedule:
        assert isinstance(own, MineSearch)
        run = replace(own.run, clock=own.run.clock.for_work(self.work(own, call)), seed=own.seed())
        job = Job(own.job.mine, replace(own.job.formulation, rules=()), own.backend, run)
        found = search_mine(job, Auto().strategy)
        own.bound = min(own.bound, found.bound)
        return own.problem.within_slopes(own.reduced.schedule(found.shares))


OPERATORS: tuple[type[Operator], ...] = (
    starts.Benches, starts.Cubes, Panels, starts.Rounding, starts.BenchPhases, starts.Tiles,
    starts.Diving, starts.Nodes, Plain, Mixing, starts.Annealing, Crossover, Population, Borders,
    Branching, WholeMip, Shaking, ShakenMip,
)  # fmt: skip
Makers = Mapping[str, Callable[[], Operator]]


def _listed(given: Any) -> Any:
    return [name.strip() for name in given.split(",")] if isinstance(given, str) else given


Names = Annotated[list[str], BeforeValidator(_listed)]


class AutoOptions(Section):
    operators: Names | None = None
    without: Names | None = None


class Auto:
    """The portfolio of one solve, which may search several problems.

    It runs one of the `users`' heuristics only if `operators` names that.
    """

    def __init__(self, options: AutoOptions | None = None, users: Makers | None = None) -> None:
        built_in, options = {each.name: each for each in OPERATORS}, options or AutoOptions()
        self._known: Makers = {**(users or {}), **built_in}
        self._named, left_out = options.operators, options.without or []
        for name in (*(self._named or ()), *left_out):
            check_choice("operator", name, self._known)
        chosen = built_in if self._named is None else dict.fromkeys(self._named)
        self._names = [name for name in chosen if name not in left_out]
        self._records: dict[str, Record] = {}
        self.strategy = Strategy(self.search)

    def may_use(self, operator: str) -> bool:
        return operator in self._names

    def search(self, search: Search, *further: Operator) -> None:
        operators = [*further, *(self._known[name]() for name in self._names)]
        operators, root = [each for each in operators if each.supports(search)], Root()
        for each in operators:
            self._records.setdefault(each.name, Record())
        rough = search.run.gap > CONVERGED  # or else the LP is finished, for its value and prices
        scheduler = Scheduler(search, [root, *operators], self._records)
        try:
            scheduler.run(lambda: search.closed and (search.solved or rough))
        finally:
            root.close()
        search.offer(search.problem.nothing_mined(), 0.0, 0.0)

    def reporting(self, found: Found) -> Found:
        """Add the table of operators, and say which of those named had no part in the search."""
        for name in self._names if self._named else ():
            if name not in self._records:
                warn("the operator %s does not suit this problem, so it was not used", name)
        return found._replace(operators=table_of(self._records))


def _rounded(search: Search) -> None:
    search.submit(search.polished(search.rounded(search.lp, [None]), math.inf), "rounding")


def _whole_mip(search: Search) -> None:
    _rounded(search)
    if not search.over:
        search.solve_mip(search.run.clock)


ROUNDED = Strategy(_rounded, lp_share=0.8)
WHOLE_MIP = Strategy(_whole_mip, lp_share=0.5)
"""The exact MIP, from a rounded start."""
