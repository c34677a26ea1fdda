"""A problem with a second stage, taken apart: its first stage, and a routing for each scenario."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mineopt.problem.problem import Problem
from mineopt.problem.schedule import Schedule
from mineopt.problem.second_stage import BARRED, OBJECTIVE
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.jit import hot_kernel, step
from mineopt.runtime.work import Cost, spend

CANCELLED = 1e-14
"""The share of two terms that is left when they cancel, as when a grade equals its limit."""


class Routing(NamedTuple):
    """The second stage of one period and scenario: each of some blocks takes one destination."""

    value: Floats
    """The values over blocks x destinations, discounted and weighted by probability."""
    amounts: Floats
    """The amounts over blocks x attributes. The first attribute is tonnes."""
    weight: Floats
    """What a unit of an attribute adds to a row, over rows x destinations x attributes."""
    lower: Floats
    upper: Floats
    under: Floats
    over: Floats
    rows: Ints
    """The rows' numbers in the problem."""

    @property
    def coefficients(self) -> Floats:
        """What each block adds to each row, over blocks x destinations x rows."""
        coefficients: Floats = np.tensordot(self.amounts, self.weight.T, 1)
        size = np.tensordot(np.abs(self.amounts), np.abs(self.weight.T), 1)
        coefficients[np.abs(coefficients) <= CANCELLED * size] = 0
        return coefficients

    @property
    def is_flow(self) -> bool:
        """Whether its limits are a minimum and a maximum on the tonnes of each destination."""
        there = self.weight[:, :, 0]
        if self.weight[:, :, 1:].any() or not np.array_equal(there, there > 0):
            return False
        sides = np.array([self.lower, self.upper])
        known = np.isfinite(sides)
        if (there.sum(axis=1) != 1).any() or (known @ there > 1).any():
            return False
        lower, upper = np.where(known, sides, 0) @ there
        return bool((lower <= upper)[(known @ there).all(axis=0)].all())

    def activity(self, shares: Floats) -> Floats:
        """Return what shares over blocks x destinations put into each row."""
        activity: Floats = np.tensordot(self.weight, shares.T @ self.amounts, 2)
        return activity

    def reduced_values(self, prices: Floats) -> Floats:
        """Return the values over blocks x destinations, less what the rows charge."""
        return self.value - self.amounts @ np.tensordot(prices, self.weight, 1).T

    def penalty(self, activity: Floats) -> Floats:
        """Return the price of the misses, summed along the last axis, which is over the rows."""
        short, over = np.maximum(self.lower - activity, 0), np.maximum(activity - self.upper, 0)
        penalty: Floats = short @ self.under + over @ self.over
        return penalty

    def cash(self, shares: Floats) -> float:
        """Sum the shares' cash, without `np.vdot`, whose threads would compete with ours."""
        return float(np.einsum("bd,bd->", shares, self.value))

    def worth(self, shares: Floats) -> float:
        return self.cash(shares) - float(self.penalty(self.activity(shares)))


