"""Many short runs of annealing, each from another schedule of a reblocked mine.

Where the LP mixes several pits, the choice among them decides the value. A run on blocks cannot
change it: a cool one stays where it began, and a hot one drifts to the shapes that can be had in
most ways. A run on cubes can, but only the blocks show what its choice is worth.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.annealing.annealer import AnnealingRun
from mineopt.heuristics.annealing.reblocked import ReblockedAnnealing
from mineopt.heuristics.auto.parameters import AutoParameters
from mineopt.heuristics.search.incumbent import Search
from mineopt.problem.reblocking import reblocked
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock


class Recipe(NamedTuple):
    """A run on `cubes`, if any, and then one on blocks. Each has its temperature."""

    start: Ints | None
    """None for the LP's solution, which needs cubes."""
    cubes: ReblockedAnnealing | None
    coarse: float
    fine: float


class Restart(NamedTuple):
    estimate: float
    schedule: Ints
    recipe: Recipe


class Restarts:
    def __init__(self, search: Search, parameters: AutoParameters) -> None:
        self._search, self._parameters = search, parameters
        self.best: list[Restart] = []
        """Of those that began on cubes, the best first."""
        self.pay = False
        """Whether one has beaten the same short runs from the rounding."""

    def run(self, rounding: Ints, clock: Clock) -> None:
        """Generations, each of which varies the best recipes, for as long as they gain."""
        search, parameters = self._search, self._parameters
        plain = [Recipe(rounding, None, 0, each) for each in parameters.trial_temperatures[:2]]
        search.run.progress.report("annealing", "short runs")
        to_beat = max(each.estimate for each in self._generation(plain, clock))
        recipes = [
            Recipe(None, cubes, temperature, parameters.restart_temperature)
            for cubes in self._reblockings()
            for temperature in parameters.restart_cube_temperatures
        ]
        patience, idle, count = parameters.idle_generations if clock.limited else 1, 0, 0
        while recipes and idle < patience and not (search.over or clock.expired):
            count += 1
            search.run.progress.report("annealing", f"restarts, generation {count}")
            before = self.best[0].estimate if self.best else to_beat
            found = self.best + self._generation(recipes, clock)
            self.best = sorted(found, key=lambda each: -each.estimate)[: parameters.kept_restarts]
            self.pay = self.best[0].estimate > to_beat
            if not self.pay:
                return
            gained = self.best[0].estimate - before
            idle = 0 if gained > parameters.worthwhile * (search.bound - before) else idle + 1
            recipes = [self._varied() for _ in range(2 * search.run.threads)]

    def _reblockings(self) -> list[ReblockedAnnealing]:
        search, problem = self._search, self._search.lp.problem
        if problem.second_stage or problem.n_blocks < self._parameters.least_reblocked:
            return []
        found = (reblocked(problem, n) for n in self._parameters.restart_cubes if not search.over)
        distinct = {each.factor: each for each in found if each}
        return [ReblockedAnnealing(search.lp, each) for each in distinct.values()]

    def _varied(self) -> Recipe:
        rng, parameters = self._search.rng, self._parameters
        _, schedule, recipe = self.best[rng.integers(len(self.best))]
        coarse, fine = rng.lognormal(np.log(recipe[2:]), parameters.restart_spread)
        start = schedule if rng.random() < parameters.descended_share else None
        return Recipe(start, recipe.cubes, coarse, fine)

    def _generation(self, recipes: list[Recipe], clock: Clock) -> list[Restart]:
        search = self._search
        seeds = search.rng.integers(2**63, size=len(recipes)).tolist()
        runs = [partial(self._restart, *each, clock) for each in zip(recipes, seeds, strict=True)]
        found = search.run.map(lambda run: run(), runs)
        search.submit(max(found, key=lambda each: each.estimate).schedule, "annealing")
        return found

    def _restart(self, recipe: Recipe, seed: int, clock: Clock) -> Restart:
        search, parameters, start = self._search, self._parameters, recipe.start
        effort, cooling = search.run.effort / search.move_cost, parameters.restart_cooling
        if cubes := recipe.cubes:
            tries = effort * min(
                parameters.restart_tries_per_part * cubes.n_groups,
                parameters.restart_tries_per_block * search.problem.n_blocks,
            )
            coarse = AnnealingRun(recipe.coarse, math.ceil(tries), seed, cooling=2 * cooling)
            start = cubes.lifted(cubes.anneal(coarse, clock.share(1 / 2), start))
        assert start is not None
        tries = effort * parameters.restart_tries_per_block * search.problem.n_blocks
        fine = AnnealingRun(recipe.fine, math.ceil(tries), seed, cooling=cooling)
        schedule = search.anneal(start, fine, clock, polish=False)
        return Restart(search.lp.fitted_to(schedule).estimate(schedule), schedule, recipe)
