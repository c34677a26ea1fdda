"""The operator that orders the panels of a mine with faces, or with few phases active at once."""

from dataclasses import replace

import numpy as np

from mineopt.decomposition.branch_and_cut.capacities import most_room
from mineopt.heuristics.operators.groups import parts_of_benches
from mineopt.heuristics.operators.sequencing import ActivePhases, Sequencing
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.portfolio.operator import Call
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.portfolio.starts import Start
from mineopt.heuristics.search.faces import Panelling
from mineopt.mine.minability import geometry_keys
from mineopt.mine.precedence import Precedence
from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule

HOTTER = 3
"""The factor on the temperatures for groups, as a move here shifts many panels."""
ROOMY = 0.5
"""The chance that an order has all the capacity that could be bought or kept open."""
TURNS = 2
"""How often a call orders the panels and then reroutes their blocks."""


class Panels(Start):
    name, summary = "panels", "Anneals the order of the panels of each cut, which keep a width"
    prior = 4

    def supports(self, search: Search) -> bool:
        keys = geometry_keys(search.job.mine) if isinstance(search, MineSearch) else []
        return "phases.access" in keys or "phases.max_active" in keys

    def leads(self, search: Search, call: Call) -> bool:
        return not call.number

    def work(self, search: Search, call: Call) -> float:
        return 2 * call.short

    def begin(self, own: Search, call: Call) -> Schedule | None:
        """Start in turn from the LP and from the incumbent, with that schedule's destinations."""
        assert isinstance(own, MineSearch)
        problem, found, is_fresh = own.problem, own.incumbent, not call.number % 2
        times = problem.periods_of(found).astype(float)
        if is_fresh:
            found, times = (
                own.rounded(own.lp, [None]),
                problem.n_periods - own.lp.mined_by.sum(axis=1),
            )
        panelling, precedence = _panelling(own, call.number // 2)
        active = ActivePhases.of(own.job.mine, own.reduced.kept, problem.n_blocks)
        heat, clock = call.turn(PARAMETERS.group_temperatures) * HOTTER, own.run.clock.share(1 / 2)
        is_roomy = own.rng.random() < ROOMY
        turns = TURNS if problem.second_stage or problem.allowed.sum(axis=1).max() > 1 else 1
        for _ in range(turns):
            lp = own.lp if is_fresh else own.lp.fitted_to(found)
            held = replace(lp.problem, precedence=precedence)
            held = _with_most_room(held, lp.whole) if lp.whole and is_roomy else held
            if not (order := Sequencing.of(held, panelling, found, lp.duals, active)):
                return None
            found = order.schedule(order.anneal(times, heat, call.short / turns, clock, own.rng)[0])
            times = problem.periods_of(found).astype(float)
            found = own.rerouted(found, call.short / turns / 4)
        own.offer(found, call.short, own.lineage.temperature)
        return found


def _panelling(own: MineSearch, turn: int) -> tuple[Panelling, Precedence]:
    if not (faces := own.faces):
        parts = parts_of_benches(own.problem, own.reduced.bench_phases())
        return Panelling(parts), own.problem.precedence
    panelling = faces.panellings[turn % len(faces.panellings)]
    return panelling, faces.restrict(own.relaxed, panelling).precedence


def _with_most_room(held: Problem, whole: Problem) -> Problem:
    room = most_room(whole)
    upper = np.where(np.isfinite(room), np.maximum(room, held.rows.upper), held.rows.upper)
    return held.with_rows(held.rows._replace(upper=upper))
