"""Simulated annealing on the order in which groups of blocks are mined, each of them whole."""

import math
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.layout import FAR, kernel_limits
from mineopt.heuristics.kernels.ordering import weighted_order
from mineopt.heuristics.kernels.sequences import STRETCHES, Panels, Sequence, sweep_sequence
from mineopt.heuristics.search.faces import Panelling
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.problem.problem import Problem
from mineopt.problem.reblocking import merged_precedence
from mineopt.problem.routed_groups import RoutedGroups, at_periods
from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.work import Cost, spend

COOLING, ROUNDS = 30, 60
"""The factor by which the temperature falls, and the fewest rounds in which it does."""
ROUND = 0.02
"""The most work between two checks of the clock."""
STEEPEST = 0.1
"""Diverting as much again as a plant takes costs this share of its ore's mean value more."""
NARROW_PRICE = 0.02
"""The share of the value of all groups that each narrow stretch of a face costs."""
HARD_PRICE = 3
"""The price of a hard limit that no full period keeps, in typical block values for each block."""


class ActivePhases(NamedTuple):
    """The limits on how many phases are mined in one period."""

    phase: Ints
    """Each node's phase, numbered through all deposits, or -1 if its deposit has no limit."""
    deposit: Ints
    most: Ints
    """Each phase's deposit, and each deposit's limit."""

    @classmethod
    def of(cls, mine: Mine, kept: Ints, n_nodes: int) -> "ActivePhases":
        phase, deposit, most = np.full(mine.n_blocks, -1), list[int](), list[int]()
        for _, span, own in mine.deposits:
            if "phase" in own.blocks and (limit := own.settings.phases.max_active):
                number = np.where(own.cells.gone, 0, own.blocks["phase"].values)
                phase[span] = np.where(number, len(deposit) + number - 1, -1)
                deposit, most = deposit + [len(most)] * int(number.max()), [*most, limit]
        phase = np.pad(phase[kept], (0, n_nodes - len(kept)), constant_values=-1)
        return cls(phase, np.array(deposit, np.int64), np.array(most, np.int64))


