"""An integer solution and a bound for any linear model, by the methods that schedule a mine."""

import logging

from mineopt.backends import Backend
from mineopt.backends.linear import LinearModel
from mineopt.decomposition.structure.detection import find_structure, unfit_for_bz
from mineopt.heuristics.operators.whole_model import valid_bound
from mineopt.heuristics.portfolio.bounding import WholeMip
from mineopt.heuristics.portfolio.method import Auto
from mineopt.heuristics.portfolio.model_search import BackendBeside, ModelSearch, objective_of
from mineopt.heuristics.portfolio.pipeline import Strategy, carry_out
from mineopt.heuristics.search.found import Found
from mineopt.runtime.arrays import Floats
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import warn
from mineopt.runtime.work import Cost, spend

log = logging.getLogger(__name__)


def solve_linear(
    model: LinearModel, auto: Auto | None, start: Floats | None, backend: Backend, run: Run
) -> Found:
    """Solve a linear model by `auto`, or else whole. What is found holds each variable, or None."""
    if start is not None:
        run.progress.keep(value := objective_of(model, start), lambda: start)
        run.progress.report("start", best=value)
    detected, reason = None, unfit_for_bz(model) if auto else ""
    if auto and not reason:
        run.progress.report("preparing")
        detected = find_structure(model) if model.program.is_mip else None
        spend(Cost.READ * model.program.matrix.nnz)
        if not detected:
            reason = "has no precedence rows between integer variables"
        elif detected.is_crowded and run.threads == 1 and auto.may_use(WholeMip.name):
            reason = "has too many side constraints for BZ to earn its only thread"
        else:
            log.info("Found %s", detected.structure)
            search = ModelSearch(model, detected.within_the_pit(run.clock), start, backend, run)
            beside = [BackendBeside()] * auto.may_use(WholeMip.name)
            found = carry_out(search, Strategy(lambda own: auto.search(own, *beside)))
            lp_bound = None if detected.structure.tightened_rows else found.lp_bound
            found = found._replace(prices=None, lp_bound=lp_bound, structure=detected.structure)
            return auto.reporting(found)
    if reason:
        warn("%s: %s, so %s solves the whole model", model.origin, reason, backend.name)
    run.progress.report("direct MIP")
    outcome = model.solve(backend, run.clock, run.gap, start)
    x = max(outcome.x, start, key=lambda each: objective_of(model, each))
    bound = valid_bound(model, outcome, backend, run)
    found = Found(x, outcome.status.value, bound, structure=detected and detected.structure)  # type: ignore[arg-type]
    return auto.reporting(found) if auto else found
