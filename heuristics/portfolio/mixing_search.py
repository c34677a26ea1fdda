"""The search of a mining complex.

The LP of traced blocks gives the bound. Every other operator works on the problem with the shares
fixed, which is linear, and each schedule that it offers is then given its own best shares.
"""

from dataclasses import replace

import numpy as np

from mineopt.backends import Status
from mineopt.decomposition.bz.master import Fractional
from mineopt.heuristics.operators.exact import count_variables, solve_exactly
from mineopt.heuristics.operators.link_shares import (
    amounts_in,
    best_shares,
)
from mineopt.heuristics.portfolio.incumbent import Trial
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.mixed_lp import MixedLp, by_first_destination, shares_in
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.shares import Shares
from mineopt.problem.problem import Problem, totals_by
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.work import Cost, spend

RADIUS = 0.1
"""How far a share may move in the MIP of a neighbourhood."""


class _Tuned(Schedule):
    """A schedule that has its best shares already."""


class MixingSearch(MineSearch):
    """Its `problem` serves for the blocks and their slopes. The `lp` has that at the shares."""

    lp: MixedLp
    mixed: tuple[Fractional, Floats] | None = None
    """A fractional schedule with true mixing and its shares, which is a better guide."""

    def __init__(self, job: Job, reduced: Reduced) -> None:
        self._traced = traced = reduced.problem
        lp = MixedLp.under(traced, traced.mixing.routes.even_shares(), None)
        problem = lp.whole or lp.problem
        super().__init__(job._replace(start=None), reduced._replace(problem=problem, earlier=None))
        self.lp, self.warm = lp, reduced.warm_start()
        if job.start is not None:
            self.submit(self.reduced.schedule(job.start), "start")
            self._submit_split(job.start, "start")

    @property
    def relaxed(self) -> Problem:
        return self.reduced.relaxed or self._traced

    def as_relaxed(self, schedule: Schedule) -> Ints:
        return np.append(self._traced.mixing.plain, self._traced.n_assignments)[schedule.assignment]

    @property
    def n_variables(self) -> int:
        return count_variables(self._traced)

    def around(self, schedule: Schedule) -> Problem:
        """Return the problem in which the shares may move a little from a schedule's."""
        fixed, mixing = self.held_for(schedule), self._traced.mixing
        problem: Problem = mixing.linearised(
            fixed, fixed.link_shares, amounts_in(fixed, schedule), RADIUS
        )
        return problem

    def held_for(self, schedule: Schedule) -> Problem:
        lp = self.lp.moved_to(schedule.link_shares)
        return lp.whole or lp.problem

    def with_link_shares(self, shares: Shares) -> Shares:
        return shares._replace(link_shares=self.tuned(self.reduced.schedule(shares)).link_shares)

    def first_guide(self) -> tuple[Fractional, Floats]:
        """Return the traced LP's solution over the ordinary assignments, and shares to match."""
        assert self.guide
        return by_first_destination(self._traced, self.guide), shares_in(self._traced, self.guide)

    def follow_the_lp(self) -> None:
        if self.followed < self.guides and self.guide:
            spend(self.problem.n_blocks * (Cost.SORTED + Cost.CELL * self.problem.n_assignments))
            solution, shares = self.mixed or self.first_guide()
            self.lp = MixedLp.under(self._traced, shares, solution)
        self.followed = self.guides

    def tuned(self, schedule: Schedule) -> Schedule:
        """Return a schedule with its best shares, searched for from those it was made under."""
        if isinstance(schedule, _Tuned):
            return schedule
        start = (
            self.lp.problem.link_shares if schedule.link_shares is None else schedule.link_shares
        )
        assert start is not None
        return _Tuned(
            schedule.assignment, None, best_shares(self._traced, self.problem, schedule, start)
        )

    def submit(self, schedule: Schedule, stage: str, trial: Trial | None = None) -> float:
        return super().submit(self.tuned(schedule), stage, trial)

    def offer(self, schedule: Schedule, work: float, temperature: float) -> bool:
        return super().offer(self.tuned(schedule), work, temperature)

    def anneal(
        self, start: Schedule, temperature: float, work: float, mends: bool = False
    ) -> Schedule:
        return self.tuned(super().anneal(start, temperature, work, mends))

    def solve_mip(self, clock: Clock) -> None:
        """Solve the MIP of traced blocks, for a bound and for a schedule to start from.

        Only its periods are whole, since a mixed plan sends each block along many routes.
        """
        if self.benches or self.faces:
            return self.solve_whole_model(clock)
        self.run.progress.report("exact MIP")
        exact = solve_exactly(
            self._traced, self.backend, replace(self.run, clock=clock), split=True
        )
        if exact.status is Status.INFEASIBLE:
            return self.refuse_as_infeasible(self._traced, split=True)
        if exact.fractions is not None:
            routes = self._traced.mixing.routes
            first, slots = routes.itineraries
            taken = np.c_[
                totals_by(first, routes.n_first, exact.fractions.T).T,
                0.5 - exact.fractions.sum(axis=1),
            ]
            shares = routes.shares_of(
                exact.fractions.sum(axis=0) @ slots, np.zeros(len(routes.lots))
            )
            self.submit(Schedule(taken.argmax(axis=1), None, shares), "exact MIP")
        return self.take_bound(exact.bound)
