"""The period-by-period heuristic: solve a window of periods, keep its first, and move on.

With a window of one period this is figure 2 of "A heuristic method for production scheduling of an
open pit mining operation" (2023). Its objective (13) is a constant plus a multiple of the period's
cash, so the window is solved for that cash. The look-ahead is our addition.
"""

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mineopt.evaluation import evaluate
from mineopt.heuristics.operators.rolling_horizon import RollingHorizon
from mineopt.heuristics.portfolio.method import WHOLE_MIP, Auto
from mineopt.heuristics.portfolio.pipeline import Strategy, search_mine
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.excerpts import first_periods
from mineopt.mine.mine import Mine
from mineopt.mine.settings import Quota, Section
from mineopt.mine.shares import Shares
from mineopt.models.size import refuse_if_too_large
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError
from mineopt.runtime.warnings import warn

log = logging.getLogger(__name__)

BOUND_SHARE = 0.3
SHORT_SIGHTED = 0.05
"""From this gap on, the user is told that a look-ahead may give a better schedule."""


class WindowOptions(Section):
    look_ahead: Quota | None = None


def period_by_period(job: Job, options: WindowOptions, strategy: Strategy = WHOLE_MIP) -> Found:
    """Return the schedule, with the bound of the model of all periods.

    Without a `look_ahead`, the whole MIP keeps to the paper; else a stall lengthens the window.
    """
    mine, run, reach = job.mine, job.run, options.look_ahead or 0
    if exact := strategy is WHOLE_MIP:
        refuse_if_too_large(first_periods(mine, reach + 1), "by", Clock(), "use --method auto")
    reduced = Reduced.of(job)
    problem, relaxation = reduced.problem, reduced.relax(job, BOUND_SHARE)
    bound, prices = relaxation.bound, relaxation.prices(problem)

    method = PeriodByPeriod(job, strategy, reach, widens=options.look_ahead is None and not exact)
    shares = method.schedule(mine)
    evaluation = evaluate(mine, shares)
    if evaluation.feasible and problem.within_gap(evaluation.objective, bound, run.gap):
        return Found(shares, "optimal", bound, relaxation.lp_bound, prices=prices)
    as_printed = evaluation.feasible and not method.look_ahead and method.status != "stalled"
    if as_printed and not problem.within_gap(evaluation.objective, bound, SHORT_SIGHTED):
        log.info(
            "Each period took its own best cash flow; --look-ahead 2 may close much of the gap"
        )
    return Found(shares, method.status, bound, relaxation.lp_bound, prices=prices)


class Window(NamedTuple):
    """A window's schedule; its objective is None if none was found that meets the hard limits."""

    shares: Shares
    objective: float | None
    status: str

    @property
    def first(self) -> Shares:
        return self.shares.only(self.shares.period == 0)


@dataclass
class PeriodByPeriod:
    """The heuristic. A window is a period and `look_ahead` more, and the `strategy` solves it.

    If it `widens`, it takes a longer look-ahead where it would stall or miss a hard limit.
    """

    job: Job
    strategy: Strategy
    look_ahead: int
    widens: bool
    status: str = "finished"

    def schedule(self, mine: Mine) -> Shares:
        """Schedule the mine, and set `status` to `stalled` or `time_limit` where that applies."""
        while True:
            shares, dead_end = self._pass(mine)
            wider = min(max(2 * self.look_ahead, 1), mine.n_periods - 1)
            if dead_end is None or wider <= self.look_ahead or self.job.run.clock.expired:
                return shares
            warn(
                "period-by-period finds no way to meet the hard limits of period %d after the "
                "choices before it; %s",
                dead_end + 1,
                f"starting again with --look-ahead {wider}"
                if self.widens
                else "try a longer --look-ahead",
            )
            if not self.widens:
                return shares
            self.look_ahead = wider

    def _pass(self, mine: Mine) -> tuple[Shares, int | None]:
        """Return the schedule, and the period (from 0) at which it could go no further, if any."""
        horizon, carried, watching = RollingHorizon(mine), None, True
        for t in horizon:
            plan = self._plan(horizon.rest, self.look_ahead, self.strategy, carried)
            if plan.objective is not None and not len(plan.shares.block) and watching:
                plan, watching = self._check_stall(horizon.rest, plan)
            if plan.status == "time_limit" and self.status == "finished":
                self.status = "time_limit"
            horizon.fix(taken := plan.first)
            if plan.objective is None:
                return horizon.shares(), t
            if (so_far := evaluate(mine, done := horizon.shares())).feasible:
                self.job.run.progress.keep(so_far.objective, partial(Shares._make, done))
            later = plan.shares.only(plan.shares.period > 0)
            carried = later._replace(
                block=later.block - np.searchsorted(np.unique(taken.block), later.block),
                period=later.period - 1,
                process_period=later.process_period - 1,
            )
        exhausted = horizon.period < mine.n_periods and not so_far.feasible
        return horizon.shares(), horizon.period if exhausted else None

    def _check_stall(self, rest: Mine, idle: Window) -> tuple[Window, bool]:
        """Return the plan to follow if the window mines nothing, and whether to check again."""
        reach = self.look_ahead
        while reach < rest.n_periods - 1 and not self.job.run.clock.expired:
            reach = min(max(2 * reach, 1), rest.n_periods - 1)
            plan = self._plan(
                rest, reach, Auto().strategy if self.strategy is WHOLE_MIP else self.strategy
            )
            if plan.objective is None or not len(plan.shares.block):
                continue
            if not len(plan.first.block):  # it pays to wait, even for one who looks ahead
                return idle, True
            warn(
                "period-by-period stalls in period %d: the ore that is left lies under more waste "
                "than pays within %s. %s",
                rest.periods_past + 1,
                f"{self.look_ahead + 1} periods" if self.look_ahead else "one period",
                f"Going on with --look-ahead {reach}; --look-ahead 0 keeps to the paper's method"
                if self.widens
                else f"With --look-ahead {reach} it reaches that ore",
            )
            if self.widens:
                self.look_ahead = reach
                return plan, True
            self.status = "stalled"
            break
        return idle, False

    def _plan(
        self, rest: Mine, reach: int, strategy: Strategy, start: Shares | None = None
    ) -> Window:
        window = first_periods(rest, reach + 1)
        stage = f"period {rest.periods_past + 1} of {rest.periods_past + rest.n_periods}"
        # A window's work grows with its periods, and with the blocks that are left.
        work = [min(reach + 1, left) * left for left in range(rest.n_periods, 0, -1)]
        share = work[0] / sum(work)
        run = self.job.run.share(share).as_stage(stage)
        run = replace(run, effort=max(share, 1 / rest.n_periods) / 2)
        try:
            found = search_mine(self.job._replace(mine=window, run=run, start=start), strategy)
        except InfeasibleError:
            if not rest.periods_past:  # no choice has been made, so the mine itself is infeasible
                raise
            return Window(Shares.nothing(window), None, "finished")
        evaluation = evaluate(window, found.shares)
        value = evaluation.objective if evaluation.feasible else None
        return Window(found.shares, value, found.status)
