"""Mixing in an array problem: the linear problems that relax it, restrict it and approximate it.

The model is linear in what reaches each slot of its routes. With the shares *fixed*, an assignment
sends a known part of its block to each slot. With each block *traced*, an assignment is a whole
itinerary, and any mixed plan is a fractional schedule, so that LP is a bound.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from mineopt.problem.constraints import Columns, Entries, SideConstraints, Terms
from mineopt.problem.problem import Assignments, Problem
from mineopt.problem.routes import Routes
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.work import Cost, spend

CANCELLED = 1e-12
"""What is left of an amount that is put on a pile and taken off again, as a share of it."""


@dataclass(frozen=True, eq=False)
class Mixing:
    """A model over the slots of its `routes`.

    An *amount* is a block attribute or a stream of cash, in that order. An *effect* is over the
    rows, and has the objective last. Methods that take the `traced` problem use its blocks.
    """

    routes: Routes
    rows: SideConstraints
    row_unit: Floats
    constant: float
    columns: Columns | None
    """The extra columns but the shares."""
    terms: sparse.csr_array
    """The weights over slots x (row, attribute), flattened."""
    discount: Floats
    effect: sparse.csr_array
    """The effect of each (slot, amount), flattened."""
    of_shares: sparse.csr_array
    """The effect of each (period, link) in the rules that speak of the shares themselves."""
    lots: Floats
    """The amounts of each lot that is on a pile at first."""

    @classmethod
    def of(
        cls, slots: Problem, routes: Routes, lots: Floats, shares: Mapping[int, tuple[int, float]]
    ) -> "Mixing":
        """Read a problem over slots. `shares` has the number and unit of such extra columns."""
        (slot, row, attribute, weight), width = slots.terms, slots.attributes.shape[1]
        count, amounts = slots.n_assignments, width + slots.cash.shape[1]
        paid, stream = np.nonzero(slots.discount)
        at = (
            np.append(row, 0 * paid + slots.n_rows),
            np.append(slot * amounts + attribute, paid * amounts + width + stream),
        )
        columns = slots.columns
        of_shares = np.zeros((slots.n_rows + 1, routes.even_shares().size))
        if columns:
            for column, (number, unit) in shares.items():
                own = np.append(columns.matrix[:, [column]].toarray(), columns.value[column])
                of_shares[:, number] = own / unit
            columns = columns.only(~np.isin(np.arange(len(columns.value)), list(shares)))
        return cls(
            routes,
            slots.rows,
            slots.row_unit,
            slots.constant,
            columns if columns and len(columns.value) else None,
            sparse.csr_array(
                (weight, (slot, row * width + attribute)), (count, slots.n_rows * width)
            ),
            slots.discount,
            sparse.csr_array(
                (np.append(weight, slots.discount[paid, stream]), at),
                (slots.n_rows + 1, count * amounts),
            ),
            sparse.csr_array(of_shares),
            np.hstack([lots @ slots.attributes, lots @ slots.cash]),
        )

    def traced(self, slots: Problem) -> Problem:
        """Return the relaxation. Each itinerary of an opening lot is an extra column of it."""
        (first, ways), (lot, lot_ways) = self.routes.itineraries, self.routes.lot_itineraries
        period, destination = np.divmod(first, self.routes.n_destinations)
        taking = sparse.csr_array(np.arange(self.routes.n_first)[:, None] == first)
        entry, way = taking[slots.entries.assignment].nonzero()
        entries = Entries._make(part[entry] for part in slots.entries)
        problem = replace(
            self._taking(slots, ways),
            assignments=Assignments(period, destination, period),
            entries=entries._replace(assignment=way.astype(np.int64)),
            columns=self.columns,
            mixing=self,
        )
        used = np.unique(self.of_shares.indices)
        if not (len(lot) or len(used)):
            return problem
        moved = (sparse.kron(lot_ways[[way]], self.lots[[each]]) for way, each in enumerate(lot))
        effects = sparse.hstack(
            [self.of_shares[:, used], *(self.effect @ m.T for m in moved)], "csr"
        )
        sums = np.arange(len(self.lots))[:, None] == np.append(np.full(len(used), -1), lot)
        ones = np.ones(len(self.lots))
        return self._with_columns(problem, effects, 0, 1, sums, (-np.inf * ones, ones))

    def fixed(self, traced: Problem, shares: Floats) -> Problem:
        """Return the problem with these shares, whose assignments are the ordinary ones."""
        routes, count = self.routes, self.routes.n_first
        ways = routes.spread(shares, np.eye(count + len(self.lots), count)).T
        given = self.outcome(np.zeros((count, self.lots.shape[1])), shares)
        period, destination = np.divmod(np.arange(count), routes.n_destinations)
        first, entries = routes.itineraries[0], traced.entries
        entries = entries.only(self.plain[first[entries.assignment]] == entries.assignment)
        lower, upper = self.rows.lower - given[:-1], self.rows.upper - given[:-1]
        return replace(
            self._taking(traced, sparse.csr_array(ways)),
            assignments=Assignments(period, destination, period),
            rows=self.rows._replace(lower=lower, upper=upper),
            entries=entries._replace(assignment=first[entries.assignment]),
            columns=self.columns,
            constant=given[-1],
            mixing=None,
            link_shares=shares,
        )

    def linearised(
        self, fixed: Problem, shares: Floats, amounts: Floats, radius: Floats | float
    ) -> Problem:
        """Add a last column for the change of each share, exact for blocks with these `amounts`.

        `amounts` has their totals in each assignment. No share changes by more than its `radius`.
        """
        routes, steps = self.routes, np.eye(shares.size).reshape(-1, *shares.shape)
        # A particle meets each share at most once, so a whole step gives the exact slope.
        here, there = self.outcome(amounts, shares), self.outcome(amounts, shares + steps)
        slopes = there - here
        slopes[np.abs(slopes) <= CANCELLED * np.abs(there).max(axis=0)] = 0
        leaving = routes.siblings[sources := np.unique(routes.source)]
        room = (1 - shares @ leaving.T).ravel()
        least = np.where(np.tile(routes.from_a_pile[sources], routes.n_periods), -np.inf, room)
        return self._with_columns(
            fixed,
            sparse.csr_array(slopes.T),
            -np.minimum(shares, radius).ravel(),
            np.minimum(1 - shares, radius).ravel(),
            np.kron(np.eye(routes.n_periods), leaving),
            (least, room),
        )

    def outcome(self, amounts: Floats, shares: Floats) -> Floats:
        """Return the effect of the lots, and of blocks with these totals in each assignment."""
        reached = self.routes.spread(shares, np.vstack([amounts, self.lots]))
        leading = shares.shape[:-2]
        spend(Cost.CALL * self.routes.slot.size / 8 + Cost.CELL * reached.size)
        found: Floats = (
            reached.reshape(*leading, -1) @ self.effect.T
            + shares.reshape(*leading, -1) @ self.of_shares.T
        )
        found[..., -1] += self.constant
        return found

    @property
    def plain(self) -> Ints:
        """The first itinerary of each ordinary assignment."""
        return np.unique(self.routes.itineraries[0], return_index=True)[1]

    def _taking(self, problem: Problem, ways: sparse.csr_array) -> Problem:
        """Give a problem the terms and cash of assignments that send these parts to the slots."""
        weights = ways @ self.terms
        weights = sparse.csr_array(
            weights * (abs(weights) > CANCELLED * (abs(ways) @ abs(self.terms)))
        )
        weights.eliminate_zeros()
        weights.sort_indices()
        row, attribute = np.divmod(
            weights.indices.astype(np.int64), problem.attributes.shape[1] or 1
        )
        assignment = np.repeat(np.arange(ways.shape[0]), np.diff(weights.indptr))
        return replace(
            problem,
            terms=Terms(assignment, row, attribute, weights.data),
            discount=ways @ self.discount,
            least_unit=self.row_unit,
            given_value_unit=problem.value_unit,
        )

    def _with_columns(
        self,
        problem: Problem,
        effects: sparse.csr_array,
        lower: Floats | float,
        upper: Floats | float,
        sums: Floats,
        limits: tuple[Floats, Floats],
    ) -> Problem:
        """Add columns with these effects and bounds, and rows that hold their `sums` to limits."""
        ones, matrix = (
            np.ones(effects.shape[1]),
            sparse.vstack([effects[:-1], sparse.csr_array(1.0 * sums)], "csr"),
        )
        columns = Columns.continuous(effects[-1:].toarray()[0], lower * ones, upper * ones, matrix)
        return replace(
            problem,
            rows=problem.rows.with_more(*limits),
            columns=columns.after(problem.columns),
            least_unit=np.append(
                self.row_unit, np.full(len(sums), 1 / math.sqrt(problem.n_blocks))
            ),
        )
