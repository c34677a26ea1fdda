"""Collects attributes and side rows into a `Problem`."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from mineopt.core.mine import Mine, best_routing
from mineopt.core.problem import Columns, Entries, Options, Problem, Rows, Terms
from mineopt.core.types import Floats, Ints
from mineopt.models.chain import chain_of
from mineopt.models.prohibitive import held_to, loss_ceiling


class ProblemBuilder:
    """Starts with the mine's chain of options, and no rows.

    The searches are fastest when consecutive rows take consecutive attributes, so add them in the
    same order. A mine that routes by scenario must leave no choice of destination; a block then
    has one option a period.
    """

    def __init__(self, mine: Mine) -> None:
        self._mine = mine
        periods = np.arange(mine.n_periods)
        self.options = (
            Options(periods, 0 * periods, periods) if mine.policy.by_scenario else chain_of(mine)
        )
        self._columns: list[tuple[float, float, Mapping[int, float]]] = []
        self._attributes: list[Floats] = []
        self._rows: list[tuple[float, float, float, float, int]] = []
        self._limits: list[str] = []
        self._terms: list[tuple[int, int, int]] = []
        nothing = np.empty(0, dtype=np.int64)
        self._entries = [Entries(nothing, nothing, nothing, np.empty(0))]

    def mined_in(self, period: int) -> list[int]:
        """The options that mine a block in a period."""
        options: list[int] = np.flatnonzero(self.options.period == period).tolist()
        return options

    def fed_in(self, period: int, destination: int) -> list[int]:
        """The options that bring a block to a destination in a period."""
        _, place, processed = self.options
        options: list[int] = np.flatnonzero((processed == period) & (place == destination)).tolist()
        return options

    def add_attribute(self, amounts: Floats) -> int:
        self._attributes.append(amounts)
        return len(self._attributes) - 1

    def add_row(
        self,
        limit: str,
        period: int,
        sources: Mapping[int, int],
        between: tuple[float, float],
        prices: tuple[float, float] = (math.inf, math.inf),
    ) -> int:
        """A row that sums, over the blocks that take each option of `sources`, its attribute.

        `prices` are those under and over the limits.
        """
        row = len(self._rows)
        self._rows.append((*between, *prices, period))
        self._limits.append(limit)
        self._terms += [(option, row, attribute) for option, attribute in sources.items()]
        return row

    def add_entries(
        self, block: Ints, period: Ints, destination: Ints, row: Ints, coefficient: Floats
    ) -> None:
        option = self.options.find(period, destination, period)
        self._entries.append(Entries(block, option, row, coefficient))

    def add_column(self, value: float, upper: float, coefficients: Mapping[int, float]) -> None:
        """A variable from 0 to `upper`, with its coefficients by row."""
        self._columns.append((value, upper, coefficients))

    def finish(self) -> Problem:
        mine = self._mine
        attributes = np.empty((mine.n_blocks, len(self._attributes)))
        if self._attributes:
            np.stack(self._attributes, axis=1, out=attributes)
        lower, upper, under, over, period = np.array(self._rows).reshape(-1, 5).T.copy()
        terms = np.array(sorted(self._terms), dtype=np.int64).reshape(-1, 3).T.copy()
        entries = [np.concatenate(part) for part in zip(*self._entries, strict=True)]
        by_block = np.argsort(entries[0], kind="stable")
        if mine.policy.by_scenario:
            cash, allowed = best_routing(mine)[0][:, None], np.ones((mine.n_blocks, 1), dtype=bool)
        else:
            cash, allowed = mine.values, mine.allowed
        if (ceiling := loss_ceiling(mine)) < math.inf:
            cash = held_to(ceiling, cash)
            if not mine.policy.by_scenario and not self._forces_mining():
                allowed = allowed & (cash > -ceiling)
        place = self.options.destination[:, None] == np.arange(cash.shape[1])
        return Problem(
            precedence=mine.precedence,
            options=self.options,
            allowed=np.ascontiguousarray(allowed),
            cash=np.ascontiguousarray(cash),
            discount=mine.discount[self.options.process_period, None] * place,
            attributes=attributes,
            rows=Rows(lower, upper, under, over, tuple(self._limits), period.astype(np.int64)),
            terms=Terms(*terms),
            entries=Entries._make(part[by_block] for part in entries),
            columns=self._finish_columns() if self._columns else None,
        )

    def _forces_mining(self) -> bool:
        """Whether mining nothing breaks a hard limit. If not, a prohibitive choice never pays."""
        return any(
            (lower > 0 and math.isinf(under)) or (upper < 0 and math.isinf(over))
            for lower, upper, under, over, _ in self._rows
        )

    def _finish_columns(self) -> Columns:
        value, upper, coefficients = zip(*self._columns, strict=True)
        matrix = sparse.dok_array((len(self._rows), len(value)))
        for column, each in enumerate(coefficients):
            for row, coefficient in each.items():
                matrix[row, column] = coefficient
        return Columns(
            np.array(value, float), np.zeros(len(value)), np.array(upper, float), matrix.tocsr()
        )
