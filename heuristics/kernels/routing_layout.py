"""A problem's second stage as the search kernels read it."""

from typing import NamedTuple

import numpy as np

from mineopt.problem.second_stage import BARRED, OBJECTIVE, SecondStage
from mineopt.runtime.arrays import Bools, Floats, Ints

EACH, SUMMED, EARNED = range(3)
"""A feed goes into a row for `EACH` scenario, is `SUMMED` into one row, or is `EARNED` as cash."""


class RoutingLayout(NamedTuple):
    """A feed is what a block adds, in each scenario, to some rows if it takes one destination."""

    value: Floats
    discount: Floats
    """By period, and 0 for the blocks that stay in the ground."""
    amounts: Floats
    ever_admissible: Bools
    """Blocks x destinations: in any scenario."""
    first_feed: Ints
    """By (period, destination), flattened: its run of `feeds`."""
    feeds: Ints
    """For each: its kind, its first row, its band, and the two ends of its run of terms."""
    attributes: Ints
    """By term."""
    weights: Floats
    """Terms x scenarios."""


def continues_scenarios(stage: SecondStage, n_rows: int) -> Bools:
    """Which rows sum one scenario's routing, and follow the row of the scenario before."""
    scenario = _sole_scenario(stage, n_rows)
    continues: Bools = (scenario > 0) & (np.roll(scenario, 1) == scenario - 1)
    return continues


def lay_out_routing(stage: SecondStage, band: Ints) -> RoutingLayout:
    """`band` is each row's."""
    terms, (_, places, scenarios) = stage.terms, stage.value.shape
    scenario, first = _sole_scenario(stage, len(band)), np.arange(len(band))
    kind = np.full(len(band), SUMMED)
    for top in np.flatnonzero(scenario == 0):
        run = slice(top, top + scenarios)
        if np.array_equal(scenario[run], np.arange(scenarios)) and not np.ptp(band[run]):
            kind[run], first[run] = EACH, top
    # The objective's row is the last.
    kind, first, band = np.append(kind, EARNED), np.append(first, len(band)), np.append(band, 0)
    keys = [terms.period * places + terms.destination, first[terms.row], terms.attribute]
    own, term = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
    weights = np.zeros((len(own), scenarios))
    weights[term.ravel(), terms.scenario] = terms.weight
    feeds, start = np.unique(own[:, :2], axis=0, return_index=True)
    row, stop = feeds[:, 1], np.append(start, len(own))[1:]
    return RoutingLayout(
        stage.value,
        np.append(stage.discount, 0),
        stage.amounts,
        np.any(stage.value > BARRED, axis=2),
        np.searchsorted(feeds[:, 0], np.arange((len(stage.discount) + 1) * places + 1)),
        np.column_stack([kind[row], row, band[row], start, stop]).astype(np.uint64),
        own[:, 2].astype(np.uint64),
        weights,
    )


def _sole_scenario(stage: SecondStage, n_rows: int) -> Ints:
    """By row: the one scenario whose routing enters it; -1 if there is none, or several."""
    terms = stage.terms.only(stage.terms.row != OBJECTIVE)
    scenario = np.full(n_rows, -1)
    scenario[terms.row] = terms.scenario
    scenario[terms.row[scenario[terms.row] != terms.scenario]] = -1
    return scenario
