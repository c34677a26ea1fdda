"""In a first run, the annealing's kernels are compiled on other cores while the LP is solved."""

import math
from contextlib import AbstractContextManager, nullcontext

from mineopt.heuristics.kernels.benches import Benches
from mineopt.heuristics.operators.annealer import AnnealingRun
from mineopt.heuristics.operators.width_annealer import annealer_for
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.runtime.ahead import compiling_ahead
from mineopt.runtime.clock import Clock, Compiling


def compiling_the_annealing(job: Job, reduced: Reduced) -> AbstractContextManager[None]:
    """Return a context in which helpers compile the annealing, if this is a first run."""
    problem, is_first = reduced.problem, job.run.clock.compiling and Compiling.is_kept
    if job.run.threads == 1 or not (problem.n_blocks and is_first):
        return nullcontext()
    parts = LpSolution.of(problem, None), problem.nothing_mined(), AnnealingRun(1, math.inf, 0)
    benches = Benches.of(job.mine, reduced.kept, problem.n_blocks)
    annealer = annealer_for(problem, benches)(*parts, Clock(), None)
    return compiling_ahead(annealer.kernel_calls(), job.run.threads - 1)
