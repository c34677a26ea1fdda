"""Naming the hard limits that conflict."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from mineopt.backends import Backend, Status
from mineopt.backends.linear import LinearModel
from mineopt.backends.scaling import solve_scaled
from mineopt.mine.settings import side_key
from mineopt.problem.constraints import SideConstraints
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InfeasibleError, NumericalError, listing
from mineopt.runtime.run import Run

SEARCH_SECONDS = 15
SIDES = ("min", "max")


def refuse_crossed_limits(rows: SideConstraints, origin: str) -> None:
    """Raise if a row's minimum is above its maximum."""
    if (crossed := rows.lower > rows.upper).any():
        raise _error(rows, np.array([crossed, crossed]), origin, "schedule")


def explain(
    rows: SideConstraints,
    origin: str,
    infeasible: Callable[[SideConstraints, Run], bool],
    run: Run,
    proof: Floats | None = None,
    what: str = "schedule",
) -> InfeasibleError:
    """Return the error for an infeasible problem, naming as few limits as a short search can.

    Starting from the rows of the LP's `proof`, or else from all hard rows, it drops each limit, and
    then each period of a limit, without which the problem is still proven `infeasible`.
    """
    suspects = np.array([rows.hard_lower, rows.hard_upper])
    if proof is not None:
        suspects &= [proof < 0, proof > 0]
    run = replace(run, clock=run.clock.at_most(SEARCH_SECONDS))
    for by_period in (False, True):
        groups: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        for side, row in np.argwhere(suspects)[::-1]:
            if rows.limit[row]:
                groups[rows.limit[row], side, by_period and rows.period[row]].append((side, row))
        for members in groups.values():
            if run.clock.expired:
                break
            rest = suspects.copy()
            rest[tuple(np.transpose(members))] = False
            if infeasible(rows.keeping(*rest), run):
                suspects = rest
    return _error(rows, suspects, origin, what)


def explain_model(model: LinearModel, backend: Backend, run: Run) -> InfeasibleError:
    """Return the error for a whole model that is infeasible, naming rows that conflict."""
    program = replace(model.program, value=np.zeros_like(model.program.value))
    labels = [model.label(row) for row in range(len(program.row_lower))]
    rows = SideConstraints.hard(program.row_lower, program.row_upper, labels)

    def infeasible(part: SideConstraints, search: Run) -> bool:
        rest = replace(program, row_lower=part.lower, row_upper=part.upper)
        try:
            found = solve_scaled(backend, rest, search.clock.remaining, 1)
        except NumericalError:
            return False
        return found.status is Status.INFEASIBLE

    what = "whole-block schedule" if program.is_mip else "schedule" if model.limits else "solution"
    return explain(rows, model.origin, infeasible, run, what=what)


def _error(rows: SideConstraints, suspects: Bools, origin: str, what: str) -> InfeasibleError:
    periods: dict[str, set[int]] = defaultdict(set)
    for side, row in np.argwhere(suspects):
        if rows.limit[row]:
            periods[side_key(rows.limit[row], SIDES[side])].add(int(rows.period[row]) + 1)
    named = [
        key + (f" (period{'s' * (len(when) > 1)} {listing(sorted(when))})" if min(when) else "")
        for key, when in periods.items()
    ]
    if len(named) < 2:
        message = (
            f"with these blocks and slopes, no {what} can meet {''.join(named) or 'its bounds'}"
        )
    else:
        message = f"no {what} can meet these limits together: {listing(named)}"
    return InfeasibleError(f"{origin}: infeasible: {message}", list(periods))
