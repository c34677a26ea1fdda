"""Round the LP solution, anneal, dive and recombine, while one thread lowers the bound."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from mineopt.heuristics.portfolio.branch_and_cut import BranchAndCut
from mineopt.heuristics.portfolio.coarse_starts import phased_start
from mineopt.heuristics.portfolio.diving import dived_starts
from mineopt.heuristics.portfolio.floors import drop_losing_tail
from mineopt.heuristics.portfolio.incumbent import LOCAL_SEARCH_SHARE, Search
from mineopt.heuristics.portfolio.large_neighbourhoods import LargeNeighbourhoodSearch
from mineopt.heuristics.portfolio.parameters import PARAMETERS, AutoParameters
from mineopt.heuristics.portfolio.repair import repair
from mineopt.heuristics.portfolio.restarts import Restarts
from mineopt.heuristics.portfolio.widths import widen
from mineopt.heuristics.portfolio.workers import Attempt, Workers
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock


def auto(search: Search) -> None:
    """With a time limit it uses all the time; without, a fixed effort, so that runs repeat."""
    search.timed = search.run.clock.limited
    huge = search.problem.n_blocks >= PARAMETERS.huge and search.value > 0 and not search.benches
    starts = [search.incumbent] if huge or search.closed else search.roundings()
    values = [search.submit(start, "rounding") for start in starts]
    search.run.progress.finish("rounding", max(values))
    if search.over:
        return
    start = starts[values.index(max(values))]
    if search.benches:
        widen(search, phased_start(search, start))
    else:
        _Auto(search, PARAMETERS).run(start)
    if search.feasible:
        drop_losing_tail(search)
    search.run.progress.finish("search", search.value)


class _Auto:
    def __init__(self, search: Search, parameters: AutoParameters) -> None:
        self._search, self._clock, self._parameters = search, search.run.clock, parameters
        problem, clock = search.problem, self._clock
        effort = parameters.tries_per_block * problem.n_blocks
        effort = min(max(effort, parameters.least_tries), parameters.most_tries)
        effort *= search.run.effort / search.move_cost
        longest = max(parameters.longest_run * problem.n_blocks, effort)
        self._tries = longest if clock.limited else effort
        self._trial_tries = min(
            parameters.trial_share / 2 * self._tries, parameters.trial_effort * effort
        )
        self._is_small = search.n_variables <= parameters.small_mip
        has_mips = clock.limited and not problem.second_stage
        self._lns = LargeNeighbourhoodSearch(search) if has_mips else None
        can_branch = self._can_branch(parameters.trial_share)
        self._workers = Workers(search, BranchAndCut(search) if can_branch else None)
        self._dives_pay = self._short_of_moves = False
        self._dive_seconds = math.inf

    def run(self, start: Ints) -> None:
        temperature = self._find_temperature(start)
        repair(self._search)
        self._solve_if_small()
        self._branch_late(temperature)
        self._branch_alone()
        temperature = self._find_better_start(temperature)
        lns_pays = self._first_crossover() > self._parameters.worthwhile
        if not self._dives_pay and self._evolve(start):
            temperature = self._parameters.cool_temperatures[-1]
        self._main_runs(temperature, lns_pays)

    def _can_branch(self, share: float) -> bool:
        """A branching costs less than the LP did, so at least one fits in that share of time."""
        search, parameters, problem = self._search, self._parameters, self._search.problem
        if not search.relaxed or self._is_small:
            return False
        if self._clock.limited:
            return search.lp_seconds < share * self._clock.remaining
        size = problem.n_blocks * problem.n_periods
        return problem.n_rows <= parameters.untimed_rows and size <= parameters.untimed_size

    def _find_temperature(self, start: Ints) -> float:
        parameters = self._parameters
        restarts = Restarts(self._search, parameters, self._clock.share(parameters.restarts_share))
        restarts.run(start, self._patience(restarts))
        if self._search.over:
            return parameters.trial_temperatures[0]
        self._short_of_moves = restarts.too_slow_for_trials
        attempts = self._trials(start, restarts)
        clock = self._clock.share(parameters.trial_share)
        values = self._anneal(attempts, self._trial_tries, clock, "trials", beside_bound=True)
        return attempts[values.index(max(values))].temperature

    def _trials(self, start: Ints, restarts: Restarts) -> list[Attempt]:
        """From the best restarts, and the rest from the rounding."""
        if self._short_of_moves:
            long_trial = Attempt(self._search.incumbent, restarts.temperature)
            return [long_trial] * self._workers.free_threads
        temperatures = self._parameters.trial_temperatures
        attempts = [Attempt(each.schedule, temperatures[0]) for each in restarts.best[:1]]
        if restarts.pay:
            attempts += [Attempt(each.schedule, temperatures[1]) for each in restarts.best[:2]]
        attempts += [Attempt(start, each) for each in temperatures]
        return attempts[: len(temperatures)]

    def _patience(self, restarts: Restarts) -> int:
        """The restarts' idle generations."""
        if not self._clock.limited:
            return 1
        if self._workers.branch_and_cut and not restarts.phases:
            return self._parameters.idle_before_branching
        return self._parameters.idle_generations

    def _solve_if_small(self) -> None:
        clock, parameters = self._clock, self._parameters
        if self._is_small and not self._search.over:
            own = (
                clock.share(parameters.mip_share)
                if clock.limited
                else clock.at_most(parameters.mip_seconds)
            )
            self._search.try_mip(own)

    def _branch_late(self, temperature: float) -> None:
        """A gap that the trials have left wide is worth branchings too slow to fit beside them."""
        search, parameters, workers = self._search, self._parameters, self._workers
        if workers.branch_and_cut or search.over or not self._is_wide():
            return
        if not self._can_branch(parameters.late_branching_share):
            return
        workers.branch_and_cut = BranchAndCut(search)
        if workers.bounding_beside:
            attempts = [Attempt(search.incumbent, temperature)] * workers.free_threads
            clock = self._clock.at_most(search.lp_seconds)
            self._anneal(attempts, self._tries, clock, "trials", beside_bound=True)

    def _is_wide(self) -> bool:
        search = self._search
        return not search.problem.within_gap(search.value, search.bound, self._parameters.wide_gap)

    def _branch_alone(self) -> None:
        """Its turn, if it has had no thread beside the trials. It goes on only where it pays."""
        tree, clock, parameters = self._workers.branch_and_cut, self._clock, self._parameters
        if not tree or self._search.over:
            return
        if not self._workers.bounding_beside:
            self._search.run.progress.report("branch-and-cut")
            steps = math.inf if clock.limited else parameters.untimed_nodes
            tree.work(clock.share(parameters.branching_share), steps)
        if tree.gain < parameters.worthwhile:
            self._workers.branch_and_cut = None

    def _find_better_start(self, temperature: float) -> float:
        """From the branches, or else from dives. Returns the temperature to go on with."""
        if self._try_starts(self._branch_starts()) is not None:
            return min(temperature, self._parameters.cool_temperatures[-1])
        if (cool := self._try_starts(self._first_dives())) is None:
            return temperature
        self._dives_pay = self._clock.limited
        self._dive_again(cool)
        return cool

    def _main_runs(self, temperature: float, lns_pays: bool) -> None:
        search, clock, parameters = self._search, self._clock, self._parameters
        factors, least = parameters.temperature_factors, parameters.last_run_share * clock.remaining
        while not search.over:
            attempts = [
                Attempt(search.incumbent, temperature * factors[i % len(factors)])
                for i in range(self._workers.free_threads)
            ]
            own = clock.share(1 - parameters.lns_share * lns_pays)
            self._anneal(attempts, self._tries, own, "main run", beside_bound=True)
            if lns_pays:
                self._workers.run([self._search_neighbourhoods], clock)
            if not clock.limited or clock.remaining < least:
                return
            low, high = np.log(parameters.restart_factors)
            factors = tuple(np.exp(search.rng.uniform(low, high, len(factors))))
            if self._dives_pay:
                self._dive_again(temperature)
            elif attempts := self._cool_attempts(self._branch_starts()):
                tries = parameters.new_start_length * self._tries
                self._anneal(attempts, tries, clock.share(parameters.new_start_share), "new starts")

    def _branch_starts(self) -> list[Ints]:
        if not (tree := self._workers.branch_and_cut) or self._search.over:
            return []
        return tree.roundings(self._parameters.rounded_nodes, self._clock.share(LOCAL_SEARCH_SHARE))

    def _first_dives(self) -> list[Ints]:
        search, clock, parameters = self._search, self._clock, self._parameters
        narrow = search.problem.within_gap(search.value, search.bound, parameters.dive_from)
        watch, clock = Clock(), clock.share(parameters.first_dive_share)
        slow = parameters.least_dive_cost * search.lp_seconds > clock.remaining
        slow = slow or self._short_of_moves
        if search.over or not search.relaxed or narrow or slow or self._is_small:
            return []
        starts = dived_starts(search, search.run.threads, clock)
        self._dive_seconds = min(search.lp_seconds, watch.elapsed - watch.compiling)
        return starts

    def _cool_attempts(self, starts: list[Ints]) -> list[Attempt]:
        """The best of some roundings, at each of the low temperatures."""
        values = [self._search.submit(start, "rounding") for start in starts]
        temperatures = self._parameters.cool_temperatures if starts else ()
        return [Attempt(starts[values.index(max(values))], each) for each in temperatures]

    def _try_starts(self, starts: list[Ints]) -> float | None:
        """The temperature at which they beat the incumbent, if they do."""
        before, attempts = self._search.value, self._cool_attempts(starts)
        if not attempts:
            return None
        clock = self._clock.share(self._parameters.cool_trial_share)
        values = self._anneal(attempts, self._trial_tries, clock, "trials")
        return attempts[values.index(max(values))].temperature if max(values) > before else None

    def _dive_again(self, temperature: float) -> None:
        """Dive after dive, each annealed for about as long as it took."""
        search, clock = self._search, self._clock.share(self._parameters.dives_share)
        while self._dives_pay and clock.remaining > self._dive_seconds and not search.over:
            watch, diving = Clock(), clock.share(self._parameters.descent_share)
            starts = dived_starts(search, search.run.threads, diving, search.incumbent)
            self._dives_pay = bool(starts)
            attempts = [Attempt(start, temperature) for start in starts]
            self._anneal(attempts, self._tries, clock.at_most(watch.elapsed), "new starts")

    def _first_crossover(self) -> float:
        """Returns the share of the gap that it closed."""
        search, before = self._search, self._search.value
        if not (self._lns and search.feasible):
            return 0.0
        clock = self._clock.share(self._parameters.crossover_share)
        self._workers.run([partial(self._lns.crossover, clock)], clock)
        return (search.value - before) / ((search.bound - before) or 1)

    def _evolve(self, start: Ints) -> bool:
        """Generations of short runs, each with a crossover of many. Returns whether any was run."""
        search, parameters, lns = self._search, self._parameters, self._lns
        clock = self._clock.share(parameters.population_share)
        temperatures = parameters.population_temperatures
        tries = parameters.population_tries_per_block * search.problem.n_blocks
        seconds = len(temperatures) * tries / (search.run.threads * parameters.tries_per_second)
        slow = parameters.least_generations * seconds > clock.remaining
        if not (lns and search.feasible and self._is_wide()) or slow or search.over:
            return False
        attempts = [Attempt(start, t, cooling=parameters.population_cooling) for t in temperatures]
        idle = 0
        while idle < parameters.least_generations and clock.remaining > seconds and not search.over:
            before = search.value
            self._anneal(attempts, tries, clock, "population")
            crossing = partial(lns.crossover, self._clock, parameters.population_parents)
            self._workers.run([crossing], self._clock)
            idle = 0 if search.value > before else idle + 1
        return True

    def _search_neighbourhoods(self) -> None:
        assert self._lns
        self._lns.crossover(self._clock.share(self._parameters.lns_crossover_share))
        self._lns.sweep_borders(self._clock)

    def _anneal(
        self,
        attempts: Sequence[Attempt],
        tries: float,
        clock: Clock,
        name: str,
        beside_bound: bool = False,
    ) -> list[float]:
        """Anneal once for each attempt, a thread each, and submit the results."""
        found = self._workers.anneal(attempts, tries, clock, name, beside_bound)
        for schedule, value in found:
            if self._lns and value > -math.inf:
                self._lns.remember(value, schedule)
        return [value for _, value in found]
