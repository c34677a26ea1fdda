"""`auto`: round the LP solution, anneal, dive and recombine, while one thread lowers the bound."""

import math
from collections.abc import Sequence
from functools import partial

from mineopt.core.clock import Clock
from mineopt.core.types import Ints
from mineopt.heuristics.descent import polish
from mineopt.heuristics.diving import dived_starts
from mineopt.heuristics.lanes import Attempt, Lanes
from mineopt.heuristics.proving import Prover
from mineopt.heuristics.recombining import Recombiner
from mineopt.heuristics.repair import repair
from mineopt.heuristics.rounding import toposort
from mineopt.heuristics.search import Search

TRIAL_HEATS = (0.15, 0.03, 0.5, 0.07)
GUIDED_HEATS = (0.02, 0.06)
"""From the rounding of a branch or a dive, which more heat would melt."""
TRIAL_SHARE, GUIDED_SHARE, MERGE_SHARE, MIP_SHARE = 0.2, 0.1, 0.06, 0.75
DIVE_SHARE, DIVES_SHARE = 0.3, 0.65
"""Each of the time that is then left."""
DIVE_FROM = 1e-3
"""The least gap that is worth a dive."""
TRIES_PER_BLOCK = 3000
"""The length of the main cooling without a time limit, within `TRIES`."""
TRIES = (2e6, 6e7)
LONGEST = 40_000
"""Tries per block past which a fresh cooling is worth more than a slower one."""
SMALL_MIP = 1000
"""The most variables with which the whole MIP is tried."""
MIP_SECONDS = 10
UNTIMED_STEPS, UNTIMED_ROWS, UNTIMED_NODES = 8, 200, 500_000
"""Without a time limit: the steps of branching, up to so many side rows and blocks x periods."""
PAYS = 0.02
"""The share of the gap that a kind of step must close to be given more time."""


def auto(search: Search) -> None:
    """With a time limit it uses all the time; without, a fixed effort, so that runs repeat."""
    search.timed = search.run.clock.limited
    starts = search.roundings()
    values = [search.offer(start, "rounding") for start in starts]
    if not search.over:
        _Auto(search).run(starts[values.index(max(values))])


def whole_mip(search: Search) -> None:
    """The exact MIP, from a rounded start."""
    guide, clock = search.guide, search.run.clock
    search.offer(polish(guide, toposort(guide), clock.share(0.05)), "rounding")
    if not search.over:
        search.solve_mip(clock)


