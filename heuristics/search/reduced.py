"""A mine's array problem on the blocks that matter, and the way back to the mine."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from mineopt.decomposition.branch_and_cut.early_starts import with_early_starts
from mineopt.decomposition.bz.algorithm import OnIterate
from mineopt.decomposition.bz.master import Fractional
from mineopt.decomposition.bz.relaxation import CONVERGED, Relaxation
from mineopt.decomposition.bz.warm_start import WarmStart, warm_start
from mineopt.decomposition.closure.reduction import reduce_to_pit, reduce_to_reach
from mineopt.decomposition.lp import solve_relaxation
from mineopt.heuristics.search.faces import Faces
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.mixed_lp import by_first_destination
from mineopt.mine.minability import keys_beyond_arcs
from mineopt.mine.mine import Mine
from mineopt.mine.routes import keep_best
from mineopt.mine.shares import Shares
from mineopt.models.encodings.assignments import first_stage_assignments
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.results.schedule import fractional_dataset
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.run import Run


class Reduced(NamedTuple):
    """The array problem on the blocks that were `kept`, which any helper nodes follow."""

    mine: Mine
    problem: Problem
    kept: Ints
    earlier: xr.Dataset | None = None
    faces: Faces | None = None
    """The arcs that the `problem` has for the faces, if it has been given them."""
    relaxed: Problem | None = None
    """The problem without those arcs, which alone gives a bound."""

    @classmethod
    def of(cls, job: Job, whole: Problem | None = None) -> "Reduced":
        """Reduce the job's array problem, which may have been compiled already."""
        problem, kept = reduce_to_reach(whole or job.arrays())
        # A square, or the way from a cut's entry, may reach beyond the ultimate pit.
        if not keys_beyond_arcs(job.mine):
            problem, in_the_pit = reduce_to_pit(problem, job.run.clock)
            kept = kept[in_the_pit]
        return cls(job.mine, problem, kept[kept < job.mine.n_blocks], job.earlier)

    def warm_start(self) -> WarmStart | None:
        if self.earlier is None:
            return None
        return warm_start(self.earlier, self.problem, self.kept, self.mine.n_blocks)

    def tightened(self) -> "Reduced":
        """With early starts for the helper nodes. Its LP is then tighter than the formulation's."""
        helpers = np.arange(len(self.kept), self.problem.n_blocks)
        if not len(helpers) or self.problem.second_stage:
            return self
        return self._replace(problem=with_early_starts(self.problem, helpers))

    def with_faces(self) -> "Reduced":
        """Restrict the problem so that each of its schedules keeps the mine's faces."""
        if not (faces := Faces.of(self.mine, self.kept, self.problem)):
            return self
        return self._replace(
            problem=faces.restrict(self.problem), faces=faces, relaxed=self.problem
        )

    def shares(self, schedule: Schedule) -> Shares:
        whole = np.full(self.mine.n_blocks, self.problem.n_assignments)
        whole[self.kept] = schedule.assignment[: len(self.kept)]
        period, destination, processed = self.problem.split(whole)
        if self.problem.second_stage:  # which keeps every block
            destination = schedule.destination[: len(whole)].astype(np.int64)
        shares = Shares.whole(period, destination, processed)
        shares = shares._replace(link_shares=schedule.link_shares)
        return (
            shares.at_their_best(self.mine)
            if self.mine.follows_prices
            else shares.fitted(self.mine)
        )

    def split_shares(self, fractions: Floats) -> Shares:
        """Return the schedule in which the blocks take these fractions of their assignments."""
        block, taken = np.nonzero(own := fractions[: len(self.kept)])
        period, destination, processed = (part[taken] for part in self.problem.assignments)
        return Shares(self.kept[block], period, destination, own[block, taken], processed).cleaned()

    def schedule(self, shares: Shares) -> Schedule:
        """Return the array form of a schedule. A split block goes whole where most of it goes."""
        shares = shares.largest() if shares.splits else shares
        if self.problem.second_stage:
            own, n = self.problem.nothing_mined(), len(self.kept)
            own.assignment[shares.block] = shares.period
            own.destination[shares.block] = np.c_[shares.destination]
            own.assignment[n:] = self._helpers(own.assignment[:n])
            return own
        whole = np.full(self.mine.n_blocks, self.problem.n_assignments, np.int32)
        place = 0 * shares.period if self.mine.policy.by_scenario else shares.destination
        if self.mine.follows_prices and not self.mine.policy.by_scenario:
            place = keep_best(self.mine.values, self.mine.allowed).argmax(axis=1)[shares.block]
        assignments = self.problem.assignments
        whole[shares.block] = assignments.find(shares.period, place, shares.process_period)
        return Schedule(np.append(whole[self.kept], self._helpers(whole[self.kept]))).under(
            shares.link_shares
        )

    def _helpers(self, taken: Ints) -> Ints:
        """The helper nodes' assignments: as early as the blocks' allow."""
        problem = self.problem
        if problem.n_blocks == len(taken):
            return np.empty(0, np.int32)
        period = np.zeros(problem.n_blocks, np.int32)
        period[: len(taken)] = np.append(problem.assignments.period, problem.n_periods)[taken]
        first = problem.precedence.delayed(period, problem.n_periods)[len(taken) :]
        return problem.first_assignment[first].astype(np.int32)

    def bench_phases(self) -> Ints:
        """A number for each block's bench of its phase, and one of its own for any other node."""
        cells, own = self.mine.cells, -1 - np.arange(self.problem.n_blocks)
        phase = self.mine.blocks["phase"].values.astype(np.int64)
        deposit = np.searchsorted(
            [region[0].stop for region in cells.regions], cells.place[0], "right"
        )
        place = ((deposit * (phase.max() + 1) + phase) * cells.shape[2] + cells.place[2])[self.kept]
        alone = (cells.gone | (phase < 0))[self.kept]
        own[: len(self.kept)] = np.where(alone, own[: len(self.kept)], place)
        return np.unique(own, return_inverse=True)[1]

    def lp_dataset(self, solution: Fractional | None) -> xr.Dataset:
        """An LP solution over all the mine's blocks. Without one, it mines nothing."""
        assignments = first_stage_assignments(self.mine)
        if solution and self.problem.mixing:
            solution = by_first_destination(self.problem, solution)
        shares = np.zeros((self.mine.n_blocks, len(assignments.period)))
        shares[self.kept] = solution.shares()[: len(self.kept)] if solution else 0
        return fractional_dataset(self.mine, assignments, shares)

    def relax(self, job: Job, share: float, on_iterate: OnIterate | None = None) -> Relaxation:
        """The LP, in a share of the time left."""
        run, warm = for_the_lp(job.run, share), self.warm_start()
        return solve_relaxation(self.problem, job.backend, run, self.mine.origin, on_iterate, warm)


def for_the_lp(run: Run, share: float) -> Run:
    """Ten times finer than the gap asked for, but past the usual accuracy only on request."""
    return replace(run.share(share), gap=min(run.gap, max(run.gap / 10, CONVERGED)))
