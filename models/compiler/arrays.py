"""Compiling a model over totals to the array problem."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from mineopt.mine.labels import has_coordinates
from mineopt.mine.minability import geometry_keys, sequenced
from mineopt.mine.mine import Mine
from mineopt.mine.routes import keep_best
from mineopt.models.compiler.attributes import streams_of, terms_of
from mineopt.models.compiler.block_rows import as_precedence, summed_choices
from mineopt.models.compiler.matrix import Matrix
from mineopt.models.compiler.mixing import with_mixing
from mineopt.models.compiler.second_stage import compile_second_stage
from mineopt.models.compiler.side_constraints import as_side_constraints, merge_twins, search_order
from mineopt.models.compiler.sums import Sums, Translator
from mineopt.models.prohibitive import held_to, loss_ceiling
from mineopt.problem.constraints import Columns, Entries, SideConstraints
from mineopt.problem.extra_columns import find_units, price_misses
from mineopt.problem.overflow import Overflow
from mineopt.problem.problem import Assignments, Problem
from mineopt.problem.reblocking import LEAST_REBLOCKED
from mineopt.runtime.arrays import Ints

ROWS = ("plant_capacity", "pile_supply", "pile_balance", "pile_capacity")
FLOWS = ("pile_in", "pile_out", "pile_held")
COEFFICIENTS = 8
"""How many coefficients a pile's three flows have in one period and scenario."""


def compile_arrays(model: Any, matrix: Matrix, mine: Mine) -> Problem:
    """Compile a model, with the sinking rate and the phases as arcs. Widths are left out.

    With piles or divided outputs, it is the relaxation in which each block is traced.
    """
    problem = _compiled(model, matrix, mine)
    if mine.n_blocks >= LEAST_REBLOCKED and has_coordinates(mine) and mine.cells.is_compact:
        problem = replace(problem, place=mine.cells.place.clip(0))
    return (
        problem.with_nodes(sequenced(mine, problem.precedence)) if geometry_keys(mine) else problem
    )


def _compiled(model: Any, matrix: Matrix, mine: Mine) -> Problem:
    """Compile a model's rows and variables.

    A row between two blocks becomes an arc where it can, and a row on one block a release. Any
    other row becomes a side constraint, and a variable that is no total an extra column. A column
    that only buys room in one row, as a deviation does, becomes that row's price.
    """
    linear, variables, constraints, _ = matrix
    program, translator = linear.program, Translator(model, mine, variables)
    precedence, taken = as_precedence(matrix, mine)
    chosen, summed, limits = summed_choices(matrix, translator.is_block, np.flatnonzero(~taken))
    rows = as_side_constraints(linear, chosen).followed_by(limits)
    body = sparse.vstack([program.matrix[chosen], summed, [program.value]], format="csr")
    sums, count = translator.sums(body), len(rows.lower)
    objective, sums = sums.rows(np.array([count])), sums.rows(np.arange(count))

    extra = translator.is_extra
    assert program.integer is not None
    value, lower, upper = (part[extra] for part in (program.value, program.lower, program.upper))
    columns = Columns(value, lower, upper, sums.extra, program.integer[extra])
    rows, priced = price_misses(rows, columns, extra[extra])
    columns = columns.only(~priced)
    rows, first = merge_twins(rows, sparse.hstack([*sums[:3], columns.matrix], format="csr"))
    order = search_order(rows, sums, translator)
    order = order[first[order] == order]
    problem = _problem(mine, translator, rows.only(order), sums.rows(order), objective)
    problem = replace(problem, constant=program.offset, precedence=precedence)
    if not len(columns.value):
        return with_mixing(_without_prohibitive(problem, mine), mine, [])

    columns = columns._replace(matrix=columns.matrix[order])
    row_unit, unit = find_units(columns, problem.block_unit, math.sqrt(mine.n_blocks))
    number = np.empty(count, np.int64)
    number[order] = np.arange(len(order))
    place = {id(constraints[row]): at for row, at in zip(chosen, number[first], strict=False)}
    kept = np.flatnonzero(extra)[~priced]
    place |= {id(variables[column]): at for at, column in enumerate(kept)}
    problem = replace(
        problem,
        columns=columns.in_units(unit),
        overflow=find_overflow(model, mine, problem.rows, columns, place),
        least_unit=row_unit,
    )
    shares = [
        (variables[column].index(), at, unit[at])
        for at, column in enumerate(kept)
        if variables[column].parent_component() is vars(model).get("share")
    ]
    return with_mixing(_without_prohibitive(problem, mine), mine, shares)


