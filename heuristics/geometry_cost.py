"""The bound without a mine's widths, sinking rate and phases, which says what they cost."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mineopt.decomposition.lp import solve_relaxation
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.minability import geometry_keys, widths, without_geometry
from mineopt.runtime.progress import Progress

SHARE, GAP = 0.12, 2e-3
"""The share of a limit that this LP may take, and the gap at which it ends."""
SETTLED = 0.01
"""A bound that is further than this from its LP would overstate that cost."""


def with_free_bound(solve: Callable[[Job], Found], job: Job) -> Found:
    """Solve, and add the bound without the rules of geometry if there is time for it."""
    keys, narrowing = geometry_keys(job.mine), [rule.key for rule in widths(job.mine)]
    if not keys or not job.formulation.compiles(job.mine):
        return solve(job)
    if set(keys) <= set(narrowing):  # of which the LP knows nothing
        found = solve(job)
        return found._replace(free_bound=found.lp_bound)
    run = job.run.share(SHARE)
    run = replace(run, gap=GAP, progress=Progress())
    job.run.progress.report("bound", "without the rules on geometry")
    free = job._replace(mine=without_geometry(job.mine, keys), run=run)
    problem = Reduced.of(free).problem
    relaxation = solve_relaxation(problem, job.backend, run, job.mine.origin)
    solution = relaxation.solution
    known = solution and problem.within_gap(solution.value, relaxation.bound, SETTLED)
    found = solve(job)
    assumed = (found.mine or job.mine).assumed_pile_values
    regraded = found.mine and not np.array_equal(assumed(), job.mine.assumed_pile_values())
    return found._replace(free_bound=relaxation.bound if known and not regraded else None)
