"""`mineopt.validate`."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from mineopt.api.common.formulations import GivenRules, formulate
from mineopt.api.common.linear_models import LINEAR_MODEL, as_linear, is_a_model
from mineopt.api.common.losses import despite_prohibitive_losses
from mineopt.api.common.options import Listener, Source, refuse_for_a_model, solver_for, start_run
from mineopt.api.common.relaxations import bound_job, bound_model
from mineopt.api.common.results import block_value
from mineopt.backends import Backend
from mineopt.backends.linear import LinearModel
from mineopt.backends.settings import LogTarget, SolverOptions
from mineopt.decomposition.closure.sampling import cut_down
from mineopt.decomposition.structure.side_constraints import ordinary_cost
from mineopt.heuristics.linear_model import solve_linear
from mineopt.heuristics.operators.whole_model import DirectOptions, solve_mip, why_no_mip
from mineopt.heuristics.portfolio.method import Auto
from mineopt.heuristics.portfolio.model_search import objective_of
from mineopt.heuristics.portfolio.stockpile_grades import GradeOptions
from mineopt.heuristics.registry import choose_method, methods_of
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.mine.minability import keys_beyond_arcs
from mineopt.mine.preparation import refuse
from mineopt.models.formulation import ENCODINGS
from mineopt.models.size import FOR_VALIDATION, refuse_if_too_large
from mineopt.results.validation import RELAXED, TITLES, TOLERANCE, Answer, Validation
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError, ModelTooLargeError, check_choice, check_count
from mineopt.runtime.run import Run

log = logging.getLogger(__name__)

SHARES = {"bz": 0.2, "lp": 0.3, "heuristic": 0.3, "mip": 1.0}
"""The steps in order, each with the largest share of the time left that it may take."""


def validate(
    mine: Source | Any,
    formulation: str | None = None,
    *,
    method: str = "auto",
    backend: str = "highs",
    time_limit: float | Clock | None = None,
    gap: float = 1e-6,
    seed: int = 0,
    threads: int | None = None,
    progress: Listener | None = None,
    encoding: str = "by",
    max_blocks: int | None = None,
    solver_options: SolverOptions = None,
    solver_log: LogTarget = None,
    rules: GivenRules = None,
) -> Validation:
    """Solve one problem by BZ, the direct LP, the full MIP and a heuristic, and compare them.

    Parameters
    ----------
    mine
        As for `solve`, and so also any linear model. Its variables keep their values.
    method
        The heuristic.
    rules
        As for `solve`. With `max_blocks`, they are given the mine that has been cut down.
    encoding
        That of the direct LP and the full MIP.
    max_blocks
        First cut a larger mine down to a sample of this many blocks, with its limits scaled.
    formulation, backend, time_limit, gap, seed, threads, progress, solver_options, solver_log
        As for `solve`.

    Returns
    -------
    Validation
        The four answers, and a `verdict` on whether they can all be true.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> mineopt.validate(study, "conventional").verdict
    'consistent'
    """
    run = start_run(time_limit, progress, gap, seed, threads)
    if is_a_model(mine):
        given = {"formulation": formulation, "max_blocks": max_blocks, "rules": rules}
        refuse_for_a_model(**given, encoding=None if encoding == "by" else encoding)
        check_choice("method", method, ["auto"], "validating a ready model")
        with solver_for(backend, run, solver_options, solver_log) as solver:
            return _of_a_model(as_linear(mine, run)[0], solver, run.wrapping_up())
    mine, chosen = formulate(mine, formulation, rules)
    check_choice("encoding", encoding, ENCODINGS)
    mine = chosen.prepare(mine)
    # All four must work on one model, so a pile keeps its first grade.
    methods = methods_of(chosen)
    iterates = method in methods and issubclass(methods[method].options, GradeOptions)
    heuristic, _ = choose_method(chosen, method, {"iterations": 1} if iterates else {})
    if max_blocks is not None:
        check_count("max_blocks", max_blocks, 1)
        if max_blocks < mine.n_blocks:
            cause = (
                "has no meaning in a sample of the blocks; use blocks.reblock for a smaller mine"
            )
            refuse(mine, keys_beyond_arcs(mine), cause)
            log.info("Cutting %s blocks down to %s", f"{mine.n_blocks:,}", f"{max_blocks:,}")
        mine = cut_down(mine, int(max_blocks), run.seed, run.clock)
    advice = "cut it down with --max-blocks"
    refuse_if_too_large(mine, encoding, run.clock, advice, FOR_VALIDATION)

    unit = block_value(mine)
    direct = DirectOptions.model_validate({"encoding": encoding})
    steps: dict[str, Callable[[Job], Answer]] = {
        "bz": lambda job: _relaxation(job, "bz", None),
        "lp": lambda job: _relaxation(job, "lp", encoding),
        "mip": lambda job: _exact(job, direct, unit),
        "heuristic": lambda job: _schedule(job, heuristic(job), unit),
    }
    rows = {name: Answer("unavailable", note="the rules need the whole model") for name in steps}
    whole = run.wrapping_up()
    shares = {n: each for n, each in SHARES.items() if n != "heuristic" or chosen.compiles(mine)}
    with solver_for(backend, run, solver_options, solver_log) as solver:
        for name, share in shares.items():
            try:
                step = partial(_on_a_mine, steps[name], Job(mine, chosen, solver, whole))
                rows[name] = _timed(name, step, whole.share(share))
            except ModelTooLargeError as error:
                raise ModelTooLargeError(f"{error}, or {advice}") from None
    return Validation(chosen.name, backend, mine.n_blocks, rows, unit)


def _of_a_model(model: LinearModel, backend: Backend, run: Run) -> Validation:
    def relaxation(method: str, run: Run) -> Answer:
        run = replace(run, gap=min(run.gap, TOLERANCE / 10))
        found = bound_model(model.relaxed(), method, backend, run)[0]
        instead = "; the whole LP gave this row" * (found.method != method)
        note = f"{found.structure or ''}{instead}".removeprefix("; ")
        return Answer(found.status, found.lp_value, found.bound, note=note)

    def search(auto: Auto | None, run: Run) -> Answer:
        found = solve_linear(model, auto, None, backend, run)
        value = objective_of(model, x := found.shares)  # type: ignore[arg-type]
        fault = "gives a solution that breaks a row" * (x is not None and value == -math.inf)
        return Answer(found.status, value if value > -math.inf else None, found.bound, fault=fault)

    steps = {name: partial(relaxation, name) for name in RELAXED}
    steps |= {"mip": partial(search, None), "heuristic": partial(search, Auto())}
    rows = {name: _timed(name, steps[name], run.share(share)) for name, share in SHARES.items()}
    sign, program = -1 if model.minimises else 1, model.program
    for name, row in rows.items():
        value = None if row.value is None else sign * row.value + 0.0
        rows[name] = row._replace(value=value, bound=sign * row.bound + 0.0)
    sense, unit = "maximise" if sign > 0 else "minimise", ordinary_cost(program.value) or 1.0
    rows = {name: rows[name] for name in steps}
    return Validation(LINEAR_MODEL, backend.name, len(program.value), rows, unit, sense)


def _on_a_mine(step: Callable[[Job], Answer], job: Job, run: Run) -> Answer:
    return despite_prohibitive_losses(step, job._replace(run=run))


def _timed(name: str, step: Callable[[Run], Answer], run: Run) -> Answer:
    run = run.as_stage(TITLES[name].removeprefix("the "))
    try:
        answer = step(run)
    except InfeasibleError as error:
        answer = Answer("infeasible", bound=-math.inf, note=str(error))
    return answer._replace(seconds=run.clock.elapsed)


def _relaxation(job: Job, method: str, encoding: str | None) -> Answer:
    job = job._replace(run=replace(job.run, gap=min(job.run.gap, TOLERANCE / 10)))
    found = bound_job(job, method, encoding)
    if method == "bz" and keys_beyond_arcs(job.mine):
        return Answer(found.status, None, found.bound, note="its bound is that without the widths")
    return Answer(found.status, found.lp_value, found.bound, note=str(found.structure or ""))


def _exact(job: Job, options: DirectOptions, unit: float) -> Answer:
    """Return the full MIP's row. With mixing, the others stand even if the backend cannot."""
    if cause := why_no_mip(job):
        return Answer("unavailable", note=f"{cause}; use --backend gurobi")
    try:
        return _schedule(job, solve_mip(job, options), unit)
    except ModelTooLargeError as error:
        if not job.mine.flowsheet.shared:
            raise
        return Answer("unavailable", note=str(error))


def _schedule(job: Job, found: Found, unit: float) -> Answer:
    """Return a search's row. One that claims optimality must agree with the evaluator."""
    evaluation = job.formulation.evaluate(job.mine, found.shares)
    value, fault = evaluation.objective if evaluation.feasible else None, ""
    if found.status == "optimal":
        slack = (job.run.gap + TOLERANCE) * max(abs(found.bound), abs(evaluation.objective), unit)
        if not evaluation.feasible:
            fault = f"gives a schedule that breaks {evaluation.violations[0].message}"
        elif found.bound - evaluation.objective > slack:
            fault = f"claims {found.bound:,.4f} for a schedule that is worth {value:,.4f}"
    return Answer("finished" if fault else found.status, value, found.bound, fault=fault)
