"""The best destinations for blocks whose periods are settled."""

from dataclasses import dataclass

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.benders.routing import descend, optimise, relax, whole
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.shares import Shares
from mineopt.problem.schedule import Schedule
from mineopt.problem.two_stage import Routing, TwoStage
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError, ModelTooLargeError
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn

SEVERITY = 1e5
"""The price of a hard limit in a routing; see `hard_price`."""
MIP_GAP = 1e-4
ROUTING_SHARE = 0.9
"""The share of a time limit that goes to routing. The rest is for scoring."""


def route_again(job: Job, shares: Shares) -> Shares:
    """Keep the periods, and find the best destinations in each of the job's scenarios."""
    if shares.splits:
        raise InputError("a schedule that splits blocks cannot be routed again")
    reduced, run = Reduced.of(job), job.run.share(ROUTING_SHARE)
    best = reduced.schedule(shares.at_their_best(job.mine))
    period, lp = best.assignment, LpSolution.of(reduced.problem, None).fitted_to(best)
    router = Router(two_stage := TwoStage(lp.problem), job.backend, run)
    if (two_stage.routed & ~two_stage.local).any():
        warn("each period is routed by itself, without the limits that span periods")
    schedule = router.route(period, True, router.route(period, False))
    if run.clock.expired:
        warn("time ran out, so better destinations may exist")
    return reduced.shares(schedule)


@dataclass
class Router:
    """Routes by the LP's solution, rounded and improved; with `exact`, by a MIP where that pays."""

    two_stage: TwoStage
    backend: Backend
    run: Run
    duals: Floats | None = None
    """Prices near the LP's, to save time."""
    _refused: bool = False

    def route(self, period: Ints, exact: bool, before: Schedule | None = None) -> Schedule:
        """Route a schedule with these periods, nowhere worse than the schedule `before`."""
        two = self.two_stage
        place = np.zeros((len(period), two.stage.n_scenarios), np.uint16)
        duals = np.zeros(two.problem.n_rows) if self.duals is None else self.duals

        def work(t: int) -> None:
            blocks = np.flatnonzero(period == t)
            for s, routing in enumerate(two.routings(t, blocks, two.hard_price(SEVERITY))):
                found = [] if before is None else [before.destination[blocks, s].astype(np.int64)]
                prices = duals[routing.rows]
                if not self.run.clock.expired:
                    found.append(self._solve(routing, prices, exact))
                elif not found:
                    found.append(routing.reduced_values(prices).argmax(axis=1))
                best = max(found, key=lambda each: routing.worth(whole(routing, each)))
                place[blocks, s] = best

        # The backends take one program at a time.
        each = self.run.map if two.flows and not exact else map
        list(each(work, range(two.problem.n_periods)))
        return Schedule(period, place)

    def _solve(self, routing: Routing, prices: Floats, exact: bool) -> Ints:
        if exact:
            try:
                return optimise(routing, self.backend, self.run.clock, MIP_GAP)[0]
            except ModelTooLargeError as error:
                if not self._refused:
                    warn("some routings are left without their MIP: %s", error)
                self._refused = True
        return descend(routing, relax(routing, self.backend, prices)[0].argmax(axis=1))
