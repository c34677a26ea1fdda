"""Branch-and-cut beside a search: it lowers the bound, and its nodes' solutions are rounded."""

import math
from dataclasses import replace

from mineopt.decomposition.branch_and_cut.tree import Tree
from mineopt.decomposition.bz.integers import with_whole_integers
from mineopt.heuristics.operators.descent import local_search
from mineopt.heuristics.operators.roundings import toposort
from mineopt.heuristics.portfolio.incumbent import Search
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import BackendError
from mineopt.runtime.warnings import warn


class BranchAndCut:
    """Has a backend of its own, so that it can work beside the search's threads."""

    def __init__(self, search: Search) -> None:
        assert search.relaxed
        self._search, self._stopped = search, False
        run = replace(search.run, threads=1)
        root = search.bound, search.relaxed, search.cuts
        self._tree = Tree(search.problem, search.backend.twin(), run, *root)
        self.gain = 0.0
        """The share of the gap that the last `work` closed."""

    @property
    def done(self) -> bool:
        return self._stopped or self._tree.exhausted or self._search.closed

    def work(self, clock: Clock, steps: float = math.inf) -> None:
        search, tree, before = self._search, self._tree, self._search.bound
        last = tree.steps + steps
        while not (self.done or clock.expired or tree.steps >= last):
            try:
                tree.step(search.value, clock)
            except BackendError as error:
                warn("stopped branch-and-cut: %s", error)
                self._stopped = True
            search.bound = min(search.bound, max(tree.bound, search.value))
            latest = search.run.progress.latest
            search.run.progress.report(latest.stage, latest.detail, bound=search.bound)
        self.gain = (before - search.bound) / ((before - search.value) or 1)

    def roundings(self, count: int, clock: Clock) -> list[Ints]:
        """Of the highest nodes. They have chosen where to start, which the LP leaves open."""
        search, found = self._search, []
        run = replace(search.run, clock=clock)
        for node in sorted(self._tree.open)[:count]:
            if node.solution is not search.relaxed and not clock.expired:
                whole = with_whole_integers(
                    search.problem, node.solution, search.backend, run, refine=False
                )
                lp = search.lp.towards(whole)
                by_cones = lp.in_order(search.cone_orders.draw(lp, search.rng, clock))
                start = max(toposort(lp), toposort(by_cones), key=lp.estimate)
                found.append(local_search(lp, start, clock))
        return found