class Sequencing:
    """Orders the groups of a problem. Each block keeps its destinations in `routing`.

    A period ends where the next group would overfill a capacity. A plant may be overfilled at a
    price, as its poorest ore can go elsewhere, so a schedule from here has yet to be rerouted.
    """

    def __init__(
        self,
        problem: Problem,
        panelling: Panelling,
        precedence: Precedence,
        routing: Schedule,
        duals: Floats,
        active: ActivePhases,
        divides: bool,
    ) -> None:
        group, runs = panelling.panel, panelling.runs
        self._problem, self._group, self._routing = problem, group, routing
        self._precedence, phase = precedence, np.full(precedence.n_blocks, -1)
        routed = RoutedGroups.of(problem, group, routing)
        phase[group], limits = active.phase, _limits(problem, duals, routed)
        worth, load = (np.concatenate([each, 0 * each[:1]]) for each in (routed.worth, routed.load))
        graphs, rows = (precedence.predecessors, precedence.successors), routed.rows
        narrow = NARROW_PRICE * float(np.abs(worth).max(axis=1).sum())
        self._panels = Panels(
            *graphs, worth, rows, load, limits, phase, *active[1:], runs, narrow, divides
        )
        # What a typical group gains by being mined one period sooner.
        gains = np.abs(np.diff(worth, append=0)[:, : max(problem.n_periods - 1, 1)])
        self._unit = float(gains[gains > 0].mean()) if gains.any() else problem.value_unit
        arcs = len(graphs[0].lags) + len(runs)
        self._scoring = Cost.SEQUENCED * (len(worth) * (2 + rows.shape[1]) + arcs + problem.n_rows)

    @classmethod
    def of(
        cls,
        problem: Problem,
        panelling: Panelling,
        routing: Schedule,
        duals: Floats,
        active: ActivePhases,
        divides: bool = False,
    ) -> "Sequencing | None":
        """Set it up, unless two groups would each need the other.

        If it `divides` the groups that end the periods, its answers are estimates and no schedules.
        """
        spend(Cost.REBLOCKED * problem.n_blocks)
        precedence = merged_precedence(problem, panelling.panel, int(panelling.panel.max()) + 2)
        return (
            cls(problem, panelling, precedence, routing, duals, active, divides)
            if precedence
            else None
        )

    def anneal(
        self, times: Floats, temperature: float, work: float, clock: Clock, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """Return each group's share in each period under the best order found, and its value.

        It starts from the order of the blocks' `times`, which count in periods from 0. A group that
        they put after the last period starts unmined.
        """
        state, pace = self._state(times, rng), clock.for_work(work)
        tries = math.ceil(min(ROUND, work / ROUNDS) / self._scoring)
        best, kept, heat, count = -math.inf, state, 0.0, 0
        while not (count and pace.expired):
            value, scored = sweep_sequence(self._panels, state, heat, count)
            spend(Cost.CALL / 4 + self._scoring * (1 + scored))
            if value > best:
                rules = {
                    name: getattr(state, name).copy() for name in ("order", "hands_on", "stretch")
                }
                best, kept = value, state._replace(**rules)
            heat, count = temperature * self._unit * COOLING**-pace.used, tries
        kept.share[:] = 0
        sweep_sequence(self._panels, kept, 0.0, 0)
        return kept.share[:-1], best

    def schedule(self, shares: Floats) -> Schedule:
        """Return the blocks' schedule, given the shares of groups that are not divided."""
        period = np.where(shares.any(axis=1), shares.argmax(axis=1), self._problem.n_periods)
        return at_periods(self._problem, self._routing, period[self._group])

    def _state(self, times: Floats, rng: np.random.Generator) -> Sequence:
        periods, count = self._problem.n_periods, self._precedence.n_blocks
        mean = np.bincount(self._group, times) / np.bincount(self._group)
        mean[self._precedence.release[:-1] >= periods] = periods
        order = weighted_order(self._precedence, np.append(mean, periods - 0.5), rng.random(count))
        return Sequence(
            order,
            np.zeros(periods, dtype=bool),
            np.full(periods, STRETCHES[1]),
            order.copy(),
            np.zeros(count + 1, np.int64),
            np.zeros(count, np.int32),
            np.zeros((count, periods)),
            np.zeros(self._problem.n_rows + 1),
            np.zeros_like(self._panels.deposit),
            np.zeros_like(self._panels.most_active),
            rng.integers(2**63, size=1, dtype=np.uint64),
        )


def _limits(problem: Problem, duals: Floats, routed: RoutedGroups) -> Floats:
    """Return the kernel's figures for each row, and for one more that never binds."""
    rows, key = problem.rows, np.array(problem.rows.limit, object)
    lower, upper = kernel_limits(rows, problem.row_unit)
    held = ~problem.has_blocks | (key == "phases.max_active")  # which the kernel counts itself
    lower[held], upper[held] = -FAR, FAR
    hard = HARD_PRICE * (problem.value_unit / problem.row_unit + np.abs(duals))
    under, over = (np.where(np.isinf(price), hard, price) for price in (rows.under, rows.over))
    full = np.where(problem.only_grows, upper, FAR)
    diverts = _diverts(problem) & (full > 0) & (full < FAR)
    give = np.where((diverts | rows.soft_upper) & (full < FAR), np.abs(full), 0)
    # The LP leaves a plant unfilled in some periods in which a schedule does not.
    alike = np.unique(key, return_inverse=True)[1]
    price = np.maximum(duals, (np.bincount(alike, duals) / np.bincount(alike))[alike]).clip(0)
    earned, used = np.zeros((2, problem.n_rows + 1))
    np.add.at(earned, routed.rows, np.einsum("gt,gtk->tk", routed.worth.clip(0), routed.load > 0))
    np.add.at(used, routed.rows, routed.load.sum(axis=0))
    mean = earned[:-1] / np.maximum(used[:-1], problem.row_unit)
    steepening = np.where(diverts, STEEPEST * mean / np.where(diverts, full, 1), 0)
    table = full, give, lower, upper, under, over, np.where(diverts, price, over), steepening
    return np.vstack([np.transpose(table), [FAR, 0, -FAR, FAR, 0, 0, 0, 0]])


def _diverts(problem: Problem) -> Bools:
    """Mark the rows of one period that another destination for some blocks would relieve."""
    found, terms = np.zeros(problem.n_rows + 1, dtype=bool), problem.terms
    if stage := problem.second_stage:
        found[stage.terms.row] = True
    elif problem.allowed.sum(axis=1).max(initial=0) > 1:
        fed = np.zeros((problem.n_rows, problem.allowed.shape[1]), dtype=bool)
        fed[terms.row, problem.assignments.destination[terms.assignment]] = True
        found[:-1] = ~fed[:, problem.allowed.any(axis=0)].all(axis=1)
    return found[:-1] & (problem.rows.period >= 0)
