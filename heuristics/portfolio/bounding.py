"""The operators that lower the bound: the LP, branch-and-cut, and the whole MIP."""

import math
from dataclasses import replace

from mineopt.decomposition.branch_and_cut.tree import Tree
from mineopt.decomposition.bz.algorithm import Iterate
from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.decomposition.root import solve_root
from mineopt.heuristics.portfolio.operator import Call, Operator
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.search.reduced import for_the_lp
from mineopt.runtime.errors import BackendError
from mineopt.runtime.pausing import Pausable
from mineopt.runtime.progress import Progress, Update
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Meter, counting, meter

NODES = 4
"""How many of the highest nodes are offered for rounding. Lower ones seldom give a better start."""


class Root(Operator):
    """The LP with its cuts, a few iterations at a time. Every search has it, and it goes first."""

    name, summary, prior = "bound", "BZ", 4
    alone = certain = True
    _own: Search

    def __init__(self) -> None:
        self._lp, self._work = Pausable(self._solve), 0.0

    def ready(self, search: Search, call: Call) -> bool:
        return not search.solved

    def leads(self, search: Search, call: Call) -> bool:
        """Tell whether the LP's own gap is much of the search's. Its last digits gain little."""
        if not (search.guide and search.feasible and search.bound < math.inf):
            return True
        own = abs(search.bound - search.guide.value)
        return own > PARAMETERS.worthwhile * (search.bound - search.value)

    def run(self, own: Search, call: Call) -> bool:
        self._own, self._work = own, call.short
        self._lp.resume()
        own.lp_work = call.spent + meter().own
        return not own.solved

    def hand_in(self, search: Search, own: Search) -> None:
        search.relaxation, search.guide, search.guides = (
            own.relaxation,
            own.guide,
            max(own.guides, search.guides),
        )
        search.solved, search.lp_work = own.solved, own.lp_work
        if own.solved:
            search.run.progress.finish("LP", own.relaxation.bound)

    def close(self) -> None:
        """End a paused LP, whose clock has expired."""
        self._work = math.inf
        if self._lp.paused:
            with counting(Meter()):
                self._lp.resume()

    def _solve(self) -> None:
        first = self._own
        run = replace(first.run, progress=Progress(first.run.clock, self._on_update))
        found = solve_root(
            first.relaxed, first.backend, for_the_lp(run, 1), first.origin, self._take, first.warm
        )
        whole = (
            found.with_integers(run)
            if found.with_integers and not run.clock.expired
            else found.solution
        )
        self._own.take_relaxation(found, whole)

    def _on_update(self, update: Update) -> None:
        own = self._own
        own.run.progress.report(update.stage, update.detail)
        own.bound = min(own.bound, math.inf if update.bound is None else update.bound)
        if meter().own >= self._work and not own.run.clock.expired:
            self._lp.pause()

    def _take(self, state: Iterate) -> bool:
        """Offer a solution for rounding, if it beats the last or the bound has ruled that out."""
        own, least = self._own, -math.inf
        if held := own.guide:
            sketch = state.bound - PARAMETERS.sketch_gap * abs(state.bound)
            least = held.value if held.value > -math.inf else sketch
        if state.solution and (not held or state.value > least or state.bound < least):
            own.relaxation = Relaxation("time_limit", state.bound, state.solution, state.number)
            own.guide, own.guides = state.solution, own.guides + 1
            self._work *= bool(held)  # the first is handed in at once
        return own.run.clock.expired


class Branching(Operator):
    name, summary = "branching", "Lowers the bound by branch-and-cut"
    prior, alone = 4, True
    _tree: Tree | None = None

    def supports(self, search: Search) -> bool:
        return search.branches

    def ready(self, search: Search, call: Call) -> bool:
        return bool(search.relaxation.master and search.feasible)

    def work(self, search: Search, call: Call) -> float:
        return max(call.short, PARAMETERS.lp_steps * search.lp_work)

    def run(self, own: Search, call: Call) -> bool:
        assert own.relaxation.master
        (problem, solution), cuts = own.relaxation.master, own.relaxation.cuts
        tree = self._tree = self._tree or Tree(
            problem, own.backend, own.run, own.bound, solution, cuts
        )
        while meter().own < call.short and not (own.over or tree.exhausted):
            try:
                tree.step(own.value, own.run.clock)
            except BackendError as error:
                warn("stopped branch-and-cut: %s", error)
                return False
            if tree.leaf:
                own.follow_the_lp()
                own.offer(own.rounded(own.lp.towards(tree.leaf), [None]), *own.lineage[1:])
            own.bound = min(own.bound, max(tree.bound, own.value))
            own.run.progress.report(self.name, f"step {tree.steps}")
        highest = (node.solution for node in sorted(tree.open)[:NODES])
        own.nodes = [each for each in highest if each is not solution]
        return not tree.exhausted

    def hand_in(self, search: Search, own: Search) -> None:
        search.nodes = own.nodes


class WholeMip(Operator):
    name, summary = "mip", "Gives the whole model to the backend, for longer each time"
    alone = True

    def supports(self, search: Search) -> bool:
        self._variables = search.n_variables
        return self._variables <= PARAMETERS.largest_mip

    def ready(self, search: Search, call: Call) -> bool:
        return search.solved

    def insists(self, search: Search, call: Call) -> bool:
        return self.leads(search, call) and call.spent < PARAMETERS.mip_effort

    def leads(self, search: Search, call: Call) -> bool:
        return self._variables <= PARAMETERS.small_mip or not search.feasible

    def work(self, search: Search, call: Call) -> float:
        size = self._variables + search.problem.precedence.n_arcs * search.problem.n_periods
        return max(1 + size / PARAMETERS.mip_size_a_unit, PARAMETERS.growth * call.spent)

    def run(self, own: Search, call: Call) -> bool:
        clock = own.run.clock.for_work(self.work(own, call))
        try:
            own.solve_mip(clock)
        except BackendError as error:
            warn("skipped the exact MIP step: %s", error)
        return clock.expired
