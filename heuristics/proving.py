"""Lowering a search's bound, and rounding the LP solutions that this turns up."""

import logging
import math
from dataclasses import replace

from mineopt.core.clock import Clock
from mineopt.core.errors import BackendError
from mineopt.core.types import Ints
from mineopt.decomposition.tightening import Tree
from mineopt.heuristics.descent import polish
from mineopt.heuristics.guide import Guide
from mineopt.heuristics.rounding import toposort
from mineopt.heuristics.search import Search

log = logging.getLogger(__name__)

GUIDES = 4


class Prover:
    """Has a backend of its own, so that it can work beside the search's threads."""

    def __init__(self, search: Search) -> None:
        assert search.whole
        assert search.relaxed
        self._search, self._stopped = search, False
        run = replace(search.run, threads=1)
        self._tree = Tree(search.whole, search.backend.twin(), run, search.bound, search.relaxed)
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
                log.warning("stopped tightening the bound: %s", error)
                self._stopped = True
            search.bound = min(search.bound, max(tree.bound, search.value))
            latest = search.run.progress.latest
            search.run.progress.report(latest.stage, latest.detail, bound=search.bound)
        self.gain = (before - search.bound) / ((before - search.value) or 1)

    def roundings(self, clock: Clock) -> list[Ints]:
        """Of the highest nodes. They have chosen where to start, which the LP leaves open."""
        own, found = self._search.guide, []
        for node in sorted(self._tree.open)[:GUIDES]:
            if node.decisions and not clock.expired:
                guide = Guide(own.problem, node.solution.shares(), own.duals)
                found.append(polish(guide, toposort(guide), clock))
        return found