def _problem(
    mine: Mine, translator: Translator, rows: SideConstraints, sums: Sums, objective: Sums
) -> Problem:
    assignments, count = translator.assignments, translator.count
    for route in translator.routes:
        periods, first = np.arange(mine.n_periods), list(mine.destinations).index(route[0])
        assignments = Assignments(
            *np.hstack([assignments, [periods, 0 * periods + first, periods]])
        )
    second_stage = None
    if mine.policy.two_stage:
        second_stage = compile_second_stage(mine, translator, sums.routed, objective.routed)
        values = second_stage.value.max(axis=1).mean(axis=1, keepdims=True)
    else:
        values = mine.best_routing()[0][:, None] if mine.policy.by_scenario else mine.peak_values
        values = held_to(loss_ceiling(mine), values)
    cash, discount = streams_of(translator.table, objective.totals, assignments, values)
    terms, attributes = terms_of(translator.table, sums.totals, count, mine.n_blocks)
    single = sums.blocks.tocsc().tocoo()  # sorted by block
    block, assignment = np.divmod(single.col.astype(np.int64), count)
    allowed = np.ones(values.shape, bool) if mine.policy.by_scenario else mine.allowed
    if mine.follows_prices and not mine.policy.by_scenario:
        allowed = keep_best(mine.values, allowed)
    return Problem(
        precedence=mine.precedence,
        assignments=assignments,
        allowed=np.ascontiguousarray(allowed),
        cash=cash,
        discount=discount,
        factor=mine.discount,
        attributes=attributes,
        rows=rows,
        terms=terms,
        entries=Entries(block, assignment, single.row.astype(np.int64), single.data),
        second_stage=second_stage,
    )


def _without_prohibitive(problem: Problem, mine: Mine) -> Problem:
    """Drop the choices with a prohibitive loss, if mining nothing keeps the hard limits.

    A small part of such a choice might, so a mine that splits blocks keeps them all.
    """
    ceiling, idle = loss_ceiling(mine), np.zeros(problem.n_rows)
    if math.isinf(ceiling) or mine.policy.by_scenario or mine.splits or mine.follows_prices:
        return problem
    if columns := problem.columns:
        idle += columns.matrix @ np.clip(0, columns.lower, columns.upper)
    if problem.rows.violation(idle).any():
        return problem
    return replace(problem, allowed=problem.allowed & (mine.peak_values > -ceiling))


def find_overflow(
    model: Any, mine: Mine, rows: SideConstraints, columns: Columns, place: Mapping[int, int]
) -> Overflow | None:
    """Recognise the piles, unless their flows stand in more than their own four constraints.

    `place` has the number of each row and column, by the `id` of its Pyomo object.
    """
    if mine.policy.piles != "pooled" or not mine.piles:
        return None
    index = list(product(mine.piles, model.periods, model.scenarios))
    shape = (len(mine.piles), mine.n_periods, mine.n_scenarios)

    def numbers(name: str) -> Ints:
        members = model.component(name) or {}
        return np.reshape(
            [place.get(id(members[at]), -1) if at in members else -1 for at in index], shape
        )

    own_rows, flows = (np.array([numbers(name) for name in names]) for names in (ROWS, FLOWS))
    if min(own_rows.min(), flows.min()) < 0 or (np.diff(own_rows, axis=-1) != 1).any():
        return None
    appearances = columns.matrix[:, flows.ravel()].nnz
    last_periods = shape[0] * shape[2]
    if appearances != COEFFICIENTS * len(index) - last_periods or columns.value[flows[2]].any():
        return None
    feed, supply, balance, room = own_rows[..., 0]
    return Overflow(
        feed,
        supply,
        balance,
        room,
        capacity=rows.upper[own_rows[0]],
        opening=rows.lower[own_rows[2, :, 0]],
        stocking=-columns.value[flows[0]],
        reclaiming=columns.value[flows[1]],
        flows=flows.ravel(),
        unit=float(np.sqrt(np.mean(mine.tonnes**2))) or 1.0,
    )
