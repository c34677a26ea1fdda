"""Many short runs of annealing, each from another shape: of cones, cubes or bench-phases.

Where the LP mixes several pits, the choice among them decides the value. A run on blocks cannot
change it: a cool one stays where it began, and a hot one drifts to the shapes that can be had in
most ways. A run on cubes can, but only the blocks show what its choice is worth.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.operators.annealer import AnnealingRun
from mineopt.heuristics.operators.groups import GroupAnnealing
from mineopt.heuristics.operators.reblocked import ReblockedAnnealing
from mineopt.heuristics.portfolio.coarse_starts import phase_parts
from mineopt.heuristics.portfolio.incumbent import Search
from mineopt.heuristics.portfolio.parameters import AutoParameters
from mineopt.problem.reblocking import reblocked, reblocking_factor
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock


class ConeRecipe(NamedTuple):
    """A run from a rounding by cones, whose choice is blurred by `spread`."""

    spread: float
    fine: float


class GroupRecipe(NamedTuple):
    """A run on `groups` from a schedule of theirs, then one on blocks; each has a temperature."""

    groups: GroupAnnealing
    start: Ints
    coarse: float
    fine: float


Recipe = ConeRecipe | GroupRecipe


class Restart(NamedTuple):
    estimate: float
    schedule: Ints
    recipe: Recipe


class Restarts:
    def __init__(self, search: Search, parameters: AutoParameters, clock: Clock) -> None:
        self._search, self._parameters, self._clock = search, parameters, clock
        self._tries = parameters.restart_tries_per_block * search.problem.n_blocks
        self.phases = phase_parts(search, parameters)
        """Runs on these end so far apart that a first generation with no gain says little."""
        self.best: list[Restart] = []
        """The best first."""
        self.pay = False
        """Whether one has beaten the same short runs from the rounding."""
        self.seconds, self.temperature = 0.0, parameters.trial_temperatures[0]
        """How long those runs took, and the better one's temperature."""

    @property
    def share_of_time(self) -> float:
        """Of the time that is left, what a short run takes."""
        return self.seconds / (max(self._search.run.clock.remaining, self.seconds) or 1)

    @property
    def too_slow_for_trials(self) -> bool:
        """Whether several trials would be no longer than the short runs, and so tell nothing."""
        slow = self.share_of_time > self._parameters.slow_run_share
        return slow and self._search.feasible and not self.pay and self._shape_matters()

    def run(self, rounding: Ints, patience: int) -> None:
        """Generations, each of which varies the best recipes, until so many in a row are idle."""
        search, parameters, clock = self._search, self._parameters, self._clock
        search.run.progress.report("annealing", "short runs")
        watch, temperatures = Clock(), parameters.trial_temperatures[:2]
        plain = self._all([partial(self._on_blocks, rounding, t) for t in temperatures])
        to_beat, self.temperature = max(zip((own for own, _ in plain), temperatures, strict=True))
        self.seconds = watch.elapsed - watch.compiling
        recipes = self._first_recipes()
        idle = count = 0
        while recipes and idle < patience and not (search.over or clock.expired):
            count += 1
            search.run.progress.report("annealing", f"restarts, generation {count}")
            before = self.best[0].estimate if self.best else to_beat
            found = self._all([partial(self._follow, recipe) for recipe in recipes])
            self.best += [Restart(*own, recipe) for own, recipe in zip(found, recipes, strict=True)]
            self.best.sort(key=lambda each: -each.estimate)
            del self.best[parameters.kept_restarts :]
            self.pay = self.best[0].estimate > to_beat
            if not (self.pay or self.phases):
                return
            gained = self.best[0].estimate - before
            gap = abs(search.bound - (search.value if search.feasible else before))
            idle = 0 if gained > parameters.worthwhile * gap else idle + 1
            recipes = [self._varied() for _ in range(2 * search.run.threads)]

    def _shape_matters(self, least_gap: float = 0.0) -> bool:
        """Whether the mine is too large, and the gap too wide, to rely on the LP's shape."""
        search, parameters, problem = self._search, self._parameters, self._search.lp.problem
        gap = max(parameters.restarts_from, least_gap)
        large = problem.n_blocks >= parameters.least_reblocked
        return large and not problem.within_gap(search.value, search.bound, gap)

    def _first_recipes(self) -> list[Recipe]:
        """None if the gap is narrow for what they cost."""
        search, parameters, problem = self._search, self._parameters, self._search.lp.problem
        fine = parameters.restart_temperature
        if search.over or problem.within_gap(search.value, search.bound, parameters.restarts_from):
            return []
        if phases := self.phases:
            both = product(phases.roundings, parameters.phase_temperatures)
            return [GroupRecipe(phases, start, coarse, fine) for start, coarse in both]
        if not self._shape_matters(parameters.gap_for_time * self.share_of_time):
            return []
        distinct = {reblocking_factor(problem, count): count for count in parameters.restart_cubes}
        found = (reblocked(problem, count) for count in distinct.values())
        spreads = parameters.cone_spreads if problem.n_blocks < parameters.huge else ()
        recipes: list[Recipe] = [ConeRecipe(each, fine) for each in spreads]
        for cubes in (ReblockedAnnealing(search.lp, each) for each in found if each):
            pairs = zip(cubes.roundings, parameters.restart_cube_temperatures, strict=True)
            recipes += [GroupRecipe(cubes, start, coarse, fine) for start, coarse in pairs]
        return recipes

    def _varied(self) -> Recipe:
        rng, parameters = self._search.rng, self._parameters
        _, schedule, recipe = self.best[rng.integers(len(self.best))]
        first, second = rng.lognormal(0, parameters.restart_spread, 2)
        if isinstance(recipe, ConeRecipe):
            return ConeRecipe(first * recipe.spread, second * recipe.fine)
        groups = recipe.groups
        if rng.random() < parameters.descended_share:
            start = groups.nearest_to(schedule)
        else:
            start = groups.roundings[rng.integers(len(groups.roundings))]
        return GroupRecipe(groups, start, first * recipe.coarse, second * recipe.fine)

    def _all(self, runs: Sequence[Callable[[int], Ints]]) -> list[tuple[float, Ints]]:
        """Each takes a seed. The best schedule is submitted."""
        search = self._search
        seeds = search.rng.integers(2**63, size=len(runs)).tolist()

        def work(number: int) -> tuple[float, Ints]:
            schedule = runs[number](seeds[number])
            return search.lp.fitted_to(schedule).estimate(schedule), schedule

        found = search.run.map(work, range(len(runs)))
        search.submit(max(found, key=lambda each: each[0])[1], "annealing")
        return found

    def _follow(self, recipe: Recipe, seed: int) -> Ints:
        if isinstance(recipe, ConeRecipe):
            start = self._by_cones(recipe, seed)
        else:
            start = self._by_groups(recipe, seed)
        return self._on_blocks(start, recipe.fine, seed)

    def _by_cones(self, recipe: ConeRecipe, seed: int) -> Ints:
        search, rng = self._search, np.random.default_rng(seed)
        drawn = [search.cone_rounding(rng, recipe.spread)]
        while len(drawn) < self._parameters.cone_draws and not self._clock.expired:
            drawn.append(search.cone_rounding(rng, recipe.spread))
        return max(drawn, key=search.rounding_value)

    def _by_groups(self, recipe: GroupRecipe, seed: int) -> Ints:
        groups, parameters = recipe.groups, self._parameters
        tries = min(parameters.restart_tries_per_part * groups.n_groups, self._tries / 2)
        tries *= self._search.run.effort / math.sqrt(self._search.move_cost)
        run = AnnealingRun(recipe.coarse, tries, seed, cooling=parameters.restart_cube_cooling)
        return groups.lifted(groups.anneal(recipe.start, run, self._clock.share(1 / 2)))

    def _on_blocks(self, start: Ints, temperature: float, seed: int) -> Ints:
        search = self._search
        tries = self._tries * search.run.effort / search.move_cost
        run = AnnealingRun(temperature, tries, seed, cooling=self._parameters.restart_cooling)
        return search.anneal(start, run, self._clock, polish=False)
