"""Simulated annealing on the order in which groups of blocks are mined, each of them whole."""

import math

import numpy as np

from mineopt.heuristics.kernels.layout import FAR, kernel_limits
from mineopt.heuristics.kernels.ordering import weighted_order
from mineopt.heuristics.kernels.sequences import Panels, Sequence, sweep_sequence
from mineopt.mine.precedence import Precedence
from mineopt.problem.problem import Problem
from mineopt.problem.reblocking import merged_precedence
from mineopt.problem.routed_groups import RoutedGroups, at_periods
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.work import Cost, spend

COOLING, ROUNDS = 30, 60
"""The factor by which the temperature falls, and the fewest rounds in which it does."""
ROUND = 0.02
"""The most work between two checks of the clock."""
HARD_PRICE = 3
"""The price of a hard limit that no full period keeps, in typical block values for each block."""


class Sequencing:
    """Orders the groups of a problem. Each block keeps its destinations in `routing`.

    A period is full at its hard capacities, and at the soft ones whose penalty is above their
    shadow price in `duals`. Every other limit is priced.
    """

    def __init__(
        self,
        problem: Problem,
        group: Ints,
        precedence: Precedence,
        routing: Schedule,
        duals: Floats,
    ) -> None:
        self._problem, self._group, self._routing = problem, group, routing
        self._precedence = precedence
        worth, rows, load = RoutedGroups.of(problem, group, routing)
        worth, load = (np.concatenate([each, 0 * each[:1]]) for each in (worth, load))
        graphs = precedence.predecessors, precedence.successors
        self._panels = Panels(*graphs, worth, rows, load, _limits(problem, duals))
        # What a typical group gains by being mined one period sooner.
        gains = np.abs(np.diff(worth, append=0)[:, : max(problem.n_periods - 1, 1)])
        self._unit = float(gains[gains > 0].mean()) if gains.any() else problem.value_unit
        arcs = len(graphs[0].lags)
        self._scoring = Cost.SEQUENCED * (len(worth) * (2 + rows.shape[1]) + arcs + problem.n_rows)

    @classmethod
    def of(
        cls, problem: Problem, group: Ints, routing: Schedule, duals: Floats
    ) -> "Sequencing | None":
        """Set it up, unless two groups would each need the other."""
        spend(Cost.REBLOCKED * problem.n_blocks)
        precedence = merged_precedence(problem, group, int(group.max()) + 2)
        return precedence and cls(problem, group, precedence, routing, duals)

    def anneal(
        self, times: Floats, temperature: float, work: float, clock: Clock, rng: np.random.Generator
    ) -> tuple[Schedule, float]:
        """Return the best schedule found from the order of the blocks' `times`, and its value.

        A time counts in periods from 0. A group that it puts after the last period starts unmined.
        """
        state, pace = self._state(times, rng), clock.for_work(work)
        tries = math.ceil(min(ROUND, work / ROUNDS) / self._scoring)
        best, period, heat, count = -math.inf, state.period, 0.0, 0
        while not (count and pace.expired):
            value, mined, scored = sweep_sequence(self._panels, state, heat, count)
            spend(Cost.CALL / 4 + self._scoring * (2 + scored))
            if value > best:
                best, period = value, state.period.copy()
                period[state.order[mined:]] = self._problem.n_periods
            heat, count = temperature * self._unit * COOLING**-pace.used, tries
        return at_periods(self._problem, self._routing, period[self._group]), best

    def _state(self, times: Floats, rng: np.random.Generator) -> Sequence:
        periods, count = self._problem.n_periods, self._precedence.n_blocks
        mean = np.bincount(self._group, times) / np.bincount(self._group)
        mean[self._precedence.release[:-1] >= periods] = periods
        order = weighted_order(self._precedence, np.append(mean, periods - 0.5), rng.random(count))
        return Sequence(
            order,
            np.zeros(periods, dtype=bool),
            order.copy(),
            np.zeros(count + 1, np.int64),
            np.zeros(count, np.int32),
            np.zeros(self._problem.n_rows + 1),
            rng.integers(2**63, size=1, dtype=np.uint64),
        )


def _limits(problem: Problem, duals: Floats) -> Floats:
    rows = problem.rows
    lower, upper = kernel_limits(rows, problem.row_unit)
    hard = HARD_PRICE * (problem.value_unit / problem.row_unit + np.abs(duals))
    under, over = (np.where(np.isinf(price), hard, price) for price in (rows.under, rows.over))
    fills = problem.only_grows & (duals < rows.over * (1 - 1e-6))
    table = np.array([np.where(fills, upper, FAR), lower, upper, under, over])
    table[3:] *= problem.has_blocks
    return np.c_[table, [FAR, -FAR, FAR, 0, 0]]
