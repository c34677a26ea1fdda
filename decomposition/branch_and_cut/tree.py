"""The branch-and-cut tree, searched best bound first."""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from mineopt.backends import Backend
from mineopt.decomposition.branch_and_cut.capacities import binding_capacities
from mineopt.decomposition.branch_and_cut.cuts import (
    CUT_CELLS,
    Cut,
    bound_on,
    decision,
    eased_rows,
    with_cuts,
)
from mineopt.decomposition.branch_and_cut.hourglass import FRACTION, separate, split_cones
from mineopt.decomposition.bz.algorithm import BZ
from mineopt.decomposition.bz.master import Fractional
from mineopt.decomposition.bz.partition import Partition
from mineopt.mine.cones import Cones
from mineopt.problem.problem import Problem
from mineopt.runtime.arrays import Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.run import Run
from mineopt.runtime.work import Cost, spend

TREE_CELLS = 1e8
"""The most numbers that the open nodes may hold between them."""
CUTS_A_ROUND = 30
NODE_GAP, COARSEST = 0.02, 2e-4
"""A node is solved to this share of its gap to the incumbent, and at least this finely."""
EXPLORE = 10
"""Every so many steps, cuts are tried even if branching has paid better."""
FIRST_CUTS = 4
"""The first step that tries cuts. The branchings before it gain most."""
KEEPS_CUTS = 0.25
"""Cuts stay in a node if they gained this share of what branching does for each closure."""
PERIODS, BLOCKS = 3, 24
"""How many periods are looked at, and how many blocks in each."""
BLOCK_WEIGHT = (0.1, 30)
"""The range of a block's weight in typical values, since even a worthless one takes room."""


@dataclass(order=True)
class Node:
    """The schedules that keep some `decisions`. The node with the highest bound sorts first."""

    negated_bound: float
    solution: Fractional = field(compare=False)
    decisions: tuple[Cut, ...] = field(compare=False, default=())
    cuts: tuple[Cut, ...] = field(compare=False, default=())
    unfinished: Partition | None = field(compare=False, default=None)
    """The partition to go on from, if the node's LP was cut short by the time or a large gap."""

    @property
    def bound(self) -> float:
        return -self.negated_bound


