"""Annealing on parts of bench-phases.

Under phases, the ore of a bench is reached only once the whole bench above is done. Single blocks
cannot climb that barrier, but a few large parts can.
"""

import numpy as np

from mineopt.heuristics.annealing.groups import GroupAnnealing
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.problem.merging import merged
from mineopt.runtime.arrays import Ints

PARTS = 8
"""The number of parts into which a bench of a phase is cut, by the value of its blocks."""


def on_bench_phases(lp: LpSolution, bench: Ints) -> GroupAnnealing | None:
    """Set up the annealing. `bench` numbers each block's bench-phase, and each helper node."""
    problem = lp.problem
    order = np.lexsort([problem.best_cash, bench])
    size, rank = np.bincount(bench), np.empty(len(bench), np.int64)
    rank[order] = np.arange(len(bench)) - (size.cumsum() - size)[bench[order]]
    routes = np.unique(problem.allowed, axis=0, return_inverse=True)[1].ravel()
    part = (bench * PARTS + rank * PARTS // size[bench]) * (routes.max() + 1) + routes
    group = np.unique(part, return_inverse=True)[1]
    coarse = merged(problem, group)
    return None if coarse is None else GroupAnnealing(lp, group, coarse)
