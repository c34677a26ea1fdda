"""A mine's array problem on the blocks that matter, and the way back to the mine."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.decomposition.bz.algorithm import OnIterate
from mineopt.decomposition.bz.master import Fractional
from mineopt.decomposition.bz.relaxation import CONVERGED, Relaxation
from mineopt.decomposition.closure.reduction import reduce_to_pit
from mineopt.decomposition.lp import solve_relaxation
from mineopt.heuristics.search.job import Job
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.problem.problem import Problem, first_stage_of
from mineopt.results.schedule import fractional_dataset
from mineopt.runtime.arrays import Ints
from mineopt.runtime.run import Run


class Reduced(NamedTuple):
    """The array problem on the blocks that were `kept`."""

    mine: Mine
    problem: Problem
    kept: Ints

    @classmethod
    def of(cls, job: Job) -> "Reduced":
        return cls(job.mine, *reduce_to_pit(job.arrays(), job.run.clock))

    def shares(self, schedule: Ints) -> Shares:
        whole = np.full(self.mine.n_blocks, self.problem.n_assignments)
        whole[self.kept] = first_stage_of(schedule)
        period, destination, processed = self.problem.split(whole)
        if self.problem.second_stage:  # which keeps every block
            destination = schedule[:, 1:].astype(np.int64)
        return Shares.whole(period, destination, processed).fitted(self.mine)

    def schedule(self, shares: Shares) -> Ints:
        if self.problem.second_stage:
            schedule = self.problem.nothing_mined()
            schedule[shares.block] = np.column_stack([shares.period, shares.destination])
            return schedule
        whole = np.full(self.mine.n_blocks, self.problem.n_assignments, np.int32)
        place = 0 * shares.period if self.mine.policy.by_scenario else shares.destination
        assignments = self.problem.assignments
        whole[shares.block] = assignments.find(shares.period, place, shares.process_period)
        return whole[self.kept]

    def lp_dataset(self, solution: Fractional | None) -> xr.Dataset:
        """An LP solution over all the mine's blocks. Without one, it mines nothing."""
        shares = np.zeros((self.mine.n_blocks, self.problem.n_assignments))
        shares[self.kept] = solution.shares() if solution else 0
        return fractional_dataset(self.mine, self.problem.assignments, shares)

    def relax(self, job: Job, share: float, on_iterate: OnIterate | None = None) -> Relaxation:
        """The LP, in a share of the time left."""
        run = for_the_lp(job.run, share)
        return solve_relaxation(self.problem, job.backend, run, self.mine.origin, on_iterate)


def for_the_lp(run: Run, share: float) -> Run:
    """Ten times finer than the gap asked for, but past the usual accuracy only on request."""
    return replace(run.share(share), gap=min(run.gap, max(run.gap / 10, CONVERGED)))
