"""Solving one period and scenario's routing: its LP, and with whole blocks."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mineopt.backends import Backend, Program
from mineopt.backends.scaling import solve_scaled
from mineopt.decomposition.benders.transport import transport
from mineopt.problem.problem import NEGLIGIBLE
from mineopt.problem.second_stage import BARRED
from mineopt.problem.two_stage import Routing
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import BackendError
from mineopt.runtime.work import Cost, spend

USED_UP = 1e-12
"""A limit with this share left has only rounding error left, which must not set a row's scale."""


def relax(
    routing: Routing, backend: Backend, prices: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return the best shares, blocks x destinations, and the rows' duals."""
    if not len(routing.lower):
        return whole(routing, routing.value.argmax(axis=1)), np.empty(0)
    if routing.is_flow:
        found = transport(routing, np.zeros(len(routing.lower)) if prices is None else prices)
        spend(Cost.CALL + Cost.CELL * routing.value.size)
        return found
    return relax_directly(routing, backend)


def relax_directly(routing: Routing, backend: Backend) -> tuple[Floats, Floats]:
    """Solve a routing's LP on the backend, which takes any limits."""
    program, open_, shares = _program(routing, routing.value > BARRED)
    outcome = solve_scaled(backend, program, np.inf, 0)
    if outcome.x is None or outcome.duals is None:
        raise BackendError(f"{backend.name} stopped short of the optimum of a routing LP")
    shares[open_] = np.clip(outcome.x[: open_.sum()], 0, 1)
    return shares, outcome.duals[: len(routing.lower)]


def whole(routing: Routing, destination: Ints) -> Floats:
    """Return the shares of one destination for each block."""
    return np.eye(routing.value.shape[1])[destination]


def descend(routing: Routing, destination: Ints) -> Ints:
    """Make the best change of one block's destination until none gains."""
    destination, every = destination.copy(), np.arange(len(destination))
    coefficients = routing.coefficients
    least = NEGLIGIBLE * np.abs(routing.value[every, destination]).max(initial=0)
    while len(every):
        activity = routing.activity(whole(routing, destination))
        change = coefficients - coefficients[every, destination, None]
        gain = routing.value - routing.value[every, destination, None]
        before = routing.penalty(activity)
        gain -= routing.penalty(activity + change) - before
        block, place = np.unravel_index(gain.argmax(), gain.shape)
        spend(Cost.CALL + Cost.CELL * change.size)
        if gain[block, place] <= least + NEGLIGIBLE * before:
            break
        destination[block] = place
    return destination


def optimise(routing: Routing, backend: Backend, clock: Clock, gap: float) -> tuple[Ints, int]:
    """Route whole blocks within a relative gap of the best, and count the MIP's variables.

    The LP's duals price each destination of each block. One that alone loses more than rounding
    does is in no better routing, so the MIP is over the few that are left.
    """
    shares, prices = relax(routing, backend)
    best, bound = descend(routing, shares.argmax(axis=1)), routing.worth(shares)
    loss = bound - routing.worth(whole(routing, best))
    if loss <= gap * abs(bound) + NEGLIGIBLE or clock.expired:
        return best, 0
    reduced = routing.reduced_values(prices)
    near = (reduced >= reduced.max(axis=1, keepdims=True) - loss) & (routing.value > BARRED)
    program, open_, shares = _program(routing, near | (whole(routing, best) > 0))
    program = replace(program, integer=np.arange(len(program.value)) < open_.sum())
    outcome = solve_scaled(backend, program, clock, gap)
    if outcome.x is not None:
        shares[open_] = outcome.x[: open_.sum()].round()
        best = shares.argmax(axis=1) if routing.worth(shares) > bound - loss else best
    return best, int(open_.sum())


def _program(routing: Routing, choices: Bools) -> tuple[Program, Bools, Floats]:
    """Return the LP, the choices that are its first variables, and the shares that are settled."""
    free = choices.sum(axis=1) > 1
    open_, settled = choices & free[:, None], (choices & ~free[:, None]).astype(float)
    block, place = np.nonzero(open_)
    rows, used, n = len(routing.lower), routing.activity(settled), int(free.sum())
    side = np.hstack([routing.coefficients[block, place].T, np.eye(rows), -np.eye(rows)])
    ends = (np.cumsum(free)[block] - 1, np.arange(len(block)))
    once = sparse.csr_array((np.ones(len(block)), ends), (n, side.shape[1]))
    left = np.array([routing.lower, routing.upper]) - used
    left[np.abs(left) <= USED_UP * np.abs(used)] = 0
    program = Program(
        value=np.concatenate([routing.value[open_], -routing.under, -routing.over]),
        matrix=sparse.vstack([sparse.csr_array(side), once], format="csr"),
        row_lower=np.append(left[0], np.ones(n)),
        row_upper=np.append(left[1], np.ones(n)),
        lower=np.zeros(side.shape[1]),
        upper=np.append(np.ones(len(block)), np.full(2 * rows, np.inf)),
        offset=float(np.vdot(settled, routing.value)),
    )
    return program, open_, settled
