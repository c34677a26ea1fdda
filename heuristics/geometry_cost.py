"""The bounds without a mine's rules of geometry, which say what each of them costs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mineopt.decomposition.lp import solve_relaxation
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.minability import geometry_keys, keys_beyond_arcs, without_geometry
from mineopt.runtime.progress import Progress

SHARE, GAP = 0.12, 2e-3
"""The share of a limit that such an LP may take, and the gap at which it ends."""
MOST_SHARE = 0.3
"""The most that this may be of what is left, as after a design of pushbacks."""
SETTLED = 0.01
"""A bound that is further than this from its LP would overstate that cost."""


def with_free_bound(solve: Callable[[Job], Found], job: Job) -> Found:
    """Solve, and add the bounds without the rules of geometry if there is time for them."""
    keys, beyond = geometry_keys(job.mine), keys_beyond_arcs(job.mine)
    if not keys or not job.formulation.compiles(job.mine):
        return solve(job)._replace(relaxed_bound=None)
    if set(keys) <= set(beyond):  # of which the LP knows nothing
        found = solve(job)
        return found._replace(free_bound=found.lp_bound, relaxed_bound=None)
    job.run.progress.report("bound", "without the rules on geometry")
    free, found = _bound_without(job, keys), solve(job)
    assumed = (found.mine or job.mine).assumed_pile_values
    if found.mine and not np.array_equal(assumed(), job.mine.assumed_pile_values()):
        return found._replace(relaxed_bound=None)
    relaxed = found.relaxed_bound if beyond else found.bound
    if "blocks.phase" not in keys:
        relaxed = None
    elif relaxed is None:
        relaxed = found.lp_bound or (None if job.run.clock.expired else _bound_without(job, beyond))
    return found._replace(free_bound=free, relaxed_bound=relaxed)


def _bound_without(job: Job, keys: Sequence[str]) -> float | None:
    clock = job.run.clock
    share = SHARE * clock.whole_limit / max(clock.remaining, 1e-9) if clock.limited else SHARE
    run = replace(
        job.run.share(float(np.clip(share, SHARE, MOST_SHARE))), gap=GAP, progress=Progress()
    )
    problem = Reduced.of(job._replace(mine=without_geometry(job.mine, keys), run=run)).problem
    relaxation = solve_relaxation(problem, job.backend, run, job.mine.origin)
    solution = relaxation.solution
    known = solution and problem.within_gap(solution.value, relaxation.bound, SETTLED)
    return relaxation.bound if known else None
