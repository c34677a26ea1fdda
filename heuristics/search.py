"""What the steps of a method share: the guide, the best schedule so far, and the bound."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mineopt.backends import Backend, Status
from mineopt.core.clock import Clock
from mineopt.core.errors import ModelTooLargeError
from mineopt.core.evaluation import Evaluation, evaluate
from mineopt.core.formatting import money
from mineopt.core.mine import Mine
from mineopt.core.problem import Problem
from mineopt.core.run import Run
from mineopt.core.schedule import Shares
from mineopt.core.types import Ints
from mineopt.core.verdict import CONTRADICTION
from mineopt.decomposition.conflict import explain
from mineopt.decomposition.master import Fractional
from mineopt.heuristics.annealing import Annealer, Cooling
from mineopt.heuristics.descent import polish
from mineopt.heuristics.exact import count_variables, proven_infeasible, solve_exactly
from mineopt.heuristics.guide import Guide
from mineopt.heuristics.metropolis import OptionWalk
from mineopt.heuristics.rounding import fit_capacities, proportional_rounding, toposort

log = logging.getLogger(__name__)


@dataclass
class Search:
    """Keeps the best schedule offered, as judged by the evaluator.

    Until one is feasible, `best` is the one that breaks the hard limits least.
    """

    guide: Guide
    bound: float
    mine: Mine
    shares: Callable[[Ints], Shares]
    backend: Backend
    run: Run
    whole: Problem | None = None
    """The problem with its extra columns, where the guide's goes without."""
    relaxed: Fractional | None = None
    """The LP solution of `whole`, if the LP was solved to the end."""
    lp_seconds: float = 0.0
    best: Ints = field(init=False)
    value: float = field(init=False, default=-math.inf)
    timed: bool = field(init=False, default=False)
    """Set by a method that paces itself by the time limit, and so ends just short of it."""
    move_cost: float = field(init=False, default=1.0)
    """About how many times longer than usual a move of the annealing takes."""

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.run.seed)
        self._breach = math.inf
        self.offer(self.nothing(), "rounding")

    @property
    def feasible(self) -> bool:
        return self.value > -math.inf

    @property
    def closed(self) -> bool:
        """Whether the best schedule is within the gap asked for."""
        return self.guide.problem.within_gap(self.value, self.bound, self.run.gap)

    @property
    def over(self) -> bool:
        return self.closed or self.run.clock.expired

    def score(self, schedule: Ints) -> Evaluation:
        return evaluate(self.mine, self.shares(schedule))

    def offer(self, schedule: Ints, stage: str) -> float:
        """Keep a schedule if best. Returns its objective, or minus infinity if infeasible."""
        evaluation = self.score(schedule)
        if evaluation.feasible:
            if evaluation.objective > self.value:
                self.best, self.value = schedule, evaluation.objective
                self.run.progress.keep(self.value, partial(self.shares, schedule))
            self.run.progress.report(stage, best=self.value)
            return evaluation.objective
        if not self.feasible and (breach := self.breach(schedule)) < self._breach:
            self.best, self._breach = schedule, breach
        return -math.inf

    @property
    def n_variables(self) -> int:
        """Those of the whole MIP."""
        return count_variables(self.guide.problem)

    def nothing(self) -> Ints:
        return np.full(self.guide.problem.n_blocks, self.guide.problem.n_options, np.int32)

    def breach(self, schedule: Ints) -> float:
        """How far a schedule is outside the hard limits, in typical blocks."""
        problem = self.guide.problem
        return float((problem.rows.breach(problem.activity(schedule)) / problem.row_unit).sum())

    def roundings(self, quick: bool = False) -> list[Ints]:
        """Schedules to start from."""
        starts = [toposort(self.guide), proportional_rounding(self.guide, self.rng)]
        if quick:
            return starts
        return [polish(self.guide, start, self.run.clock.share(0.05)) for start in starts]

    def anneal(
        self,
        start: Ints,
        cooling: Cooling,
        clock: Clock,
        show: Callable[[float], None] | None = None,
    ) -> Ints:
        """One cooling, cut to capacity if it ends above, and polished. Safe on any thread."""
        walk = OptionWalk(self.guide, start, np.random.default_rng(cooling.seed))
        best = Annealer(walk, cooling, clock, show).run(self.guide.duals)
        return polish(
            self.guide, fit_capacities(self.guide, walk.schedule()) if best is None else best, clock
        )

    def try_mip(self, clock: Clock) -> None:
        """`solve_mip`, as one step among others: a licence that refuses it earns a warning."""
        try:
            self.solve_mip(clock)
        except ModelTooLargeError as error:
            log.warning("skipped the exact MIP step: %s", error)

    def solve_mip(self, clock: Clock) -> None:
        """Give the whole problem to the backend, for a better schedule and a tighter bound."""
        problem = self.whole or self.guide.problem
        self.run.progress.report("exact MIP")
        start = self.best if self.feasible else None
        exact = solve_exactly(problem, self.backend, replace(self.run, clock=clock), start)
        if exact.status is Status.INFEASIBLE:
            if self.feasible:  # only at the edge of the solver's tolerance
                return
            raise explain(
                problem.rows,
                self.mine.origin,
                lambda rows, run: proven_infeasible(replace(problem, rows=rows), self.backend, run),
                self.run,
                what="whole-block schedule",
            )
        if exact.schedule is not None:
            self.offer(exact.schedule, "exact MIP")
        self.take_bound(exact.bound)

    def take_bound(self, bound: float) -> None:
        """Take a MIP solver's bound, unless the best schedule disproves it."""
        if self.feasible and not self.guide.problem.within_gap(bound, self.value, CONTRADICTION):
            log.warning(
                "%s gave a bound of %s, below a feasible schedule's %s; that bound is not used",
                self.backend.name,
                money(bound),
                money(self.value),
            )
            return
        self.bound = min(self.bound, max(bound, self.value))
        self.run.progress.report("exact MIP", bound=self.bound)
