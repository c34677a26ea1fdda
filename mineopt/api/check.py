"""The function `check`, which scores any schedule."""

from mineopt.api.common.designs import with_phases_of
from mineopt.api.common.formulations import GivenRules, formulate
from mineopt.api.common.options import Source, solver_for, start_run
from mineopt.api.common.results import for_users
from mineopt.api.common.schedules import LinkShares, Schedule, shares_from
from mineopt.backends.settings import LogTarget, SolverOptions
from mineopt.evaluation import Evaluation
from mineopt.heuristics.search.job import Job
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import warn


def check(
    mine: Source,
    schedule: Schedule,
    formulation: str | None = None,
    *,
    shares: LinkShares | None = None,
    reroute: bool = False,
    backend: str = "highs",
    time_limit: float | Clock | None = None,
    threads: int | None = None,
    solver_options: SolverOptions = None,
    solver_log: LogTarget = None,
    rules: GivenRules = None,
) -> Evaluation:
    """Score a schedule, whoever made it, and list the hard rules that it breaks.

    Parameters
    ----------
    mine, formulation, rules
        As for `solve`.
    schedule
        A result or its `schedule`, a DataFrame with `period` and `destination`, or the path of a
        `schedule.csv`, a MineLib `.sol` or a result's folder, or a solved model from `build`.
        A table's rows are matched to the blocks
        by `x`, `y` and `z` if it has them, and otherwise by `block`.
    shares
        For a mining complex, a table of `period`, `source`, `destination` and `share`, or its path,
        or a result's `flows`. By default a result's own, or the `shares.csv` beside the schedule.
    reroute
        Keep the periods alone, and find the best destinations in each of the mine's scenarios.
        This scores a schedule on simulations that it has not seen. The answer's `objectives` then
        has each scenario's.
    backend, time_limit, threads, solver_options, solver_log
        For `reroute`. If time runs out, the destinations are poorer, and a warning says so.

    Returns
    -------
    Evaluation
        With `objective`, `npv`, `penalty`, `feasible`, `violations`, `production` and `limits`.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> result = mineopt.solve(study, "conventional", method="mip")
    >>> dearer = mineopt.read(study, {"mining.cost": 5})
    >>> mineopt.check(dearer, result, "conventional").npv < result.npv
    True
    """
    mine, chosen = formulate(mine, formulation, rules)
    mine = with_phases_of(mine, schedule)
    run = start_run(time_limit, None, threads=threads)
    if reroute:
        from mineopt.api.common.rerouting import rerouted

        if shares is not None:
            raise InputError("reroute chooses the shares anew, so it takes none")
        with solver_for(backend, run, solver_options, solver_log) as solver:
            return rerouted(Job(mine, chosen, solver, run), schedule)
    if solver_options or solver_log:
        warn("check uses no backend here, so the solver's options and log have no effect")
    mine = chosen.prepare(mine)
    plan = shares_from(schedule, mine, links=shares)
    return for_users(mine, plan, chosen.evaluate(mine, plan))
