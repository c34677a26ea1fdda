"""Benders optimality cuts: the second stage as cuts on the first.

The first stage values each block at its best destination. A column for each period takes off what
the limits then lose. At any prices for those limits, each block's best destination in each scenario
is a maximum, and the loss is at least what the blocks give up less what the limits are worth. That
is one attribute of the blocks, and a cut in every period that admits those prices.
"""

import math
import sys
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.problem.constraints import Columns, Terms
from mineopt.problem.problem import Problem
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.run import Run

MOST_NUMBERS = 20_000_000
"""The most numbers in all cuts' attributes, unless that leaves under four cuts a period."""
MOST_CUTS = 300
CUTS_A_PERIOD = (4, 20)
"""The fewest slots for each period, and as many as can be of use. With too few, the cuts cycle."""


SAME_PRICE = 1e-12
"""A price may pass a penalty by this share, which is rounding error."""


class BendersCut(NamedTuple):
    """In period t, the loss is at least `attribute` summed over the blocks, less `upper[t]`.

    `upper` is infinite where the cut does not hold. The extra columns add `matrix[t]` to the loss.
    All is undiscounted.
    """

    attribute: Floats
    upper: Floats
    matrix: sparse.csr_array
    rates: Floats
    """The undiscounted prices that the cut was made from, over scenarios x local rows."""


