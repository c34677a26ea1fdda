"""`mineopt.solve`."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from mineopt.api.common.checkpoints import Checkpointer
from mineopt.api.common.designs import with_designed_phases, with_phases_of
from mineopt.api.common.formulations import GivenRules, formulate, names_of
from mineopt.api.common.linear_models import is_a_model, solve_model
from mineopt.api.common.losses import despite_prohibitive_losses
from mineopt.api.common.options import (
    Listener,
    Source,
    checked_work_limit,
    refuse_for_a_model,
    solver_for,
    start_run,
    within_work,
)
from mineopt.api.common.provenance import checksum_of, provenance
from mineopt.api.common.relaxations import state_of
from mineopt.api.common.results import Asked, make_result
from mineopt.api.common.schedules import Schedule, shares_from
from mineopt.backends.settings import LogTarget, SolverOptions, without_secrets
from mineopt.decomposition.bz.warm_start import fits
from mineopt.evaluation import worth
from mineopt.evaluation.evaluator import as_scored, scoring_seconds
from mineopt.heuristics.geometry_cost import with_free_bound
from mineopt.heuristics.registry import choose_method
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.io.folders import as_output
from mineopt.io.results import claim_results
from mineopt.mine.minability import counts_to_design, without_phases
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.compiler.mixing import routes_of
from mineopt.models.encodings.assignments import first_stage_assignments
from mineopt.models.formulation import Formulation
from mineopt.models.size import refuse_too_many_stays
from mineopt.results.bound import Bound
from mineopt.results.result import Result
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import collecting, warn

SAVING_SECONDS, SAVING_SECONDS_A_BLOCK = 1.2, 3e-6
"""About how long the result's files and report take to write."""
MOST_FINISHING = 0.2
"""The most of a time limit that is kept back for scoring and saving."""


@collecting()
def solve(
    mine: Source | Any,
    formulation: str | None = None,
    *,
    method: str = "auto",
    backend: str = "highs",
    time_limit: float | Clock | None = None,
    work_limit: float | None = None,
    gap: float = 1e-6,
    seed: int = 0,
    threads: int | None = None,
    progress: Listener | None = None,
    start: Schedule | Bound | bool | None = None,
    out: str | os.PathLike[str] | None = None,
    solver_options: SolverOptions = None,
    solver_log: LogTarget = None,
    rules: GivenRules = None,
    **options: Any,
) -> Result:
    """Schedule a mine, and bound how much better any schedule could be.

    A mine with `phases.count` and no phases gets its pushbacks designed first. The bound then holds
    for the schedules in those pushbacks.

    Parameters
    ----------
    mine
        A study, a MineLib instance, or the path of one. Or any linear Pyomo model, or the path of
        an `.lp` or `.mps` file: BZ and the searches then work on its precedence rows, the result's
        `variables` hold the solution, and a Pyomo model gets its values.
    formulation
        One of those that `mineopt info` lists, or one registered; by default the input's own.
    method
        `auto`, `mip`, or one of the formulation's published methods.
    backend
        The LP and MIP solver: `highs`, `gurobi` or `cplex`.
    time_limit
        Wall-clock seconds. `auto` uses them all unless the gap closes. Without a limit it makes
        a fixed effort, and the same seed and threads give the same schedule.
    work_limit
        Units of counted work, each roughly a second of one core. The same input, seed, threads
        and work limit give the same schedule, however busy the machine is.
    gap
        Stop once the schedule is proven within this fraction of the bound.
    seed
        Seeds the searches and the backend.
    threads
        The most threads to use; by default one for each core, up to four.
    progress
        Called several times a second with an update that has `seconds`, `stage`, `detail`,
        `best`, `bound` and `gap`.
    start
        A feasible schedule to start from, in any form that `check` takes. The result is no worse.
        A mine also takes a `Bound`, from which its LP starts. A linear model takes True for its
        variables' present values, a result, or a `solution.csv`.
    out
        A folder for the result files. The best schedule is saved there as the search goes, and on
        Ctrl-C, which is then raised again. If a file there is locked, a warning names the folder
        that was used instead.
    solver_options
        The backend's own parameters by name, for each of its calls. An unknown name is an error.
    solver_log
        A file to append the backend's log to, `-` for standard error, or an open text stream.
    rules
        A function of the Pyomo model and the mine that adds constraints, variables or terms of the
        objective; or the path of a Python file with such a function, named `rules`.
    **options
        The method's own, such as `encoding` for `mip` and `look_ahead` for `period-by-period`.
        `auto` takes the only `operators` that it may use, or those to go `without`.

    Returns
    -------
    Result
        Check its `feasible`: under hard minimums a search can end without meeting them.

    Raises
    ------
    InfeasibleError
        If it is proven that no schedule meets the hard limits.
    InputError, BackendError
    MineoptError
        If the schedule is worth more than its bound, so that one of the two is wrong.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> result = mineopt.solve(study, "conventional", method="mip")
    >>> round(result.objective), result.status
    (78144, 'optimal')
    """
    run = start_run(time_limit, progress, gap, seed, threads)
    limits = checked_work_limit(work_limit)
    if is_a_model(mine):
        refuse_for_a_model(formulation=formulation, rules=rules)
        folder = None if out is None else as_output(out)
        with solver_for(backend, run, solver_options, solver_log) as solver:
            return solve_model(mine, method, options, limits, start, solver, run, folder)
    mine, chosen = formulate(mine, formulation, rules)
    carry_out, checked = choose_method(chosen, method, options)
    given = mine
    if start is not None and not isinstance(start, Bound | bool):
        mine = with_phases_of(mine, start)
    designs = chosen.family != "upit" and bool(counts_to_design(mine))
    prepared = _prepared(without_phases(mine) if designs else mine, chosen, run)
    with solver_for(backend, run, solver_options, solver_log) as solver:
        if designs:
            if out is not None:
                claim_results(as_output(out).asked)
            mine = with_designed_phases(mine, solver, run, work_limit)
            prepared = _prepared(mine, chosen, run)
        searching = run.wrapping_up(_finishing_seconds(prepared), MOST_FINISHING)
        job = Job(prepared, chosen, solver, searching)
        if isinstance(start, Bound):
            job = job._replace(earlier=_state_for(job, method, start))
        elif start is not None and start is not False:
            shares = as_scored(shares_from(start, prepared))
            _check_start(job, shares)
            job = job._replace(start=shares)
        checked |= limits
        checked |= {"solver_options": without_secrets(solver.options)} if solver.options else {}
        origin, names = provenance(checksum_of(given), solver, chosen.rules), names_of(chosen.rules)
        asked = Asked(mine, chosen.name, method, backend, checked, origin, chosen.evaluate, names)
        score = partial(make_result, asked, prepared, run=run)
        searched = partial(_no_worse, partial(with_free_bound, carry_out))
        search = partial(
            within_work,
            searching,
            work_limit,
            lambda own: despite_prohibitive_losses(searched, job._replace(run=own)),
        )
        if out is None:
            return score(search())
        return Checkpointer(as_output(out), run, score, Shares.nothing(prepared)).solve(search)


