"""Tracked stockpiles: their costs as a cash stream, their limits as side rows and flags."""

import math
from dataclasses import replace

import numpy as np

from mineopt.core.problem import Problem
from mineopt.core.settings import Limit, Stockpile, Stockpiles
from mineopt.core.study import Study
from mineopt.models.arrays.builder import ProblemBuilder
from mineopt.models.arrays.targets import ScenarioRows
from mineopt.models.piles import most_blocks
from mineopt.models.prohibitive import held_pile, loss_ceiling


def with_rehandling(problem: Problem, study: Study) -> Problem:
    """A block's value is discounted to its processing. Its tonnes, a new stream, pay the rest."""
    mined, destination, processed = problem.options
    ceiling = loss_ceiling(study)
    piles = [held_pile(ceiling, study, study.piles.get(d, Stockpile())) for d in study.destinations]
    cost, reclaim = np.array([(pile.cost, pile.reclaim_cost) for pile in piles])[destination].T
    mining = study.settings.mining.cost
    rate = study.discount[processed] * (mining - reclaim) - study.discount[mined] * (mining + cost)
    return replace(
        problem,
        cash=np.column_stack([problem.cash, study.tonnes.mean(axis=1)]),
        discount=np.column_stack([problem.discount, rate * (processed > mined)]),
    )


def add_pile_capacities(builder: ProblemBuilder, study: Study) -> None:
    rows, (mined, destination, processed) = ScenarioRows(builder, study), builder.options
    for d, name in enumerate(study.destinations):
        if name not in study.piles or (capacity := study.piles[name].capacity) is None:
            continue
        tonnes = rows.attributes("tonnes", lambda: study.tonnes)
        for t in range(study.n_periods - 1):
            waiting = np.flatnonzero((destination == d) & (mined <= t) & (t < processed)).tolist()
            key = f"destinations.{name}.stockpile.capacity"
            rows.add(key, Limit(max=capacity), t, dict.fromkeys(waiting, tonnes))


def add_pile_counts(builder: ProblemBuilder, study: Study) -> None:
    """`max_open` and `max_total`, unless the study's `stays` already keep within them."""
    limits = study.settings.stockpiles or Stockpiles()
    if study.stays is not None or not (limits.max_open or limits.max_total):
        return
    piles: dict[tuple[int, int], dict[int, int]] = {}
    for option, (mined, d, processed) in enumerate(np.transpose(builder.options).tolist()):
        if processed > mined:
            piles.setdefault((d, processed), {})[mined] = option
    names, one = list(study.destinations), builder.add_attribute(np.ones(study.n_blocks))

    def at_most(most: float, key: str = "", period: int = -1) -> int:
        return builder.add_row(key, period, {}, (-math.inf, most))

    def opens(d: int, processed: int, options: dict[int, int]) -> dict[int, float]:
        """The row that lets blocks take these options only under a flag, with its big-M."""
        row = builder.add_row("", -1, dict.fromkeys(options.values(), one), (-math.inf, 0))
        return {row: -most_blocks(study, names[d], list(options), processed)}

    if limits.max_open:
        counts = [
            at_most(limits.max_open, "stockpiles.max_open", t) for t in range(study.n_periods)
        ]
        for (d, processed), options in piles.items():
            earlier: dict[int, float] = {}
            for mined, option in options.items():
                stays_open = at_most(0) if mined + 1 in options else None
                later = {} if stays_open is None else {stays_open: 1.0}
                builder.add_column(
                    0,
                    1,
                    opens(d, processed, {mined: option}) | {counts[mined]: 1} | earlier | later,
                )
                earlier = dict.fromkeys(later, -1.0)
    if limits.max_total:
        total = at_most(limits.max_total, "stockpiles.max_total")
        for (d, processed), options in piles.items():
            builder.add_column(0, 1, opens(d, processed, options) | {total: 1})