class CutPool:
    """A fixed number of slots, each an attribute with a row in every period.

    A new cut takes the slot that the master used longest ago. Its attribute is written in place,
    so a `problem` holds only until the next cut is added.
    """

    def __init__(self, two_stage: TwoStage, run: Run) -> None:
        self._two_stage, self._run, first = two_stage, run, two_stage.first_stage
        periods, rows = first.n_periods, two_stage.problem.rows
        useful = min(MOST_CUTS, 2 * first.n_blocks + CUTS_A_PERIOD[1] * periods)
        slots = max(CUTS_A_PERIOD[0] * periods, min(MOST_NUMBERS // first.n_blocks, useful))
        self._attributes = np.hstack([first.attributes, np.zeros((first.n_blocks, slots))])
        self._upper = np.full((slots, periods), np.inf)
        extra = two_stage.problem.columns
        self._columns = extra.matrix if extra else sparse.csr_array((len(rows.lower), 0))
        self._matrices = [sparse.csr_array((periods, self._columns.shape[1]))] * slots
        self._rates = np.zeros((slots, *two_stage.row_ids.shape[1:]))
        self._last_used = np.zeros(slots, np.int64)
        self._round = 0
        self._rows = first.n_rows + np.arange(slots * periods).reshape(slots, periods)
        stage = two_stage.stage
        self.weight = stage.discount * stage.n_scenarios
        """What a unit of undiscounted loss takes off the objective, in each period."""
        self.unit = first.value_unit * math.sqrt(first.n_blocks)
        """The loss that a level of 1 stands for, in the last columns."""
        # Filled up with a row that has no limits.
        free = rows.with_more(-np.inf, np.full(1, np.inf))
        self._lower, self._most_load, under, over = (part[two_stage.row_ids] for part in free[:4])
        self._least_price = np.where(np.isfinite(self._lower), -under, 0)
        self._most_price = np.where(np.isfinite(self._most_load), over, 0)
        rates = two_stage.earnings / stage.discount[:, None, None, None]
        kinds = [a.tobytes() + b.tobytes() for a, b in zip(two_stage.weight, rates, strict=True)]
        self._kind = np.array([kinds.index(kind) for kind in kinds])

    def problem(self) -> Problem:
        first, ids = self._two_stage.first_stage, self._rows.ravel()
        slot, period = np.indices(self._upper.shape).reshape(2, -1)
        rows, periods = first.rows.with_more(-np.inf, self._upper.ravel()), first.n_periods
        at = np.full(len(ids), -self.unit), (ids, period)
        losses = Columns.continuous(
            -self.unit * self.weight,
            np.zeros(periods),
            np.full(periods, np.inf),
            sparse.csr_array(at, (len(rows.lower), periods)),
        )
        extra = first.columns and first.columns._replace(
            matrix=sparse.vstack([first.columns.matrix, *self._matrices], format="csr")
        )
        return replace(
            first,
            attributes=self._attributes,
            least_unit=np.append(first.row_unit, np.full(len(ids), first.value_unit)),
            rows=rows,
            terms=first.terms.joined(Terms.of(period, ids, first.attributes.shape[1] + slot)),
            columns=losses.after(extra),
        )

    def mean_prices(self, duals: Floats) -> Floats:
        """Return the price of each row of the whole problem that the master's duals stand for."""
        two, shares = self._two_stage, duals[self._rows] / self.weight
        prices = np.zeros(two.problem.n_rows + 1)
        prices[two.row_ids] = np.einsum("kt,t,ksr->tsr", shares, two.stage.discount, self._rates)
        prices[:-1][~two.routed] = duals[: two.first_stage.n_rows]
        return prices[:-1]

    def take_prices(self, prices: Floats) -> tuple[Floats, Ints]:
        """Turn prices into a lasting cut for each period, which undoes `mean_prices`.

        Returns the duals, and the rows that have changed.
        """
        two, periods = self._two_stage, np.arange(len(self.weight))
        duals = np.append(prices[~two.routed], np.zeros(self._rows.size))
        for period, cut in enumerate(self.make(prices)):
            self.add(cut, period)
        duals[self._rows[periods, periods]], self._last_used[periods] = self.weight, sys.maxsize
        return duals, self._rows[periods].ravel()

    def note_use(self, duals: Floats) -> None:
        self._round += 1
        used = duals[self._rows].any(axis=1)
        self._last_used[used] = self._last_used[used].clip(self._round)

    def make(self, duals: Floats) -> list[BendersCut]:
        """Make each period's cut, at the prices that `duals` give its local rows."""
        two = self._two_stage
        prices = np.clip(duals[two.row_ids], self._least_price, self._most_price)
        priced = np.flatnonzero(prices.any(axis=(1, 2)))
        batches = [batch for batch in np.array_split(priced, self._run.threads) if len(batch)]
        found = self._run.map(lambda batch: two.best_values(batch, prices[batch]), batches)
        given_up = np.zeros((len(prices), two.problem.n_blocks))
        for period, best in zip(priced.tolist(), chain.from_iterable(found), strict=True):
            given_up[period] = two.best_cash(period) - best
        return [self._cut(period, prices[period], batch) for period, batch in enumerate(given_up)]

    def _cut(self, period: int, prices: Floats, given_up: Floats) -> BendersCut:
        two, discount = self._two_stage, self._two_stage.stage.discount
        least, most, rates = self._least_price, self._most_price, prices / discount[period]
        priced = rates * discount[:, None, None]
        allowed = (priced >= least * (1 + SAME_PRICE)) & (priced <= most * (1 + SAME_PRICE))
        fits = allowed.all(axis=(1, 2)) & (self._kind == self._kind[period])
        binding = np.select([rates > 0, rates < 0], [self._most_load, self._lower], 0)
        mean = fits[:, None, None] * rates / two.stage.n_scenarios
        upper = (np.where(mean != 0, binding, 0) * mean).sum(axis=(1, 2))
        at = np.nonzero(mean)
        shape = len(fits), two.problem.n_rows
        charges = sparse.csr_array((mean[at], (at[0], two.row_ids[at])), shape)
        return BendersCut(given_up, np.where(fits, upper, np.inf), charges @ self._columns, rates)

    def add(self, cut: BendersCut, slot: int | None = None) -> Ints:
        """Put a cut into a slot, and return the rows that have changed."""
        slot = int(self._last_used.argmin()) if slot is None else slot
        self._attributes[:, slot - len(self._last_used)] = cut.attribute
        self._upper[slot], self._matrices[slot] = cut.upper, cut.matrix
        self._rates[slot], self._last_used[slot] = cut.rates, self._round + 1
        rows: Ints = self._rows[slot]
        return rows
