"""`mineopt.validate`."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

from mineopt.api.bound import bound_job
from mineopt.api.common.formulations import GivenRules, formulate
from mineopt.api.common.losses import despite_prohibitive_losses
from mineopt.api.common.options import Listener, Source, solver_for, start_run
from mineopt.api.common.results import block_value
from mineopt.backends.settings import LogTarget, SolverOptions
from mineopt.decomposition.closure.sampling import cut_down
from mineopt.heuristics.operators.whole_model import DirectOptions, solve_mip
from mineopt.heuristics.portfolio.stockpile_grades import GradeOptions
from mineopt.heuristics.registry import choose_method, methods_of
from mineopt.heuristics.search.found import Found
from mineopt.heuristics.search.job import Job
from mineopt.mine.minability import widths
from mineopt.mine.preparation import refuse
from mineopt.models.formulation import ENCODINGS
from mineopt.models.size import FOR_A_SOLVER, refuse_if_too_large
from mineopt.results.validation import TITLES, TOLERANCE, Answer, Validation
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError, ModelTooLargeError, check_choice, check_count

log = logging.getLogger(__name__)

SHARES = {"bz": 0.2, "lp": 0.3, "heuristic": 0.3, "mip": 1.0}
"""The steps in order, each with the largest share of the time left that it may take."""


def validate(
    mine: Source,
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
    method
        The heuristic.
    rules
        As for `solve`. With `max_blocks`, they are given the mine that has been cut down.
    encoding
        That of the direct LP and the full MIP.
    max_blocks
        First cut a larger mine down to a sample of this many blocks, with its limits scaled.
    mine, formulation, backend, time_limit, gap, seed, threads, progress, solver_options, solver_log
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
            refuse(mine, [rule.key for rule in widths(mine)], cause)
            log.info("Cutting %s blocks down to %s", f"{mine.n_blocks:,}", f"{max_blocks:,}")
        mine = cut_down(mine, int(max_blocks), run.seed, run.clock)
    advice = "cut it down with --max-blocks"
    refuse_if_too_large(mine, encoding, run.clock, advice, FOR_A_SOLVER)

    unit = block_value(mine)
    direct = DirectOptions.model_validate({"encoding": encoding})
    steps: dict[str, Callable[[Job], Answer]] = {
        "bz": lambda job: _relaxation(job, "bz", None),
        "lp": lambda job: _relaxation(job, "lp", encoding),
        "mip": lambda job: _schedule(job, solve_mip(job, direct), unit),
        "heuristic": lambda job: _schedule(job, heuristic(job), unit),
    }
    rows = {name: Answer("unavailable", note="the rules need the whole model") for name in steps}
    whole = run.wrapping_up()
    shares = {n: each for n, each in SHARES.items() if n != "heuristic" or chosen.compiles(mine)}
    with solver_for(backend, run, solver_options, solver_log) as solver:
        for name, share in shares.items():
            try:
                job = Job(mine, chosen, solver, whole.share(share))
                rows[name] = _timed(name, steps[name], job)
            except ModelTooLargeError as error:
                raise ModelTooLargeError(f"{error}, or {advice}") from None
    return Validation(chosen.name, backend, mine.n_blocks, rows, unit)


def _timed(name: str, step: Callable[[Job], Answer], job: Job) -> Answer:
    run = job.run.as_stage(TITLES[name].removeprefix("the "))
    try:
        answer = despite_prohibitive_losses(step, job._replace(run=run))
    except InfeasibleError as error:
        answer = Answer("infeasible", bound=-math.inf, note=str(error))
    return answer._replace(seconds=run.clock.elapsed)


def _relaxation(job: Job, method: str, encoding: str | None) -> Answer:
    job = job._replace(run=replace(job.run, gap=min(job.run.gap, TOLERANCE / 10)))
    found = bound_job(job, method, encoding)
    if method == "bz" and widths(job.mine):
        return Answer(found.status, None, found.bound, note="its bound is that without the widths")
    return Answer(found.status, found.lp_value, found.bound, note=str(found.structure or ""))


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
