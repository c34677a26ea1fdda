"""What groups of blocks earn and use in each period, if each block keeps its destinations."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mineopt.problem.problem import Problem, totals_by
from mineopt.problem.schedule import Schedule
from mineopt.problem.second_stage import OBJECTIVE, SecondStage
from mineopt.runtime.arrays import Floats, Ints


class RoutedGroups(NamedTuple):
    worth: Floats
    """The discounted cash over groups x periods."""
    rows: Ints
    """The side constraints that each period adds to, over periods x slots.

    A slot that is not needed has the number after the last row's.
    """
    load: Floats
    """What each group adds to them, over groups x periods x slots."""

    @classmethod
    def of(cls, problem: Problem, group: Ints, routing: Schedule) -> "RoutedGroups":
        """Sum the blocks of each group, at the destinations that `at_periods` gives them."""
        count, places, periods = int(group.max()) + 1, problem.allowed.shape[1], problem.n_periods
        destination = _destinations(problem, routing)
        cash, amounts = (
            totals_by(group * places + destination, count * places, table).reshape(count, -1)
            for table in (problem.cash, problem.attributes)
        )
        direct = problem.first_assignment[:-1, None] + np.arange(places)
        worth = cash @ problem.discount[direct].reshape(periods, -1).T
        (period, place, processed), entries = problem.assignments, problem.entries
        taken, row, attribute, weight = problem.terms.only(
            (period == processed)[problem.terms.assignment]
        )
        terms = _Terms(
            period[taken], row, place[taken] * problem.attributes.shape[1] + attribute, weight
        )
        if stage := problem.second_stage:
            earned, routed, more = _second_stage(stage, group, _by_scenario(problem, routing))
            more = more._replace(column=more.column + amounts.shape[1])
            worth, amounts = worth + earned, np.c_[amounts, routed]
            terms = _Terms._make(map(np.append, terms, more))
        entries = entries.only(
            entries.assignment == direct[period[entries.assignment], destination[entries.block]]
        )
        when = np.append(terms.period, period[entries.assignment]).astype(np.int64)
        rows, slot = _slots(when, np.append(terms.row, entries.row), periods, problem.n_rows)
        at, shape = (terms.column, slot[: len(terms.row)]), (amounts.shape[1], rows.size)
        load = amounts @ sparse.csr_array((terms.weight, at), shape)
        np.add.at(load, (group[entries.block], slot[len(terms.row) :]), entries.coefficient)
        return cls(worth, rows, np.ascontiguousarray(load).reshape(count, *rows.shape))


class _Terms(NamedTuple):
    """In a period, a group adds `weight` x one `column` of its amounts to a row."""

    period: Ints
    row: Ints
    column: Ints
    weight: Floats


def at_periods(problem: Problem, routing: Schedule, period: Ints) -> Schedule:
    """Mine the blocks in these periods, and send them straight to where `routing` sends them.

    A block that it leaves in the ground goes to its best destination.
    """
    place = (period < problem.n_periods) * _destinations(problem, routing)
    taken = problem.first_assignment[period] + place
    return Schedule(taken, _by_scenario(problem, routing), routing.link_shares)


def _destinations(problem: Problem, routing: Schedule) -> Ints:
    sent = problem.split(routing.assignment).destination
    return np.where(sent < 0, problem.best_destination, sent)


def _by_scenario(problem: Problem, routing: Schedule) -> Ints:
    if not (stage := problem.second_stage):
        return routing.destination
    mined = routing.assignment < problem.n_assignments
    return np.where(mined[:, None], routing.destination, stage.value.argmax(axis=1))


def _second_stage(stage: SecondStage, group: Ints, sent: Ints) -> tuple[Floats, Floats, _Terms]:
    """Return the groups' cash by period, their amounts in each scenario, and the terms on those."""
    count, (_, places, scenarios) = int(group.max()) + 1, stage.value.shape
    value = np.take_along_axis(stage.value, sent[:, None], axis=1)[:, 0].sum(axis=1)
    amounts = np.hstack(
        [
            totals_by(
                group * places + sent[:, s],
                count * places,
                np.ascontiguousarray(stage.amounts[..., s]),
            ).reshape(count, -1)
            for s in range(scenarios)
        ]
    )
    row, period, scenario, place, attribute, weight = stage.terms
    column, paid = (
        (scenario * places + place) * stage.amounts.shape[1] + attribute,
        row == OBJECTIVE,
    )
    shape = amounts.shape[1], len(stage.discount)
    earned = amounts @ sparse.csr_array((weight[paid], (column[paid], period[paid])), shape)
    earned += np.outer(np.bincount(group, value), stage.discount)
    return earned, amounts, _Terms._make(part[~paid] for part in (period, row, column, weight))


def _slots(period: Ints, row: Ints, n_periods: int, n_rows: int) -> tuple[Ints, Ints]:
    """Return the table of each period's rows, and where each of these pairs is in it."""
    pairs, pair = np.unique(period * (n_rows + 1) + row, return_inverse=True)
    period, row = np.divmod(pairs, n_rows + 1)
    slot = np.arange(len(pairs)) - np.searchsorted(period, period)
    rows = np.full((n_periods, slot.max(initial=-1) + 1), n_rows)
    rows[period, slot] = row
    return rows, (period * rows.shape[1] + slot)[pair]