class Tree:
    """A tree that starts from the LP's bound, solution and cuts. Its `bound` is always valid."""

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        run: Run,
        bound: float,
        solution: Fractional,
        cuts: tuple[Cut, ...] = (),
    ) -> None:
        self._problem, self._backend, self._run = problem, backend, run
        self._rng = np.random.default_rng(run.seed)
        self._capacities = binding_capacities(problem, solution.duals)
        summed = np.unique([row for each in self._capacities for row in each.rows]).astype(np.int64)
        summed = np.union1d(summed, eased_rows(problem, cuts))
        self._elastic = summed[problem.rows.soft_upper[summed]]
        self._slack = problem.rows.violation(solution.activity)
        self._bz = BZ(problem, backend, run)
        self._closed = -math.inf
        """The highest bound of a node that could not be split."""
        self.leaf: Fractional | None = None
        """The solution of that node, if the latest step has closed it for being whole."""
        self._closures = self.steps = 0
        self._rate = {"cut": 0.0, "branch": 0.0}
        solved = problem.within_gap(solution.value, bound, COARSEST)
        self.open = [Node(-bound, solution, (), cuts, None if solved else solution.partition)]

    @property
    def bound(self) -> float:
        return max(self._closed, self.open[0].bound if self.open else -math.inf)

    @property
    def exhausted(self) -> bool:
        """Whether no further branching can lower the bound, or memory allows none."""
        held = {id(cut): cut.amounts.size for n in self.open for cut in n.cuts + n.decisions}
        cells = sum(held.values()) + len(self.open) * self._problem.n_blocks
        return not self.open or self.open[0].bound <= self._closed or cells > TREE_CELLS

    def step(self, incumbent: float, clock: Clock) -> None:
        """Cut or split the highest node, whichever has lately gained more for each closure.

        A node whose bound is not above the `incumbent`'s value is closed. An unfinished one is
        only solved, as its solution would be a poor guide.
        """
        node, before, self.leaf = self.open[0], self._closures, None
        if node.unfinished:
            solved = self._solve(node, node.unfinished, node.decisions, node.cuts, incumbent, clock)
            heapq.heappop(self.open)
            self._add([solved], incumbent)
            return
        self.steps += 1
        kind, children = "cut", []
        if self._rate["cut"] > self._rate["branch"] or self.steps % EXPLORE == FIRST_CUTS:
            children = self._cut(node, incumbent, clock)
            self._rate["cut"] *= bool(children)
        if not children:
            kind, children = "branch", self._branch(node, incumbent, clock)
        heapq.heappop(self.open)
        if not children:
            self._closed, self.leaf = max(self._closed, node.bound), node.solution
            return
        rate = (node.bound - min(children).bound) / max(self._closures - before, 1)
        self._rate[kind] = (self._rate[kind] + rate) / 2
        if kind == "cut" and rate < KEEPS_CUTS * self._rate["branch"]:
            # Every later closure under this node would pay for these cuts.
            children = [replace(node, negated_bound=children[0].negated_bound)]
        self._add(children, incumbent)

    def _add(self, nodes: list[Node], incumbent: float) -> None:
        for node in nodes:
            if node.bound > incumbent:
                heapq.heappush(self.open, node)
            else:
                self._closed = max(self._closed, node.bound)

    def _branch(self, node: Node, incumbent: float, clock: Clock) -> list[Node]:
        problem, solution = self._problem, node.solution
        if (column := choose_integer(problem, solution)) is not None:
            level = float(solution.columns[column])
            bounds = (bound_on(problem, column, level, upward) for upward in (True, False))
            return [
                self._solve(
                    node, solution.partition, (*node.decisions, each), node.cuts, incumbent, clock
                )
                for each in bounds
            ]
        if (variable := choose_branching_variable(problem, solution, self._rng)) is None:
            return []
        partition = solution.partition.refine(*either_side(problem, solution, *variable))
        sides = (decision(problem, *variable, mined) for mined in (True, False))
        return [
            self._solve(node, partition, (*node.decisions, side), node.cuts, incumbent, clock)
            for side in sides
        ]

    def _cut(self, node: Node, incumbent: float, clock: Clock) -> list[Node]:
        room = int(CUT_CELLS / self._problem.n_blocks) - sum(c.amounts.shape[1] for c in node.cuts)
        found = separate(self._problem, self._capacities, node.solution, self._rng, clock)
        if not (found := found[: min(CUTS_A_ROUND, max(room // 2, 0))]):
            return []
        cuts = (*node.cuts, *found)
        return [self._solve(node, node.solution.partition, node.decisions, cuts, incumbent, clock)]

    def _solve(
        self,
        parent: Node,
        partition: Partition,
        decisions: tuple[Cut, ...],
        cuts: tuple[Cut, ...],
        incumbent: float,
        clock: Clock,
    ) -> Node:
        """Solve the node with these rows, and drop the cuts that turn out slack."""
        added, n_rows = decisions + cuts, self._problem.n_rows
        problem = with_cuts(self._problem, added, self._elastic)
        bound, solution = parent.bound, parent.solution
        states = self._bz.resume(
            problem,
            replace(self._run, clock=clock),
            partition,
            solution,
            np.append(solution.duals[:n_rows] != 0, np.ones(len(added), dtype=bool)),
            np.append(self._slack, np.zeros(len(added))),
        )
        gap = min(
            max(NODE_GAP * (bound - incumbent) / (abs(bound) or 1), self._run.gap / 10), COARSEST
        )
        for state in states:
            self._closures += state.solution is solution
            bound, solution = min(bound, state.bound), state.solution or solution
            if bound <= incumbent or problem.within_gap(state.value, bound, gap):
                break
        if solution is not parent.solution:
            partition = solution.partition
            duals = solution.duals[n_rows + len(decisions) :]
            cuts = tuple(cut for cut, dual in zip(cuts, duals, strict=True) if dual)
        return Node(-bound, solution, decisions, cuts, partition if clock.expired else None)


def choose_branching_variable(
    problem: Problem, solution: Fractional, rng: np.random.Generator
) -> tuple[int, int] | None:
    """Choose the block and period that move most value either way; None if all are whole.

    Mining a block takes the rest of the cone above it, and leaving it gives up the cone below.
    """
    partition = solution.partition
    by = solution.level[partition.classes[:, problem.first_assignment[1:] - 1]]
    factor = problem.factor
    worth = np.clip(np.abs(problem.best_cash), *np.multiply(BLOCK_WEIGHT, problem.value_unit))
    spread = factor * (np.bincount(partition.group, worth, len(by)) @ (by * (1 - by)))
    best, most = None, 0.0
    for period in np.argsort(-spread)[:PERIODS]:
        level = by[partition.group, period]
        up, down = split_cones(problem, level)
        for block in rng.permutation(np.flatnonzero(up.period))[:BLOCKS]:
            above, below = (cones.of(block, len(level)) for cones in (up, down))
            moved = (worth[above] @ (1 - level[above])) * (worth[below] @ level[below])
            spend(Cost.CALL + Cost.CELL * (len(level) + len(above) + len(below)))
            if (moved := moved * factor[period] ** 2) > most:
                best, most = (int(block), int(period)), moved
    return best


def either_side(
    problem: Problem, solution: Fractional, block: int, period: int
) -> tuple[Ints, Ints]:
    """Return two schedules for a period: the cone above the block, and all but the cone below.

    A master that has their classes can take either branch at once.
    """
    n, graphs = problem.n_blocks, problem.precedence
    above, below = (
        Cones.everywhere(graph).of(block, n) for graph in (graphs.predecessors, graphs.successors)
    )
    partition, never = solution.partition, problem.n_periods
    cone, rest = np.full(n, never), np.full(n, period)
    cone[above], rest[below] = period, never
    if graphs.timed:  # the cone must start at once to reach the block in time
        cone[above] = 0
    rest[partition.classes[partition.group, -1] == 0] = never  # may have no destination
    return problem.earliest_schedule(cone), problem.earliest_schedule(rest)


def choose_integer(problem: Problem, solution: Fractional) -> int | None:
    """Return the integer column whose rounding moves most money; None if all are whole."""
    if not (columns := problem.columns):
        return None
    level = solution.columns[: len(columns.value)]
    off = np.abs(level - level.round()) * columns.integer
    paid = np.abs(solution.duals[: problem.n_rows]) @ abs(columns.matrix)
    stake = (np.abs(columns.value) + paid + problem.value_unit) * off * (off > FRACTION)
    return int(stake.argmax()) if stake.any() else None
