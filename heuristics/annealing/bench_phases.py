"""Annealing on parts of bench-phases.

Under phases, the ore of a bench is reached only once the whole bench above is done. Single blocks
cannot climb that barrier, but a few large parts can.
"""

import numpy as np

from mineopt.heuristics.annealing.annealer import Annealer, AnnealingRun
from mineopt.heuristics.rounding.roundings import toposort
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.merging import merged
from mineopt.problem.problem import Problem, totals_by
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock

PARTS = 8
"""Into how many a bench of a phase is cut, by the value of its blocks."""


class BenchPhaseAnnealing:
    def __init__(self, lp: LpSolution, group: Ints, problem: Problem) -> None:
        shares = totals_by(group, problem.n_blocks, lp.shares) / np.bincount(group)[:, None]
        self._lp, self._group = LpSolution(problem, shares, lp.duals), group
        self.n_parts = problem.n_blocks

    @classmethod
    def of(cls, lp: LpSolution, bench: Ints) -> "BenchPhaseAnnealing | None":
        """`bench` numbers each block's bench-phase, and gives each helper node a number too."""
        problem = lp.problem
        order = np.lexsort([problem.best_cash, bench])
        size, rank = np.bincount(bench), np.empty(len(bench), np.int64)
        rank[order] = np.arange(len(bench)) - (size.cumsum() - size)[bench[order]]
        routes = np.unique(problem.allowed, axis=0, return_inverse=True)[1].ravel()
        part = (bench * PARTS + rank * PARTS // size[bench]) * (routes.max() + 1) + routes
        group = np.unique(part, return_inverse=True)[1]
        coarse = merged(problem, group)
        return None if coarse is None else cls(lp, group, coarse)

    def anneal(self, run: AnnealingRun, clock: Clock) -> Ints:
        """A schedule of the blocks. It may be a little outside the hard limits."""
        annealer = Annealer(self._lp, toposort(self._lp), run, clock, None)
        found = annealer.anneal()
        return (annealer.state.schedule() if found is None else found)[self._group]
