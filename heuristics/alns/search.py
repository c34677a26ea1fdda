"""The loop of destroying, repairing and accepting (algorithm 1)."""

import itertools
import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from mineopt.core.errors import InputError
from mineopt.core.run import Run
from mineopt.core.types import Ints
from mineopt.heuristics.alns.options import AlnsOptions
from mineopt.heuristics.alns.plan import Plan
from mineopt.heuristics.alns.wheel import Wheel

WEIGHT_STRIDE, BETA_STRIDE = 5, 20


def next_beta(beta: float, improving: int, least: int, most: int) -> float:
    """Halved if all of the last 20 iterations improved, doubled if none did."""
    return min(max(beta * 2 ** (1 - improving / 10), least), most)


def destroy_and_repair(
    plan: Plan,
    rng: np.random.Generator,
    options: AlnsOptions,
    run: Run,
    show: Callable[[Ints, str], None],
    bound: float,
) -> tuple[Ints, xr.Dataset]:
    """Algorithm 1. Returns the best schedule and the operators' record."""
    first, by_clock = plan.problem.first_stage, options.weights == "clock"
    wheels = Wheel("destroy", options.destroy, by_clock), Wheel("repair", options.repair, by_clock)
    least, most = options.betas(plan.n_blocks)
    beta = float(least)
    temperature = options.temperature * first.value_unit
    noise = 1e-9 * first.value_unit
    value = best_value = plan.objective
    current, best, feasible = plan.snapshot(), plan.books.schedule(), plan.feasible
    improving = last_gain = 0
    plan.remember()

    for number in itertools.count(1):
        done = number - 1 == options.iterations or number - last_gain > options.patience
        if done or run.clock.expired or (feasible and first.within_gap(best_value, bound, run.gap)):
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
            current, value = plan.snapshot(), plan.objective
            if (plan.feasible, value - noise) > (feasible, best_value):
                best = plan.books.schedule()
                best_value = value
                feasible = plan.feasible
                last_gain = number
        else:
            plan.restore(current)

        temperature *= options.cooling
        for wheel in wheels if number % WEIGHT_STRIDE == 0 else ():
            wheel.reweigh()
        if number % BETA_STRIDE == 0:
            beta, improving = next_beta(beta, improving, least, most), 0
        show(best, f"iteration {number:,}, beta {plan.beta}")
    return best, xr.concat([wheel.record() for wheel in wheels], "operator")
