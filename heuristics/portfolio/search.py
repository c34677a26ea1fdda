"""The steps that operators and methods take on a search: rounding, annealing and the MIP."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from mineopt.backends import Status
from mineopt.decomposition.bz.conflict import explain
from mineopt.decomposition.lp import solve_relaxation
from mineopt.heuristics.operators.annealer import AnnealingRun, Rerouting
from mineopt.heuristics.operators.cone_order import ConeOrders
from mineopt.heuristics.operators.descent import local_search
from mineopt.heuristics.operators.exact import count_variables, proven_infeasible, solve_exactly
from mineopt.heuristics.operators.roundings import fit_capacities, proportional_rounding, toposort
from mineopt.heuristics.operators.width_annealer import annealer_for, without_narrow_blocks
from mineopt.heuristics.portfolio.incumbent import Incumbent
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import for_the_lp
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.results.verdict import CONTRADICTION
from mineopt.runtime.clock import Clock
from mineopt.runtime.formatting import money
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost

INTEGERS_SHARE = 0.2
"""Of the time left, for an LP solution in which the integer columns are whole."""


class Search(Incumbent):
    """A search of a problem of one stage. A subclass says how a schedule is scored."""

    @property
    def one_stage(self) -> Problem | None:
        """The problem for a MIP over the blocks' assignments."""
        return self.problem

    def around(self, schedule: Schedule) -> Problem | None:
        """Return that problem for a MIP near a schedule."""
        return self.one_stage

    def relax(self, share: float) -> None:
        """Solve the LP at one go, in a share of the time."""
        run = for_the_lp(self.run, share)
        found = solve_relaxation(self.relaxed, self.backend, run, self.origin, warm=self.warm)
        self.run.progress.finish("LP", found.bound)
        whole, run = found.with_integers, self.run.share(INTEGERS_SHARE)
        self.take_relaxation(found, whole(run) if whole else found.solution)
        self.submit(self.problem.nothing_mined(), "rounding")
        self.follow_the_lp()

    def split_blocks(self, schedule: Schedule, clock: Clock) -> None:
        """Keep a schedule's periods and find the best shares of its blocks, if they may split."""

    @property
    def n_variables(self) -> int:
        """Those of the whole MIP."""
        return count_variables(self.lp.problem)

    def first_stage(self, lp: LpSolution) -> LpSolution:
        """Return the part of an LP solution that a rounding settles."""
        return lp

    def routed(self, schedule: Schedule) -> Schedule:
        """Complete a rounding, or a schedule of groups, with a routing that suits the blocks."""
        return schedule

    def rounded(self, lp: LpSolution, spreads: Sequence[float | None]) -> Schedule:
        """Return the best rounding, by cones with these spreads or, for None, by the LP's order."""
        first, orders = self.first_stage(lp), ConeOrders(lp.problem, lp.duals)
        found: list[Schedule] = []
        for spread in spreads:
            if found and self.over:
                break
            own = first
            if spread is not None:
                own = first.in_order(orders.draw(lp, self.rng, self.run.clock, spread))
            found += [proportional_rounding(own, self.rng), toposort(own)]
        return self.routed(max(found, key=partial(self.outlook, lp, orders)))

    def outlook(self, lp: LpSolution, orders: ConeOrders, rounding: Schedule) -> float:
        """Return a value by which to choose among roundings that are yet to be annealed."""
        return lp.estimate(rounding)

    def anneal(
        self, start: Schedule, temperature: float, work: float, mends: bool = False
    ) -> Schedule:
        """Return the result of one run, cut to the capacities and the widths if need be."""
        start = self.within_faces(start)
        # Under a width, a hot run needs stiffer cuts, and a cool one must not let them dissolve.
        stiff = math.exp(abs(math.log(temperature / PARAMETERS.temperatures[0])))
        penalty = PARAMETERS.mending if mends else (stiff**0.7, 4 * stiff)
        run = AnnealingRun(temperature, work, self.seed(), penalty)
        clock = self.run.clock.share(1 - PARAMETERS.rerouting_share * bool(self.benches))

        def show(done: float) -> None:
            self.run.progress.report(self.stage, f"annealing {done:.0%}")

        annealer = annealer_for(self.problem, self.benches)(
            self.lp.fitted_to(start), start, run, clock, show
        )
        if (found := annealer.anneal()) is not None:
            work *= PARAMETERS.rerouting_share
            return self.rerouted(found, work) if self.benches else found
        found = annealer.schedule()
        if self.benches and not (mends or self.over):
            cool = min(PARAMETERS.cool_temperatures)
            return self.anneal(found, cool, PARAMETERS.mending_share * work, mends=True)
        return self.widened(self.fitted(found))

    def within_faces(self, schedule: Schedule) -> Schedule:
        """Reorder the cuts in which a schedule from elsewhere breaks the arcs of the faces."""
        return self.faces.kept_by(self.problem, schedule) if self.faces else schedule

    def fitted(self, schedule: Schedule) -> Schedule:
        """Return a schedule cut to the hard capacities."""
        return fit_capacities(self.lp.fitted_to(schedule), schedule)

    def widened(self, schedule: Schedule) -> Schedule:
        benches = self.benches
        return without_narrow_blocks(benches, self.problem, schedule) if benches else schedule

    def rerouted(self, schedule: Schedule, work: float) -> Schedule:
        """Return a schedule with the same periods, and destinations that are no worse."""
        lp = self.lp.fitted_to(schedule)
        if lp.problem.n_assignments == lp.problem.n_periods and not lp.problem.second_stage:
            return schedule
        run = AnnealingRun(min(PARAMETERS.cool_temperatures), work, self.seed())
        found = Rerouting(lp, schedule, run, self.run.clock, None).anneal()
        return schedule if found is None else max(schedule, found, key=self.estimate)

    def polished(self, schedule: Schedule, work: float) -> Schedule:
        if self.benches:  # whose runs end with a rerouting of their own
            return schedule
        schedule = self.within_faces(schedule)
        clock = self.run.clock.for_work(work + PARAMETERS.least_work)
        return local_search(self.lp.fitted_to(schedule), schedule, clock)

    def close(self) -> None:
        """Give the incumbent's periods their best destinations, in the work that was kept back."""
        if self.splits:
            self.split_blocks(self.incumbent, self.run.clock)
        elif self.benches:
            self.offer(self.rerouted(self.incumbent, self.closing / 2), *self.lineage[1:])
        elif not self.lineage.work:  # a run of annealing has done so
            self.submit(self.polished(self.incumbent, self.closing), "rerouting")

    @property
    def closing(self) -> float:
        """The work that is kept back for `close`, and for scoring the last calls' schedules."""
        a_block = Cost.SPLIT if self.splits else PARAMETERS.work_a_block * bool(self.benches)
        return 2 * self.scoring + a_block * self.problem.n_blocks + self.splits / 3

    def solve_mip(self, clock: Clock) -> None:
        """Give the whole problem to the backend, for a better schedule and a tighter bound."""
        problem = self.problem
        self.run.progress.report("exact MIP")
        start = self.incumbent if self.feasible else None
        run = replace(self.run, clock=clock)
        exact = solve_exactly(problem, self.backend, run, start, split=self.splits)
        if exact.status is Status.INFEASIBLE:
            self.refuse_as_infeasible(problem, self.splits)
            return
        if exact.schedule is not None:
            self.submit(exact.schedule, "exact MIP")
            self.split_blocks(exact.schedule, self.run.clock)
        self.take_bound(exact.bound)

    def refuse_as_infeasible(self, problem: Problem, split: bool) -> None:
        """Name the limits that leave a problem's MIP no solution."""
        if self.best_value > -math.inf:  # only at the edge of the solver's tolerance
            return
        raise explain(
            problem.rows,
            self.origin,
            lambda rows, run: proven_infeasible(
                replace(problem, rows=rows), self.backend, run, split
            ),
            self.run,
            what="schedule" if self.splits else "whole-block schedule",
        )

    def take_bound(self, bound: float) -> None:
        """Take a MIP solver's bound, unless the incumbent disproves it."""
        value = self.best_value
        if value > -math.inf and not self.lp.problem.within_gap(bound, value, CONTRADICTION):
            warn(
                "%s gave a bound of %s, below a feasible schedule's %s; that bound is not used",
                self.backend.name,
                money(bound),
                money(value),
            )
            return
        self.bound = min(self.bound, max(bound, value))
        self.run.progress.report("exact MIP", bound=self.bound)
