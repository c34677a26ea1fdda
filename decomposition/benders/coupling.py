"""Making every row over the routing local to one period and scenario, as Benders cuts need.

A ramp on a plant's feed, or a CVaR, sums the routings of several periods. Each of its sums becomes
an extra column, which the master sets as a target, and which that routing then has to meet.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mineopt.problem.constraints import Columns
from mineopt.problem.problem import Problem
from mineopt.problem.second_stage import RoutedTerms, SecondStage
from mineopt.problem.two_stage import TwoStage
from mineopt.runtime.arrays import Floats


def localised(problem: Problem) -> Problem:
    """Return the same LP with only local rows, by further rows and columns after its own."""
    two_stage, stage, rows = TwoStage(problem), problem.second_stage, problem.rows
    assert stage
    coupled = np.append(two_stage.routed & ~two_stage.local, False)[stage.terms.row]
    if not coupled.any():
        return problem
    sums = defaultdict(list)
    for row, t, s, d, attribute, weight in zip(
        *(p.tolist() for p in stage.terms.only(coupled)), strict=True
    ):
        sums[row, t, s].append((d, attribute, weight))

    targets: dict[tuple[Any, ...], int] = {}
    entries = []
    for (row, t, s), parts in sums.items():
        scale = min(parts)[2]
        terms_key = tuple(
            (d, attribute, float(f"{weight / scale:.12e}"))
            for d, attribute, weight in sorted(parts)
        )
        entries.append((row, targets.setdefault((t, s, terms_key), len(targets)), scale))
    row, target = (np.array(part) for part in list(zip(*entries, strict=True))[:2])
    scale, count = np.array([each[2] for each in entries]), len(targets)
    # A routing need only stay on that side of its target on which some row has a limit.
    capped, floored = np.zeros((2, count), dtype=bool)
    for limit, sign in ((rows.upper, 1), (rows.lower, -1)):
        binds = np.isfinite(limit[row])
        capped[target[binds & (sign * scale > 0)]] = floored[target[binds & (sign * scale < 0)]] = (
            True
        )

    added = [
        (problem.n_rows + n, t, s, *part)
        for (t, s, terms_key), n in targets.items()
        for part in terms_key
    ]
    new = RoutedTerms(*map(np.array, zip(*added, strict=True)))
    terms = RoutedTerms._make(map(np.append, stage.terms.only(~coupled), new))
    stage, n_rows = stage._replace(terms=terms), problem.n_rows + count
    row_unit = stage.row_unit(n_rows)[problem.n_rows :]
    row_unit[row_unit == 0] = 1
    at = np.append(row, problem.n_rows + np.arange(count)), np.append(target, np.arange(count))
    matrix = sparse.csr_array((np.append(scale, -np.ones(count)), at), (n_rows, count))
    columns = Columns.continuous(
        np.zeros(count), *_reach(stage, new, problem.n_rows, count), matrix
    )
    return replace(
        problem,
        rows=rows.with_more(np.where(floored, 0, -np.inf), np.where(capped, 0, np.inf)),
        columns=columns.in_units(row_unit * math.sqrt(problem.n_blocks)).after(problem.columns),
        second_stage=stage,
        least_unit=np.append(problem.row_unit, row_unit),
    )


def _reach(stage: SecondStage, terms: RoutedTerms, first: int, count: int) -> tuple[Floats, Floats]:
    """Return a lower and an upper bound on each target's sum."""
    at = terms.attribute, terms.scenario
    ends = [
        terms.weight * part(stage.amounts, 0).sum(axis=0)[at] for part in (np.minimum, np.maximum)
    ]
    lower, upper = (
        np.bincount(terms.row - first, part(*ends), count) for part in (np.minimum, np.maximum)
    )
    return lower.astype(float), upper.astype(float)
