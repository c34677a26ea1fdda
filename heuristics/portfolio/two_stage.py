"""The search of a problem with a second stage, whose schedules are routed by LPs and MIPs too."""

from dataclasses import replace

import numpy as np

from mineopt.decomposition.benders.routing import relax
from mineopt.heuristics.operators.cone_order import ConeOrders
from mineopt.heuristics.operators.rerouting import SEVERITY, Router
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.run import Run
from mineopt.runtime.work import Cost


class TwoStageSearch(MineSearch):
    """Its dives, branching and large neighbourhoods work on the periods, under the Benders cuts."""

    def __init__(self, job: Job, reduced: Reduced) -> None:
        self.two_stage = two = TwoStage(LpSolution.of(reduced.problem, None).problem)
        self._coupled = bool((two.routed & ~two.local).any())
        """Whether some rows tie routings together, which a routing by itself might then break."""
        super().__init__(job, reduced)

    @property
    def n_variables(self) -> int:
        return int(self.two_stage.admissible.sum()) * self.problem.n_periods

    @property
    def one_stage(self) -> Problem | None:
        return self.relaxation.master[0] if self.relaxation.master else None

    @property
    def closing(self) -> float:
        """The MIPs that route it gain most where blocks are large."""
        return super().closing + Cost.SPLIT * self.two_stage.admissible.size / 2

    def first_stage(self, lp: LpSolution) -> LpSolution:
        first = TwoStage(lp.problem, lp.duals).first_stage
        return LpSolution(first, lp.shares, np.zeros(first.n_rows))

    def routed(self, schedule: Schedule) -> Schedule:
        two = TwoStage(self.lp.problem, self.lp.duals)
        if two.flows and not self.followed:  # no prices yet keep a plant from overflowing
            return Router(two, self.backend, Run()).route(schedule.assignment, False)
        return two.routed_at(schedule.assignment, self.lp.duals)

    def outlook(self, lp: LpSolution, orders: ConeOrders, rounding: Schedule) -> float:
        """The first period as it can be routed, and the later ones at the shadow prices.

        Annealing fills the later periods' plants, but it cannot move the first pit to deep ore.
        """
        two, value = TwoStage(lp.problem, lp.duals), orders.reduced_value(rounding.assignment)
        if not two.flows:
            return lp.estimate(self.routed(rounding))
        for routing in two.routings(
            0, np.flatnonzero(rounding.assignment == 0), two.hard_price(SEVERITY)
        ):
            prices = lp.duals[routing.rows]
            value += routing.worth(relax(routing, self.backend, prices)[0])
            value -= float(routing.reduced_values(prices).max(axis=1).sum())
        return value

    def fitted(self, schedule: Schedule) -> Schedule:
        return schedule

    def polished(self, schedule: Schedule, work: float) -> Schedule:
        if not self.two_stage.flows or self._coupled:
            return schedule
        return self._rerouted(
            schedule,
            False,
            replace(self.run, clock=self.run.clock.for_work(work + PARAMETERS.least_work)),
        )

    def close(self) -> None:
        self.run.progress.report("routing")
        run = self.run.wrapping_up(self.scoring, 1 / 2)
        self.submit(self._rerouted(self.incumbent, True, run), "routing")

    def _rerouted(self, schedule: Schedule, exact: bool, run: Run) -> Schedule:
        lp = self.lp.fitted_to(schedule)
        router = Router(TwoStage(lp.problem, lp.duals), self.backend, run, lp.duals)
        return router.route(schedule.assignment, exact, schedule)
