"""The part of an array problem that routes each block anew in each scenario.

Nothing here is over blocks x periods x destinations x scenarios, which for a large mine would not
fit in memory.
"""

from typing import NamedTuple

import numpy as np

from mineopt.problem.schedule import Schedule
from mineopt.runtime.arrays import Bools, Floats, Ints

BARRED = -1e60
"""The value of a block at a destination that does not accept it."""
OBJECTIVE = -1
"""The row of a term that adds to the objective."""
SAMPLED_BLOCKS = 5000
"""About how many blocks are looked at to find what a typical one adds to a row."""


class RoutedTerms(NamedTuple):
    """What a block adds to `row` if it reaches `destination` in `period` and `scenario`.

    That is `weight` x its `attribute` in that scenario.
    """

    row: Ints
    period: Ints
    scenario: Ints
    destination: Ints
    attribute: Ints
    weight: Floats

    def only(self, chosen: Bools) -> "RoutedTerms":
        return RoutedTerms._make(part[chosen] for part in self)


class SecondStage(NamedTuple):
    """A block at destination d in period t and scenario s earns `discount[t] x value[b, d, s]`."""

    value: Floats
    discount: Floats
    """Each period's discount factor, times a scenario's probability."""
    amounts: Floats
    """The amounts over blocks x attributes x scenarios. The first attribute is tonnes."""
    terms: RoutedTerms

    @property
    def n_scenarios(self) -> int:
        return int(self.value.shape[2])

    def within(self, pit: Bools) -> "SecondStage":
        return self._replace(value=self.value[pit], amounts=self.amounts[pit])

    def cash(self, schedule: Schedule) -> Floats:
        """Return each period's discounted cash."""
        period, destination = schedule.assignment, schedule.destination[:, None]
        mined = period < len(self.discount)
        values = np.take_along_axis(self.value, destination, axis=1)[mined, 0].sum(axis=1)
        terms, periods = self.terms.only(self.terms.row == OBJECTIVE), len(self.discount)
        earned = np.bincount(terms.period, self._added(terms, schedule), periods)
        return np.bincount(period[mined], values, periods) * self.discount + earned

    def activity(self, schedule: Schedule, n_rows: int) -> Floats:
        terms = self.terms.only(self.terms.row != OBJECTIVE)
        return np.bincount(terms.row, self._added(terms, schedule), n_rows).astype(float)

    def row_unit(self, n_rows: int) -> Floats:
        """Return the root mean square of a block's coefficient, where that is largest; else 0."""
        terms = self.terms.only(self.terms.row != OBJECTIVE)
        some = self.amounts[:: 1 + len(self.amounts) // SAMPLED_BLOCKS]
        places, place = np.unique(np.column_stack(terms[:4]), axis=0, return_inverse=True)
        weights = np.zeros((len(places), some.shape[1]))
        weights[place.ravel(), terms.attribute] = terms.weight
        products = np.einsum("bas,bcs->sac", some, some) / len(some)
        squares = np.zeros(n_rows)
        square = np.einsum("pa,pac,pc->p", weights, products[places[:, 2]], weights)
        np.maximum.at(squares, places[:, 0], square)
        return np.sqrt(squares)

    def _added(self, terms: RoutedTerms, schedule: Schedule) -> Floats:
        """Return what a schedule puts into each term."""
        periods, places = len(self.discount) + 1, self.value.shape[1]
        totals = np.zeros((self.n_scenarios, self.amounts.shape[1], periods * places))
        first = schedule.assignment.astype(np.int64) * places
        for attribute in np.unique(terms.attribute):
            for s, amount in enumerate(np.ascontiguousarray(self.amounts[:, attribute].T)):
                totals[s, attribute] = np.bincount(
                    first + schedule.destination[:, s], amount, totals.shape[2]
                )
        slot = terms.period * places + terms.destination
        added: Floats = terms.weight * totals[terms.scenario, terms.attribute, slot]
        return added
