"""A start for `auto` under phases."""

from itertools import cycle

import numpy as np

from mineopt.heuristics.annealing.annealer import AnnealingRun
from mineopt.heuristics.annealing.bench_phases import BenchPhaseAnnealing
from mineopt.heuristics.auto.parameters import PARAMETERS, AutoParameters
from mineopt.heuristics.search.incumbent import MineSearch
from mineopt.runtime.arrays import Ints

UNTIMED_RUNS = 6


def phased_start(search: MineSearch, start: Ints, parameters: AutoParameters = PARAMETERS) -> Ints:
    """The best of that start and of many short annealings on parts of bench-phases."""
    bench = search.reduced.bench_phases()
    if bench is None or not (coarse := BenchPhaseAnnealing.of(search.lp, bench)):
        return start
    search.run.progress.report("annealing", "bench-phases")
    clock, tries = (
        search.run.clock.share(parameters.phase_share),
        parameters.phase_tries_per_part * coarse.n_parts,
    )
    lp, problem = search.lp, search.lp.problem

    def estimate(schedule: Ints) -> float:
        """A hard limit counts at its shadow price, as single blocks can still mend it."""
        activity = problem.activity(schedule)
        return float(
            problem.value(schedule)
            - problem.rows.penalty(activity)
            - np.abs(lp.duals) @ problem.rows.violation(activity)
        )

    def runs(rng: np.random.Generator) -> Ints:
        best = start
        for count, temperature in enumerate(cycle(parameters.phase_temperatures)):
            if clock.expired or (count == UNTIMED_RUNS and not clock.limited):
                break
            run = AnnealingRun(temperature, tries, int(rng.integers(2**63)))
            best = max(best, coarse.anneal(run, clock), key=estimate)
        return best

    return max(search.run.map(runs, search.rng.spawn(search.run.threads)), key=estimate)
