"""The operator that orders the panels of a mine with faces, or with few phases active at once."""

from mineopt.heuristics.operators.groups import parts_of_benches
from mineopt.heuristics.operators.sequencing import ActivePhases, Sequencing
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.portfolio.operator import Call
from mineopt.heuristics.portfolio.parameters import PARAMETERS
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.portfolio.starts import Start
from mineopt.mine.minability import geometry_keys
from mineopt.problem.schedule import Schedule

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
        problem, found = own.problem, own.incumbent
        times = problem.periods_of(found).astype(float)
        if not call.number % 2:
            found, times = (
                own.rounded(own.lp, [None]),
                problem.n_periods - own.lp.mined_by.sum(axis=1),
            )
        group = (
            own.faces.panel if own.faces else parts_of_benches(problem, own.reduced.bench_phases())
        )
        active = ActivePhases.of(own.job.mine, own.reduced.kept, problem.n_blocks)
        heat, work = call.turn(PARAMETERS.group_temperatures), call.short / TURNS
        for _ in range(TURNS):
            lp = own.lp.fitted_to(found) if call.number % 2 else own.lp
            if not (panels := Sequencing.of(lp.problem, group, found, lp.duals, active)):
                self.goes_on = False
                return None
            found = panels.anneal(times, heat, work, own.run.clock.share(1 / 2), own.rng)[0]
            found, times = own.rerouted(found, work / 4), problem.periods_of(found).astype(float)
        own.offer(found, call.short, own.lineage.temperature)
        return found
