"""The operators that anneal: the incumbent once more, or a new start of some kind.

Single blocks move a wall too slowly to change a pit's shape, and a hot run only destroys it. So
other shapes come from new starts, each of which is annealed just long enough to show its worth.
"""

import math
from abc import abstractmethod
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from mineopt.decomposition.bz.diving import Dive
from mineopt.decomposition.bz.integers import has_integers, with_integers_at, with_whole_integers
from mineopt.heuristics.operators.bench_by_bench import NOWHERE, bench_by_bench
from mineopt.heuristics.operators.groups import GroupAnnealing, parts_of_benches
from mineopt.heuristics.operators.reblocked import ReblockedAnnealing
from mineopt.heuristics.operators.tiles import in_tiles
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.portfolio.operator import Call, Operator
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.search.lp_solution import DECIMALS
from mineopt.mine.labels import has_coordinates
from mineopt.problem.reblocking import merged, reblocked
from mineopt.problem.schedule import Schedule
from mineopt.runtime.errors import BackendError
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost, spend


class Annealing(Operator):
    name, summary = "annealing", "Anneals the incumbent again, or repairs the nearest schedule"
    prior = 8

    def work(self, search: Search, call: Call) -> float:
        return min(call.long, max(call.short, call.spent, PARAMETERS.growth * search.lineage.work))

    def run(self, own: Search, call: Call) -> bool:
        if not own.followed:
            own.follow_the_lp()
        work, (_, before, temperature) = self.work(own, call), own.lineage
        heat = temperature * own.reheat * own.rng.lognormal(0, PARAMETERS.spread / 2)
        if explores := not own.feasible or (own.stalls and own.stalls % 2 == 0):
            heat = temperature = call.turn(PARAMETERS.temperatures)
        fits = min(own.run.clock.room / work, 1)  # a run that is cut short must start cooler
        found = own.anneal(own.incumbent, heat * math.sqrt(fits) or heat, work)
        value, least = own.value, own.value - PARAMETERS.worthwhile * (own.bound - own.value)
        own.offer(found, before + work, temperature)
        own.stalls = 0 if own.value > value else own.stalls + 1
        if not explores:  # start cooler after a run that has lost the incumbent's shape
            tried = own.trials[own.forked_at :]
            factor = PARAMETERS.reheats[not tried or tried[0].estimate < least]
            own.reheat = float(np.clip(own.reheat * factor, 1 / 16, 16))
        return True

    def hand_in(self, search: Search, own: Search) -> None:
        search.reheat, search.stalls = own.reheat, own.stalls


class Start(Operator):
    """A start, then a short run, and ever longer ones while each is the best for its length."""

    goes_on = True

    @abstractmethod
    def begin(self, own: Search, call: Call) -> Schedule | None:
        """Return a schedule that keeps the slopes; None if this call has found none."""

    def temperature(self, own: Search, call: Call) -> float:
        if call.number % 2 and own.stalls:
            return float(own.rng.choice(PARAMETERS.temperatures))
        return own.lineage.temperature * own.rng.lognormal(0, PARAMETERS.spread)

    def run(self, own: Search, call: Call) -> bool:
        own.follow_the_lp()
        if (start := self.begin(own, call)) is not None:
            schedule, temperature, work, done = start, self.temperature(own, call), call.short, 0.0
            while not own.over and work <= call.long:
                schedule, done = own.anneal(schedule, temperature, work), done + work
                if not own.offer(schedule, done, temperature):
                    break
                work *= PARAMETERS.growth
            own.offer(start, 0.0, temperature)
        return self.goes_on


class Benches(Operator):
    name, summary = "benches", "Mines the ultimate pit bench by bench, which needs no LP"
    alone = certain = True

    def run(self, own: Search, call: Call) -> bool:
        place = np.full((3, own.problem.n_blocks), NOWHERE)
        if isinstance(own, MineSearch) and has_coordinates(mine := own.job.mine):
            kept = own.reduced.kept
            place[:, : len(kept)] = np.where(
                mine.cells.gone[kept], NOWHERE, mine.cells.place[:, kept]
            )
        spend(Cost.REBLOCKED * own.problem.n_blocks)
        found = bench_by_bench(own.first_stage(own.lp), place, bool(own.benches))
        own.offer(own.widened(own.routed(found)), 0.0, PARAMETERS.temperatures[0])
        return False


class Rounding(Start):
    name, summary = "rounding", "Rounds the LP's solution, and anneals it at many temperatures"
    prior = 2

    def leads(self, search: Search, call: Call) -> bool:
        return not search.followed or (search.solved and search.followed < search.guides)

    def insists(self, search: Search, call: Call) -> bool:
        return search.followed < search.guides

    def temperature(self, own: Search, call: Call) -> float:
        return call.turn(PARAMETERS.temperatures)

    def begin(self, own: Search, call: Call) -> Schedule:
        return own.rounded(own.lp, (None, call.turn(PARAMETERS.cone_spreads)))