class _Auto:
    def __init__(self, search: Search) -> None:
        self._search, self._clock = search, search.run.clock
        problem, clock = search.guide.problem, self._clock
        effort = min(max(TRIES_PER_BLOCK * problem.n_blocks, TRIES[0]), TRIES[1])
        effort *= search.run.effort / search.move_cost
        self._tries = max(LONGEST * problem.n_blocks, effort) if clock.limited else effort
        self._trial_tries = min(TRIAL_SHARE / 2 * self._tries, 2 * effort)
        self._mips = Recombiner(search) if search.whole and clock.limited else None
        # A branching costs less than the LP did, so at least one fits beside the trials.
        affordable = search.lp_seconds < TRIAL_SHARE * clock.remaining
        nodes = problem.n_blocks * problem.n_periods
        affordable &= clock.limited or (problem.n_rows <= UNTIMED_ROWS and nodes <= UNTIMED_NODES)
        provable = search.relaxed and search.n_variables > SMALL_MIP and affordable
        self._lanes = Lanes(search, Prover(search) if provable else None)
        self._dives_pay = False

    def run(self, start: Ints) -> None:
        search, clock = self._search, self._clock
        attempts = [Attempt(start, heat) for heat in TRIAL_HEATS]
        values = self._cool(attempts, self._trial_tries, clock.share(TRIAL_SHARE), "trials", True)
        heat = TRIAL_HEATS[values.index(max(values))]
        repair(search)
        if not search.over and search.n_variables <= SMALL_MIP:
            search.try_mip(clock.share(0.5) if clock.limited else clock.at_most(MIP_SECONDS))
        self._prove_alone()
        if self._try_starts(self._branch_starts()) is not None:
            heat = min(heat, GUIDED_HEATS[-1])
        elif (dive_heat := self._try_starts(self._first_dives())) is not None:
            heat, self._dives_pay = dive_heat, clock.limited
            self._dive_again(heat, clock.share(DIVES_SHARE))
        mips_pay = self._merge(clock.share(MERGE_SHARE)) > PAYS

        factors = [1.5, 0.7, 1.0, 2.0]  # a longer cooling bears more heat than a trial does
        least = 0.02 * clock.remaining
        while not search.over:
            count = search.run.threads - self._lanes.proving
            attempts = [Attempt(search.best, heat * factors[i % 4]) for i in range(count)]
            cooling = clock.share(1 - MIP_SHARE * mips_pay)
            self._cool(attempts, self._tries, cooling, "main run", True)
            if mips_pay:
                self._lanes.run([self._recombine], clock)
            if not clock.limited or clock.remaining < least:
                return
            factors = list(4 ** search.rng.uniform(-1, 1.5, 4))
            if self._dives_pay:
                self._dive_again(heat, clock.share(DIVES_SHARE))
            elif guided := self._guided(self._branch_starts()):
                self._cool(guided, self._tries / 4, clock.share(0.3), "new starts", False)

    def _prove_alone(self) -> None:
        """Its turn, if it has had no thread beside the trials. It goes on only where it pays."""
        search, clock = self._search, self._clock
        if not self._lanes.prover or search.over:
            return
        if not self._lanes.proving:
            search.run.progress.report("branching")
            self._lanes.prover.work(clock.share(0.15), math.inf if clock.limited else UNTIMED_STEPS)
        if self._lanes.prover.gain < PAYS:
            self._lanes.prover = None

    def _branch_starts(self) -> list[Ints]:
        if not self._lanes.prover or self._search.over:
            return []
        return self._lanes.prover.roundings(self._clock.share(0.05))

    def _first_dives(self) -> list[Ints]:
        """A dive costs about as much as the LP did."""
        search, clock = self._search, self._clock
        wide = not search.guide.problem.within_gap(search.value, search.bound, DIVE_FROM)
        if search.over or not (search.relaxed and wide and search.n_variables > SMALL_MIP):
            return []
        if search.lp_seconds > 2 * DIVE_SHARE * clock.remaining:
            return []
        return dived_starts(search, search.run.threads, clock.share(DIVE_SHARE))

    def _guided(self, starts: list[Ints]) -> list[Attempt]:
        """The best of some roundings, at each of the low heats."""
        values = [self._search.offer(start, "rounding") for start in starts]
        return [Attempt(starts[values.index(max(values))], h) for h in GUIDED_HEATS if starts]

    def _try_starts(self, starts: list[Ints]) -> float | None:
        """The heat at which they beat the best schedule, if they do."""
        before, attempts = self._search.value, self._guided(starts)
        if not attempts:
            return None
        values = self._cool(
            attempts, self._trial_tries, self._clock.share(GUIDED_SHARE), "trials", False
        )
        return GUIDED_HEATS[values.index(max(values))] if max(values) > before else None

    def _dive_again(self, heat: float, clock: Clock) -> None:
        """Dive after dive, each annealed for about as long as it took."""
        search = self._search
        while self._dives_pay and clock.remaining > search.lp_seconds and not search.over:
            watch = Clock()
            starts = dived_starts(search, search.run.threads, clock.share(0.7), search.best)
            self._dives_pay = bool(starts)
            attempts = [Attempt(start, heat) for start in starts]
            self._cool(attempts, self._tries, clock.at_most(watch.elapsed), "new starts", False)

    def _merge(self, clock: Clock) -> float:
        """Returns the share of the gap that it closed."""
        search, before = self._search, self._search.value
        if not (self._mips and search.feasible):
            return 0.0
        self._lanes.run([partial(self._mips.merge, clock)], clock)
        return (search.value - before) / ((search.bound - before) or 1)

    def _recombine(self) -> None:
        assert self._mips
        self._mips.merge(self._clock.share(0.25))
        self._mips.sweep_borders(self._clock)

    def _cool(
        self, attempts: Sequence[Attempt], tries: float, clock: Clock, name: str, prove: bool
    ) -> list[float]:
        """Anneal once for each attempt, a thread each, and offer the results."""
        values = []
        for schedule in self._lanes.anneal(attempts, tries, clock, name, prove):
            values.append(self._search.offer(schedule, "annealing"))
            if self._mips and values[-1] > -math.inf:
                self._mips.remember(values[-1], schedule)
        return values
