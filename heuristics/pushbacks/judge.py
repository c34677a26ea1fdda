"""A quick estimate of what a design's schedule is worth, from the order of its benches."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.operators.sequencing import ActivePhases, Sequencing
from mineopt.heuristics.search.faces import Panelling
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.minability import in_phases, sequenced
from mineopt.mine.mine import Mine
from mineopt.problem.problem import Problem, totals_by
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError
from mineopt.runtime.work import Cost, spend

SLICES = 3
"""Each bench of a phase is in so many like slices, so that two phases can share a period."""
TEMPERATURE, WORK_A_SLICE = 1.0, 1e-4
"""Those of the annealing of their order."""


class Verdict(NamedTuple):
    value: float
    shares: Floats
    """The share of each block's bench of its phase that is mined in each period."""


class Judge(NamedTuple):
    """Has the mine with its sinking rate and leads, and the problem of all its blocks without any.

    Each block keeps the destination that it has in `routing`. `duals` are those of the LP.
    """

    mine: Mine
    problem: Problem
    routing: Schedule
    duals: Floats
    due: Bools
    """Marks the blocks that a deadline needs, so that some phase must hold them."""

    def __call__(self, phase: Ints, clock: Clock) -> Verdict:
        """Mine each bench of each phase at its mean grade, in the best order that is found."""
        nothing = Verdict(-math.inf, np.zeros((len(phase), self.problem.n_periods)))
        spend(Cost.CELL * 8 * self.problem.precedence.n_arcs + Cost.REBLOCKED * len(phase))
        if not phase.any():
            return nothing
        mine, blocks = in_phases(self.mine, phase), np.arange(len(phase))
        try:
            problem = self.problem.with_nodes(sequenced(mine, self.problem.precedence))
        except InputError:  # the leads cannot hold in this design
            return nothing
        bench, helpers = (
            Reduced(mine, problem, blocks).bench_phases(),
            problem.n_blocks - len(phase),
        )
        phased = np.pad(phase > 0, (0, helpers), constant_values=True)
        rank = np.empty(len(bench), np.int64)
        rank[np.lexsort([problem.best_cash, bench])] = np.arange(len(bench))
        group = np.unique(
            np.where(phased, bench * SLICES + rank % SLICES, -1), return_inverse=True
        )[1]
        routing = Schedule(np.pad(self.routing.assignment, (0, helpers)))
        active = ActivePhases.of(mine, blocks, problem.n_blocks)
        if not (
            order := Sequencing.of(
                problem, Panelling(group), routing, self.duals, active, divides=True
            )
        ):
            return nothing
        # At first each phase is finished before the next begins.
        depth = 1 - mine.cells.place[2] / mine.cells.shape[2]
        times = np.where(phase > 0, (phase - 1 + depth) / (phase.max() + 1) / 2, problem.n_periods)
        rng = np.random.default_rng(0)
        shares, value = order.anneal(
            np.pad(times, (0, helpers)),
            TEMPERATURE,
            WORK_A_SLICE * group.max() + Cost.CALL,
            clock,
            rng,
        )
        means = totals_by(bench, bench.max() + 1, shares[group]) / np.bincount(bench)[:, None]
        return Verdict(value, means[bench[: len(phase)]])
