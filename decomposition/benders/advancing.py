"""What a block gains by being mined a period sooner, at some prices, with or without a routing."""

import numpy as np

from mineopt.decomposition.bz.reduced_costs import reduced_costs
from mineopt.problem.problem import Problem
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Floats


def gain_of_advancing(problem: Problem, duals: Floats) -> Floats:
    """Return each block's reduced value in a period less the next's, over blocks x periods."""
    if not (stage := problem.second_stage):
        gain: Floats = np.empty((problem.n_blocks, problem.n_periods))
        reduced_costs(problem, duals, gain, np.empty(gain.shape, np.int32))
        return gain
    two = TwoStage(problem, duals)
    gain = gain_of_advancing(problem.with_only(~two.routed), duals[~two.routed])
    value = two.best_values(np.arange(problem.n_periods), np.append(duals, 0)[two.row_ids]).T
    gain -= np.diff(value * stage.discount * stage.n_scenarios, axis=1, append=0)
    return gain