def _prepared(mine: Mine, formulation: Formulation, run: Run) -> Mine:
    prepared = formulation.prepare(mine)
    refuse_too_many_stays(prepared, run.clock)
    formulation.refuse_unscorable(prepared)
    return prepared


def _finishing_seconds(mine: Mine) -> float:
    """Estimate the time to score and save a result, which is longer with routing by scenario."""
    scoring = scoring_seconds(mine) * (3 if mine.policy.by_scenario else 1)
    return scoring + SAVING_SECONDS + SAVING_SECONDS_A_BLOCK * mine.n_blocks


def _no_worse(carry_out: Callable[[Job], Found], job: Job) -> Found:
    """Run a method, and return the user's start instead if that is better."""
    found = carry_out(job)
    if job.start is None:
        return found
    score = partial(job.formulation.evaluate, found.mine or job.mine)
    if worth(score(found.shares)) >= score(job.start).objective:
        return found
    return found._replace(shares=job.start)


def _state_for(job: Job, method: str, start: Bound) -> xr.Dataset | None:
    state, assignments = state_of(start), first_stage_assignments(job.mine)
    if method == "mip" and not job.formulation.first_equations:
        raise InputError("a Bound is a start for BZ, which the method mip does not use")
    count = (
        routes_of(job.mine).count_itineraries()
        if job.mine.flowsheet.shared
        else len(assignments.period)
    )
    if state is not None and not fits(state, job.mine.n_blocks, count):
        warn("the start has other blocks, periods or destinations, so BZ starts from nothing")
    return state


def _check_start(job: Job, shares: Shares) -> None:
    evaluation = job.formulation.evaluate(job.mine, shares)
    if not evaluation.feasible:
        raise InputError(f"the start is not feasible: {evaluation.violations[0].message}")
    job.run.progress.keep(evaluation.objective, lambda: shares)
    job.run.progress.report("start", best=evaluation.objective)
