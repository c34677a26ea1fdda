"""The array form of a model that routes each block anew in each scenario.

Nothing here is over blocks x periods x destinations x scenarios, which for a large mine would not
fit in memory.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mineopt.core.precedence import Precedence
from mineopt.core.problem import Entries, Options, Problem, Rows, Terms
from mineopt.core.types import Bools, Floats, Ints

BARRED = -1e60
"""The value of a block at a destination that does not accept it."""


class Limits(NamedTuple):
    """What each limit sums. A block at destination d adds to limit r, in period t::

        share[d, r] x (amounts[attribute[r]] - level[t, r] x tonnes)

    The first `n_mining` limits count every block alike, wherever it goes.
    """

    attribute: Ints
    level: Floats
    share: Floats
    n_mining: int


class Routing(NamedTuple):
    """The second stage of one period and scenario: each of some blocks takes one destination."""

    value: Floats
    """Blocks x destinations, discounted and weighted by the scenario's probability."""
    amounts: Floats
    """Blocks x rows. A block at destination d adds `share[d, r]` times its amount to row r."""
    share: Floats
    lower: Floats
    upper: Floats
    under: Floats
    over: Floats
    is_flow: bool
    """Whether each row is the tonnes of one destination."""

    def activity(self, shares: Floats) -> Floats:
        """`shares` is blocks x destinations."""
        activity: Floats = ((shares.T @ self.amounts) * self.share).sum(axis=0)
        return activity

    def penalty(self, activity: Floats) -> Floats:
        """Summed along the last axis, which is over the rows."""
        short, over = np.maximum(self.lower - activity, 0), np.maximum(activity - self.upper, 0)
        penalty: Floats = short @ self.under + over @ self.over
        return penalty

    def worth(self, shares: Floats) -> float:
        return float(np.vdot(shares, self.value) - self.penalty(self.activity(shares)))


@dataclass(frozen=True, eq=False)
class TwoStage:
    """Each block takes a period, and then a destination in each scenario."""

    precedence: Precedence
    value: Floats
    """Blocks x destinations x scenarios, undiscounted."""
    amounts: Floats
    """Blocks x attributes x scenarios. The first attribute is tonnes."""
    discount: Floats
    """By period, times a scenario's probability."""
    limits: Limits
    rows: Rows
    """Over periods x limits x scenarios, flattened."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """That of the rows."""
        return len(self.discount), len(self.limits.attribute), self.value.shape[2]

    @property
    def flows(self) -> bool:
        """Whether the second stage has limits on destinations' tonnes alone."""
        return not self.limits.attribute[self.limits.n_mining :].any()

    @cached_property
    def row_ids(self) -> Ints:
        return np.arange(len(self.rows.lower)).reshape(self.shape)

    @cached_property
    def admissible(self) -> Bools:
        return self.value > BARRED

    @cached_property
    def row_unit(self) -> Floats:
        """What a typical block adds to each row."""
        some = self.amounts[:: 1 + len(self.amounts) // 5000]
        unit = np.empty(self.shape)
        for t in range(len(unit)):
            size = np.sqrt(np.mean(self.coefficients(some, t) ** 2, axis=(0, 2)))
            size *= np.abs(self.limits.share).max(axis=0, initial=0)
            unit[t] = np.where(size > 0, size, 1.0)[:, None]
        return unit.ravel()

    def coefficients(self, amounts: Floats, period: int) -> Floats:
        """From blocks x attributes x scenarios to blocks x limits x scenarios."""
        return (
            amounts[:, self.limits.attribute] - self.limits.level[period, :, None] * amounts[:, :1]
        )

    def hard_price(self, severity: float) -> Floats:
        """By row: a price for its hard sides, in typical block values for each typical block."""
        return severity * self.first_stage.value_unit / self.row_unit

    @cached_property
    def first_stage(self) -> Problem:
        """The periods alone, under the limits on mining, with each block at its best."""
        periods, n_blocks = np.arange(len(self.discount)), len(self.value)
        ids, copies = self.first_stage_rows
        amounts = self.amounts[:, self.limits.attribute[: self.limits.n_mining]]
        attributes = amounts.reshape(n_blocks, -1)[:, ids[0]]
        lower, upper, under, over = (part[ids.ravel()] for part in self.rows[:4])
        period, weight = self.rows.period[ids.ravel()], np.tile(copies, len(periods))
        names, none = tuple(self.rows.limit[i] for i in ids.ravel()), np.empty(0, np.int64)
        return Problem(
            precedence=self.precedence,
            options=Options(periods, 0 * periods, periods),
            allowed=np.ones((n_blocks, 1), dtype=bool),
            cash=self.value.max(axis=1).mean(axis=1, keepdims=True),
            discount=self.discount[:, None] * self.shape[2],
            attributes=np.ascontiguousarray(attributes),
            rows=Rows(lower, upper, under * weight, over * weight, names, period),
            terms=Terms(
                period, np.arange(ids.size), np.tile(np.arange(ids.shape[1]), len(periods))
            ),
            entries=Entries(none, none, none, np.empty(0)),
        )

    @cached_property
    def first_stage_rows(self) -> tuple[Ints, Ints]:
        """Periods x its rows: their ids here. And for how many equal scenarios each stands."""
        copies = np.ones((self.limits.n_mining, self.shape[2]), np.int64)
        for each, attribute in zip(copies, self.limits.attribute, strict=False):
            if (self.amounts[:, attribute] == self.amounts[:, attribute, :1]).all():
                each[:], each[0] = 0, len(each)
        return self.row_ids[:, : len(copies)][:, copies > 0], copies[copies > 0]

    def routings(
        self,
        period: int,
        blocks: Ints,
        hard: Floats,
        fraction: Floats | None = None,
        used: Floats | None = None,
    ) -> list[Routing]:
        """Each scenario's routing of these blocks, or of a `fraction` of each.

        By row, `hard` prices the hard sides, and `used` is what other blocks put in.
        """
        first, scale = self.limits.n_mining, np.ones(len(blocks)) if fraction is None else fraction
        value = np.ascontiguousarray(self.value[blocks].transpose(2, 0, 1))
        np.multiply(value, self.discount[period] * scale[:, None], out=value, where=value > BARRED)
        amounts = self.coefficients(self.amounts[blocks], period)[:, first:] * scale[:, None, None]
        amounts = np.ascontiguousarray(amounts.transpose(2, 0, 1))

        ids = self.row_ids[period, first:].T
        share = np.ascontiguousarray(self.limits.share[:, first:])
        lower, upper = (part[ids] - (0 if used is None else used[ids]) for part in self.rows[:2])
        under, over = (
            np.where(np.isinf(part[ids]), hard[ids], part[ids]) for part in self.rows[2:4]
        )
        return [
            Routing(value[s], amounts[s], share, lower[s], upper[s], under[s], over[s], self.flows)
            for s in range(len(value))
        ]