class Cool(Start):
    """A start whose shape is its worth, which a higher temperature would melt."""

    def temperature(self, own: Search, call: Call) -> float:
        return call.turn(PARAMETERS.cool_temperatures)


class Nodes(Cool):
    name, summary = "nodes", "Rounds the highest nodes of branch-and-cut"

    def ready(self, search: Search, call: Call) -> bool:
        return bool(search.nodes)

    def begin(self, own: Search, call: Call) -> Schedule:
        assert own.relaxation.master
        problem, node = own.relaxation.master[0], call.turn(own.nodes)
        whole = with_whole_integers(problem, node, own.backend, own.run, refine=False)
        return own.rounded(own.lp.towards(whole), (None, 0.0))


class Diving(Cool):
    name, summary = "diving", "Makes the LP choose among the schedules that it mixes"
    prior = 2

    def leads(self, search: Search, call: Call) -> bool:
        """Go first where a blend binds, since the LP then mixes schedules that differ much."""
        return not call.number and bool(search.lp.duals[~search.lp.problem.only_grows].any())

    def ready(self, search: Search, call: Call) -> bool:
        master = search.relaxation.master
        return bool(master and (master[1].level.round(DECIMALS) % 1).any())

    def work(self, search: Search, call: Call) -> float:
        first = PARAMETERS.lp_steps * search.lp_work + call.short
        return max(call.spent / max(call.number, 1), first)

    def begin(self, own: Search, call: Call) -> Schedule | None:
        assert own.relaxation.master
        problem, solution = own.relaxation.master
        if has_integers(problem):
            solution = with_whole_integers(problem, solution, own.backend, own.run, refine=False)
            problem = with_integers_at(problem, solution.columns)
        towards = own.as_relaxed(own.incumbent) if call.number % 2 else None
        try:
            dive = Dive(problem, own.backend, own.run.share(PARAMETERS.long_share), solution)
            found = dive.descend(own.rng, towards)
        except BackendError as error:
            warn("gave up a dive: %s", error)
            return None
        return None if found is None else own.rounded(own.lp.towards(found), [None])


class Grouped(Start):
    """A start from an annealing of groups of blocks, from the LP or from the incumbent."""

    @abstractmethod
    def groups(self, own: Search, call: Call) -> GroupAnnealing | None:
        """Set up the annealing; None if the mine has no such groups."""

    def work(self, search: Search, call: Call) -> float:
        return 1.5 * call.short

    def begin(self, own: Search, call: Call) -> Schedule | None:
        spend(Cost.REBLOCKED * own.problem.n_blocks)
        if not (groups := self.groups(own, call)):
            self.goes_on = False
            return None
        starts = groups.roundings + [groups.nearest_to(own.incumbent)] * (own.lineage.work > 0)
        heats = islice(cycle(PARAMETERS.group_temperatures), call.number // 2, None)
        clock = own.run.clock.share(1 / 2)
        found = groups.anneal(starts, heats, call.short / 2, clock, own.seed())
        return own.routed(own.within_faces(found))


class Cubes(Grouped):
    name, summary = "cubes", "Anneals a reblocked mine, and smooths the steps off its walls"

    def supports(self, search: Search) -> bool:
        problem = search.problem
        return problem.place is not None and not len(problem.precedence.predecessors.lags)

    def leads(self, search: Search, call: Call) -> bool:
        """The first LP solution is often of cubes itself. Its walls are too close for a width."""
        return not (call.number or search.benches)

    def groups(self, own: Search, call: Call) -> GroupAnnealing | None:
        cubes = reblocked(own.lp.problem, call.turn(PARAMETERS.cubes))
        return cubes and ReblockedAnnealing(own.lp, cubes)


class BenchPhases(Grouped):
    name, summary = "bench-phases", "Anneals large parts of each phase's benches"
    prior = 4

    def supports(self, search: Search) -> bool:
        return isinstance(search, MineSearch) and "phase" in search.job.mine.blocks

    def groups(self, own: Search, call: Call) -> GroupAnnealing | None:
        assert isinstance(own, MineSearch)
        group = parts_of_benches(own.lp.problem, own.reduced.bench_phases())
        coarse = merged(replace(own.lp.problem, precedence=own.relaxed.precedence), group)
        return GroupAnnealing(own.lp, group, coarse) if coarse else None


class Tiles(Grouped):
    name, summary = "tiles", "Anneals whole squares that tile each bench, and so keep a width"
    prior = 2

    def supports(self, search: Search) -> bool:
        return bool(search.benches) and not search.faces

    def groups(self, own: Search, call: Call) -> GroupAnnealing | None:
        assert own.benches
        tile, coarse = in_tiles(own.lp.problem, own.benches)
        return GroupAnnealing(own.lp, tile, coarse) if coarse else None