class TwoStage:
    """A row is `local` if it sums what the destinations receive in one period and scenario.

    Any other row over the routing ties several routings together. It enters them at its price in
    `duals`, if those are given.
    """

    def __init__(self, problem: Problem, duals: Floats | None = None) -> None:
        assert problem.second_stage
        self.problem, self.stage = problem, problem.second_stage
        terms, (_, places, scenarios) = self.stage.terms, self.stage.value.shape
        cell = terms.period * scenarios + terms.scenario
        row, pairs = np.unique(np.column_stack([terms.row, cell])[terms.row != OBJECTIVE], axis=0).T
        count = np.bincount(row, minlength=problem.n_rows)
        self.routed: Bools = count > 0
        self.local: Bools = count == 1
        self.local[problem.terms.row] = self.local[problem.entries.row] = False

        row, pairs = row[self.local[row]], pairs[self.local[row]]
        order = np.argsort(pairs, kind="stable")
        row, pairs = row[order], pairs[order]
        slot = np.zeros(problem.n_rows, np.int64)
        slot[row] = np.arange(len(row)) - np.searchsorted(pairs, pairs)
        shape = (problem.n_periods, scenarios, int(slot[row].max(initial=-1)) + 1)
        self.row_ids = np.full(shape, -1)
        """The local rows of each period and scenario, filled up with -1."""
        self.row_ids[(*np.divmod(pairs, scenarios), slot[row])] = row
        self.weight = np.zeros((*shape, places, self.stage.amounts.shape[1]))
        """The weights over periods x scenarios x local rows x destinations x attributes."""
        is_local = np.append(self.local, False)[terms.row]
        row, t, s, d, attribute, weight = terms.only(is_local)
        self.weight[t, s, slot[row], d, attribute] = weight
        self.earnings = np.zeros((*shape[:2], *self.weight.shape[3:]))
        """What a unit earns, over periods x scenarios x destinations x attributes."""
        row, t, s, d, attribute, weight = terms.only(~is_local)
        price = np.append(np.zeros(problem.n_rows) if duals is None else -duals, 1.0)
        np.add.at(self.earnings, (t, s, d, attribute), price[row] * weight)

    @property
    def flows(self) -> bool:
        """Whether the local rows are limits on single destinations' tonnes alone."""
        there = self.weight[..., 0]
        plain = np.array_equal(there, there > 0) and there.sum(axis=-1).max(initial=0) <= 1
        return bool(plain and not self.weight[..., 1:].any())

    @cached_property
    def admissible(self) -> Bools:
        """Where each block may go, over blocks x destinations x scenarios."""
        return self.stage.value > BARRED

    def hard_price(self, severity: float) -> Floats:
        """Return a price for each row's hard sides, in typical block values a block."""
        return severity * self.problem.value_unit / self.problem.row_unit

    @cached_property
    def first_stage(self) -> Problem:
        """The periods alone, under the rows that no routing enters, with each block at its best.

        Its last streams of cash are those best values: one for all periods, or else one for each.
        """
        problem, weight = self.problem, self.stage.discount * self.stage.n_scenarios
        if self.earnings.any():
            best = self.best_values(np.arange(problem.n_periods)).T.copy()
            discount = np.diag(weight)
        else:
            best = self.stage.value.max(axis=1).mean(axis=1, keepdims=True)
            discount = weight[:, None]
        return replace(
            problem.with_only(~self.routed),
            cash=np.hstack([problem.cash, best]),
            discount=np.hstack([problem.discount, discount]),
        )

    def best_cash(self, period: int) -> Floats:
        """Return the undiscounted value that the first stage gives each block in a period."""
        streams = self.first_stage.cash[:, self.problem.cash.shape[1] :]
        return streams[:, period if self.earnings.any() else 0]

    def best_values(self, periods: Ints, prices: Floats | None = None) -> Floats:
        """Return each block's mean value at its best destinations, over periods x blocks.

        `prices`, over these periods x scenarios x local rows, are charged for what it adds to those
        rows. Reading the values takes longer than using them, so ask for many periods at once.
        """
        rate = self.earnings[periods]
        if prices is not None:
            rate = rate - np.einsum("tsr,tsrda->tsda", prices, self.weight[periods])
        rate = rate.transpose(0, 2, 3, 1) / self.stage.discount[periods, None, None, None]
        rate, stage = np.ascontiguousarray(rate), self.stage
        best = np.empty((len(periods), self.problem.n_blocks))
        charged, scratch = np.count_nonzero(rate, axis=(0, 3)) > 0, np.empty((3, stage.n_scenarios))
        _best_values(stage.value, stage.amounts, rate, charged, scratch, best)
        return best

    def routed_at(self, period: Ints, duals: Floats) -> Schedule:
        """Send each block where it does best if the limits cost these prices."""
        place = np.zeros((len(period), self.stage.n_scenarios), np.uint16)
        for t in range(self.problem.n_periods):
            blocks = np.flatnonzero(period == t)
            for s, routing in enumerate(self.routings(t, blocks, np.zeros(len(duals)))):
                place[blocks, s] = routing.reduced_values(duals[routing.rows]).argmax(axis=1)
        return Schedule(period, place)

    def routings(
        self,
        period: int,
        blocks: Ints,
        hard: Floats,
        fraction: Floats | None = None,
        used: Floats | None = None,
    ) -> list[Routing]:
        """Return each scenario's routing of these blocks, or of a `fraction` of each.

        By row, `hard` prices the hard sides, and `used` is what other blocks and columns put in.
        """
        rows, stage = self.problem.rows, self.stage
        scale = np.ones((len(blocks), 1)) if fraction is None else fraction[:, None]
        value = np.ascontiguousarray(stage.value[blocks].transpose(2, 0, 1))
        amounts = np.ascontiguousarray(stage.amounts[blocks].transpose(2, 0, 1)) * scale
        admissible = value > BARRED
        np.multiply(value, stage.discount[period] * scale, out=value, where=admissible)
        if self.earnings[period].any():
            value += admissible * (amounts @ self.earnings[period].transpose(0, 2, 1))
        found = []
        for s, ids in enumerate(self.row_ids[period]):
            weight, ids = self.weight[period, s, ids >= 0], ids[ids >= 0]
            lower, upper = (part[ids] - (0 if used is None else used[ids]) for part in rows[:2])
            under, over = (np.where(np.isinf(p[ids]), hard[ids], p[ids]) for p in rows[2:4])
            found.append(Routing(value[s], amounts[s], weight, lower, upper, under, over, ids))
        spend(Cost.CALL * len(found) + Cost.CELL * (value.size + amounts.size))
        return found


@hot_kernel
def _best_values(
    value: Floats, amounts: Floats, rate: Floats, charged: Bools, scratch: Floats, best: Floats
) -> None:
    """Fill in `best`, given a `rate` over periods x destinations x attributes x scenarios.

    It is 0 wherever a destination's attribute is not `charged`.
    """
    scenarios, free, most, current = value.shape[2], 0, 1, 2
    for block in range(len(value)):
        for s in range(scenarios):
            scratch[free, s] = BARRED
        for place in range(value.shape[1]):
            for s in range(0 if _any(charged, place) else scenarios):
                scratch[free, s] = max(scratch[free, s], value[block, place, s])
        for period in range(len(rate)):
            for s in range(scenarios):
                scratch[most, s] = scratch[free, s]
            for place in range(value.shape[1]):
                if not _any(charged, place):
                    continue
                for s in range(scenarios):
                    scratch[current, s] = value[block, place, s]
                for attribute in range(amounts.shape[1]):
                    for s in range(scenarios if charged[place, attribute] else 0):
                        scratch[current, s] += (
                            rate[period, place, attribute, s] * amounts[block, attribute, s]
                        )
                for s in range(scenarios):
                    scratch[most, s] = max(scratch[most, s], scratch[current, s])
            total = 0.0
            for s in range(scenarios):
                total += scratch[most, s]
            best[period, block] = total / scenarios


@step
def _any(flags: Bools, row: int) -> bool:
    found = False
    for column in range(flags.shape[1]):
        found |= flags[row, column]
    return found
