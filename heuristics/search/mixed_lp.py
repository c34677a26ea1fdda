"""The LP solution of a mining complex, whose problem is held at some link shares."""

from dataclasses import dataclass, field, replace

import numpy as np

from mineopt.decomposition.bz.master import Fractional
from mineopt.decomposition.bz.partition import Partition
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.problem import Problem, totals_by
from mineopt.problem.routes import FAINT
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Floats
from mineopt.runtime.work import Meter, counting


@dataclass(frozen=True, eq=False)
class MixedLp(LpSolution):
    """It moves to a schedule's own link shares, as any LP solution moves to its best columns."""

    traced: Problem | None = None
    _latest: list["MixedLp"] = field(default_factory=list)

    @classmethod
    def under(cls, traced: Problem, link_shares: Floats, solution: Fractional | None) -> "MixedLp":
        """Make one from a solution over the ordinary assignments."""
        return replace(cls.of(traced.mixing.fixed(traced, link_shares), solution), traced=traced)

    def towards(self, solution: Fractional) -> LpSolution:
        assert self.traced
        return super().towards(by_first_destination(self.traced, solution))

    def fitted_to(self, schedule: Schedule) -> LpSolution:
        return LpSolution.fitted_to(self.moved_to(schedule.link_shares), schedule)

    def judged(self, schedule: Schedule) -> tuple[float, float]:
        return LpSolution.judged(self.moved_to(schedule.link_shares), schedule)

    def moved_to(self, link_shares: Floats | None) -> "MixedLp":
        """Return the same solution and duals in the problem with other shares, if any are given."""
        for known in (self, *self._latest):
            if link_shares is None or link_shares is known.problem.link_shares:
                return known
        assert self.traced
        with counting(Meter()):  # as another thread may have made it already
            problem = self.traced.mixing.fixed(self.traced, link_shares)
        moved = self.held(problem, self.shares, self.duals, self.levels)
        moved = replace(moved, traced=self.traced)
        vars(moved).update(mined_by=self.mined_by, order=self.order)
        self._latest[:] = [moved, *self._latest[:1]]
        return moved


def by_first_destination(traced: Problem, solution: Fractional) -> Fractional:
    """Return a solution of traced blocks over the ordinary assignments."""
    by, routes = solution.level[solution.partition.classes], traced.mixing.routes
    taken = totals_by(routes.itineraries[0], routes.n_first, np.diff(by, axis=1, prepend=0).T).T
    # The levels at the periods' ends stay exact, since the slopes tie them.
    end = by[:, traced.first_assignment[1:] - 1, None]
    start = np.pad(end[:, :-1], ((0, 0), (1, 0), (0, 0)))
    within = start + taken.reshape(*end.shape[:2], -1).cumsum(axis=2)
    within = np.where(within > end - FAINT, end, np.where(within < start + FAINT, start, within))
    level, classes = np.unique(np.append(0, within), return_inverse=True)
    classes = classes[1:].reshape(len(by), -1).astype(np.int32)
    return solution._replace(
        partition=Partition(solution.partition.group, classes, len(level)), level=level
    )


def shares_in(traced: Problem, solution: Fractional) -> Floats:
    """Return the link shares that move as many blocks as a solution of traced blocks does."""
    routes, (group, classes, _) = traced.mixing.routes, vars(solution.partition).values()
    taken = np.bincount(group, minlength=len(classes)) @ np.diff(
        solution.level[classes], axis=1, prepend=0
    )
    found: Floats = routes.shares_of(taken @ routes.itineraries[1], np.zeros(len(routes.lots)))
    return found
