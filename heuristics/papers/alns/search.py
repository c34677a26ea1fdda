"""The loop of destroying, repairing and accepting (algorithm 1)."""

import itertools
import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from mineopt.heuristics.papers.alns.options import AlnsOptions
from mineopt.heuristics.papers.alns.plan import Checkpoint, Plan
from mineopt.heuristics.papers.alns.repair import EXPECTED_COSTS
from mineopt.heuristics.papers.alns.wheel import Wheel
from mineopt.problem.problem import NEGLIGIBLE
from mineopt.problem.schedule import Schedule
from mineopt.runtime.errors import InputError
from mineopt.runtime.run import Run

WEIGHT_STRIDE, BETA_STRIDE = 5, 20
"""The iterations between two updates of the weights, and of beta, as in the paper."""


def next_beta(beta: float, improving: int, least: int, most: int) -> float:
    """Halve beta if all of the last 20 iterations improved, and double it if none did."""
    return min(max(beta * 2 ** (1 - 2 * improving / BETA_STRIDE), least), most)


def destroy_and_repair(
    plan: Plan,
    rng: np.random.Generator,
    options: AlnsOptions,
    run: Run,
    show: Callable[[Checkpoint, str], None],
    bound: float,
) -> tuple[Schedule, xr.Dataset]:
    """Run algorithm 1, and return the incumbent and the operators' record."""
    problem, by_clock = plan.problem, options.weights == "clock"
    costs = {} if options.as_printed else EXPECTED_COSTS
    wheels = (
        Wheel("destroy", options.destroy, by_clock, {}),
        Wheel("repair", options.repair, by_clock, costs),
    )
    least, most = options.betas(plan.n_blocks)
    beta = float(least)
    temperature = options.first_temperature(plan.n_blocks) * problem.value_unit
    noise = NEGLIGIBLE * problem.value_unit
    value = incumbent_value = plan.objective
    current, incumbent, feasible = Checkpoint(plan), Checkpoint(plan), plan.feasible
    improving = last_gain = 0
    plan.remember()

    for number in itertools.count(1):
        done = number - 1 == options.iterations or number - last_gain > options.patience
        closed = feasible and problem.within_gap(incumbent_value, bound, run.gap)
        if done or closed or run.clock.expired:
            break
        plan.beta = round(beta)
        for wheel in wheels:
            wheel.spin(plan, rng)
        if len(left := plan.removed):
            name = wheels[1].names[wheels[1].last]
            raise InputError(f"the repair operator {name} left block {left[0]} out of the schedule")
        plan.remember()
        gain = plan.objective - value
        if gain > noise:
            improving += 1
            for wheel in wheels:
                wheel.reward()
        if gain >= temperature * math.log(1 - rng.random()):
            current.save()
            value = plan.objective
            if (plan.feasible, value - noise) > (feasible, incumbent_value):
                incumbent.save()
                incumbent_value = value
                feasible = plan.feasible
                last_gain = number
        else:
            current.restore()

        temperature *= options.cooling
        for wheel in wheels if number % WEIGHT_STRIDE == 0 else ():
            wheel.reweigh()
        if number % BETA_STRIDE == 0:
            beta, improving = next_beta(beta, improving, least, most), 0
        show(incumbent, f"iteration {number:,}, beta {plan.beta}")
    return incumbent.schedule(), xr.concat([wheel.record() for wheel in wheels], "operator")
