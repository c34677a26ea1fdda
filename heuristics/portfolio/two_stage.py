"""The search of a problem with a second stage, whose schedules are routed by LPs and MIPs too."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from mineopt.decomposition.benders.routing import relax
from mineopt.decomposition.bz.relaxation import Relaxation
from mineopt.heuristics.operators.annealer import AnnealingRun
from mineopt.heuristics.operators.rerouting import SEVERITY, Router
from mineopt.heuristics.operators.roundings import proportional_rounding
from mineopt.heuristics.operators.width_annealer import annealer_for
from mineopt.heuristics.portfolio.incumbent import MineSearch
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run

SCENARIOS_A_MOVE = 8
"""So many scenarios make a move of the annealing take twice as long."""
CONE_SPREADS = (0.0, 0.0, 0.02, 0.04)
"""The roundings by cones, of which the most promising is kept."""


class TwoStageSearch(MineSearch):
    """It has no dives and no branching, each step of which would take as long as its LP."""

    def __init__(self, job: Job, reduced: Reduced, relaxation: Relaxation) -> None:
        super().__init__(job, reduced, relaxation)
        self.two_stage = TwoStage(self.lp.problem, self.lp.duals)
        self._coupled = bool((self.two_stage.routed & ~self.two_stage.local).any())
        """Whether some rows tie routings together, which a routing by itself might then break."""
        self.relaxed = None
        self.move_cost = 1 + job.mine.n_scenarios / SCENARIOS_A_MOVE
        self._scoring = 0.0
        """About how many seconds it takes to route and score a schedule."""

    @property
    def n_variables(self) -> int:
        return int(self.two_stage.admissible.sum()) * self.problem.n_periods

    def roundings(self, quick: bool = False) -> list[Ints]:
        if quick and self.run.clock.limited:  # it is about to be annealed
            return [self.cone_rounding(self.rng)]
        periods = [self._cone_periods(self.rng, 0.0) if quick else self._best_of_cones()]
        if not quick:
            periods.append(proportional_rounding(self._first_stage, self.rng))
        watch = Clock()
        schedules = [self._router(self.run).route(period, False) for period in periods]
        self._scoring = watch.elapsed - watch.compiling
        return schedules

    def cone_rounding(self, rng: np.random.Generator, spread: float = 0.0) -> Ints:
        return self.two_stage.routed_at(self._cone_periods(rng, spread), self.lp.duals)

    def rounding_value(self, rounding: Ints) -> float:
        return (
            self._rounding_value(rounding[:, 0])
            if self.two_stage.flows
            else super().rounding_value(rounding)
        )

    def _rounding_value(self, period: Ints) -> float:
        """The first period as it can be routed, and the later ones at the shadow prices.

        Annealing fills the later periods' plants, but it cannot move the first pit to deep ore.
        """
        two, value = self.two_stage, self.cone_orders.reduced_value(period)
        for routing in two.routings(0, np.flatnonzero(period == 0), two.hard_price(SEVERITY)):
            prices = self.lp.duals[routing.rows]
            value += routing.worth(relax(routing, self.backend, prices)[0])
            value -= float(routing.reduced_values(prices).max(axis=1).sum())
        return value

    def _best_of_cones(self) -> Ints:
        if not self.two_stage.flows or self.run.clock.expired:
            return self._cone_periods(self.rng, 0.0)
        rngs, spreads = self.rng.spawn(len(CONE_SPREADS)), CONE_SPREADS
        drawn = self.run.map(lambda i: self._cone_periods(rngs[i], spreads[i]), range(len(rngs)))
        return max(drawn, key=self._rounding_value)

    def _cone_periods(self, rng: np.random.Generator, spread: float) -> Ints:
        order = self.cone_orders.draw(self.lp, rng, self.run.clock, spread)
        return proportional_rounding(self._first_stage.in_order(order), rng)

    @cached_property
    def _first_stage(self) -> LpSolution:
        first = self.two_stage.first_stage
        return LpSolution(first, self.lp.shares, np.zeros(first.n_rows))

    def routed(self, schedule: Ints) -> Ints:
        return self._router(self.run).route(schedule[:, 0], False)

    def anneal(
        self,
        start: Ints,
        run: AnnealingRun,
        clock: Clock,
        show: Callable[[float], None] | None = None,
        polish: bool = True,
    ) -> Ints:
        clock = clock.share(reserve=polish * min(self._scoring, clock.remaining / 2))
        annealer = annealer_for(self.benches)(self.lp.fitted_to(start), start, run, clock, show)
        if (schedule := annealer.anneal()) is None:
            schedule = annealer.state.schedule()
        if not (polish and self.two_stage.flows) or self._coupled:
            return schedule
        return self._router(replace(self.run, threads=1), schedule).route(
            schedule[:, 0], False, schedule
        )

    def route_exactly(self) -> None:
        """Give the incumbent's periods their best destinations, by a MIP where that pays."""
        self.run.progress.report("routing")
        router = self._router(self.run.share(reserve=self._scoring), self.incumbent)
        self.submit(router.route(self.incumbent[:, 0], True, self.incumbent), "routing")

    def _router(self, run: Run, schedule: Ints | None = None) -> Router:
        """With the extra columns as that schedule needs them."""
        lp = self.lp if schedule is None else self.lp.fitted_to(schedule)
        two_stage = self.two_stage if lp is self.lp else TwoStage(lp.problem, lp.duals)
        return Router(two_stage, self.backend, run, lp.duals)
