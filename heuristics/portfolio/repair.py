"""Meeting the hard limits that rounding cannot: minimums and grades."""

from mineopt.heuristics.operators.annealer import AnnealingRun
from mineopt.heuristics.portfolio.incumbent import Search
from mineopt.heuristics.portfolio.parameters import PARAMETERS, AutoParameters
from mineopt.runtime.warnings import warn


def repair(search: Search, parameters: AutoParameters = PARAMETERS) -> None:
    """If no schedule is feasible yet, anneal ever hotter, and then try the whole MIP."""
    clock, blocks = search.run.clock, search.problem.n_blocks
    tries = max(parameters.repair_tries_per_block * blocks, parameters.least_repair_tries)
    for temperature in parameters.repair_temperatures:
        if search.feasible or search.over:
            return
        search.run.progress.report("repair")
        run = AnnealingRun(temperature, tries, int(search.rng.integers(2**63)))
        found = search.anneal(search.incumbent, run, clock.share(parameters.repair_share))
        search.submit(found, "repair")
    if not (search.feasible or search.over) and search.n_variables <= parameters.repair_mip:
        untimed = clock.at_most(parameters.repair_mip_seconds)
        search.try_mip(clock.share(parameters.mip_share) if clock.limited else untimed)


def fall_back(search: Search, method: str) -> None:
    """`repair`, for a paper's method, which has no such step and so says that it takes it."""
    if not search.feasible and not search.run.clock.expired:
        warn("%s has not met the hard limits, so annealing and a MIP try to", method)
        repair(search)
        search.run.progress.finish("repair", search.value)
