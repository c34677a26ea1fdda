"""The operators that move the link shares of a mining complex."""

import math
from dataclasses import replace

import numpy as np

from mineopt.heuristics.operators.exact import count_variables, solve_exactly
from mineopt.heuristics.operators.link_shares import (
    MixedRelaxation,
    redrawn,
)
from mineopt.heuristics.portfolio.mixing_search import MixingSearch
from mineopt.heuristics.portfolio.operator import Call, Operator
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search
from mineopt.problem.schedule import Schedule
from mineopt.runtime.errors import BackendError
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import meter

RIPE = 1e-3
"""The gap within which the LP of traced blocks is a good start for true mixing."""
LEVELLED, STEPS = 2e-4, 5
"""The mixed LP is done once so many steps have changed it by less than this share of the bound."""
MIP_WORK = 1.5
"""The most work for one MIP under shares that are drawn."""
HOTTER = 4
"""The factor on the usual temperatures, for a start that has nothing worth keeping."""
BRIEF = 1e-4
"""The most work for each block in a run under shares that are drawn."""


class Mixing(Operator):
    name, summary = "mixing", "Moves the shares and the LP's blocks together, for a better guide"
    prior, alone = 4, True
    _relaxation: MixedRelaxation | None = None

    def __init__(self) -> None:
        self._values: list[float] = []

    def supports(self, search: Search) -> bool:
        return isinstance(search, MixingSearch)

    def ready(self, search: Search, call: Call) -> bool:
        """Tell whether the LP is near its end. Its last digits would not change the start."""
        guide = search.guide
        return bool(
            guide and (search.solved or search.problem.within_gap(guide.value, search.bound, RIPE))
        )

    def leads(self, search: Search, call: Call) -> bool:
        return True

    def insists(self, search: Search, call: Call) -> bool:
        return True

    def run(self, own: Search, call: Call) -> bool:
        assert isinstance(own, MixingSearch)
        lp = self._relaxation = self._relaxation or MixedRelaxation(
            own.relaxed, *own.first_guide(), own.relaxation.cuts, own.backend
        )
        while going := lp.step(own.run):
            self._values.append(lp.solution.value)
            own.mixed = lp.solution, lp.shares
            if len(self._values) > STEPS and np.ptp(self._values[-STEPS:]) <= LEVELLED * abs(
                own.bound
            ):
                return False
            if meter().own >= call.long:
                break
        return going

    def hand_in(self, search: Search, own: Search) -> None:
        assert isinstance(search, MixingSearch)
        assert isinstance(own, MixingSearch)
        search.mixed, search.guides = own.mixed, search.guides + 1


class Shaking(Operator):
    """Blocks that are chosen under fixed shares come to fit those, and so keep them in place.

    That matters most in a small mine, where one block is much of a plant's feed.
    """

    name, summary = "shares", "Draws some shares of a good plan anew, and anneals it under them"
    _stalls, _best = 0, -math.inf

    def supports(self, search: Search) -> bool:
        self._small = count_variables(search.problem) <= PARAMETERS.small_mip
        return isinstance(search, MixingSearch)

    def leads(self, search: Search, call: Call) -> bool:
        return self._small and search.solved

    def insists(self, search: Search, call: Call) -> bool:
        hopeful = self._stalls < PARAMETERS.shakes and call.spent < PARAMETERS.mip_effort / 2
        return hopeful and self.leads(search, call)

    def work(self, search: Search, call: Call) -> float:
        return len(PARAMETERS.temperatures) * min(call.short, BRIEF * search.problem.n_blocks)

    def run(self, own: Search, call: Call) -> bool:
        assert isinstance(own, MixingSearch)
        own.follow_the_lp()
        plans = [own.incumbent, *(each for _, each in own.pool)]
        start = own.tuned(plans[own.rng.integers(len(plans))])
        return self.reschedule(own, start, call)

    def shaken(self, own: MixingSearch, plan: Schedule) -> Schedule:
        assert plan.link_shares is not None
        return plan.under(redrawn(own.relaxed.mixing.routes, plan.link_shares, own.rng))

    def reschedule(self, own: MixingSearch, plan: Schedule, call: Call) -> bool:
        """Offer a schedule that suits other shares, and tell whether to be called again."""
        start, heats, work = self.shaken(own, plan), PARAMETERS.temperatures, self.work(own, call)
        if call.number % 2:  # as the good plans soon have much the same blocks
            start = own.rounded(own.lp.moved_to(start.link_shares), [None])
            heats = tuple(HOTTER * heat for heat in heats)
        runs = {heat: Search.anneal(own, start, heat, work / len(heats)) for heat in heats}
        heat = max(runs, key=lambda each: own.estimate(runs[each]))  # which alone gets its shares
        own.offer(runs[heat], work, heat)
        return True

    def hand_in(self, search: Search, own: Search) -> None:
        gained = search.value > self._best + LEVELLED * abs(search.bound)
        self._stalls, self._best = (0, search.value) if gained else (self._stalls + 1, self._best)


class ShakenMip(Shaking):
    name, summary = "shares-mip", "Solves a small mine's MIP at drawn shares, or near a plan's"

    def supports(self, search: Search) -> bool:
        return super().supports(search) and self._small and not search.benches

    def ready(self, search: Search, call: Call) -> bool:
        return search.solved

    def work(self, search: Search, call: Call) -> float:
        return min(max(call.spent / max(call.number, 1), call.short), MIP_WORK)

    def reschedule(self, own: MixingSearch, plan: Schedule, call: Call) -> bool:
        """Hold the drawn shares, or every other time let the plan's own move a little."""
        start = self.shaken(own, plan) if call.number % 2 else plan
        problem = own.held_for(start) if call.number % 2 else own.around(start)
        run = replace(own.run, clock=own.run.clock.for_work(MIP_WORK), gap=LEVELLED)
        try:
            found = solve_exactly(problem, own.backend, run).schedule
        except BackendError as error:
            warn("skipped the MIP near some shares: %s", error)
            return False
        if found is not None:
            own.offer(found.under(start.link_shares), call.short, own.lineage.temperature)
        return True
