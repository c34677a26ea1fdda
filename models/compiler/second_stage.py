"""The totals that depend on each scenario's routing, as the second stage of an array problem."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from mineopt.mine.mine import Mine
from mineopt.models.compiler.sums import Translator
from mineopt.models.components.parameters import Attribute
from mineopt.models.components.totals import Flow
from mineopt.problem.second_stage import BARRED, OBJECTIVE, RoutedTerms, SecondStage
from mineopt.runtime.arrays import Floats, Ints

CANCELLED = 1e-12
"""What is left of a weight from which an equal one is taken, as a share of it."""


def compile_second_stage(
    mine: Mine, translator: Translator, rows: sparse.csr_array, objective: sparse.csr_array
) -> SecondStage:
    """Compile the `rows` and the `objective`, which are over the translator's `routed_totals`."""
    totals, names = translator.routed_totals, list(mine.destinations)
    at = [(f.period - 1, (f.scenario or 1) - 1, names.index(str(f.destination))) for _, f in totals]
    period, scenario, destination = np.array(at, np.int64).reshape(-1, 3).T
    is_value = np.array(
        [summed.key == ("block_value", flow.destination, flow.scenario) for summed, flow in totals],
        bool,
    )
    value = np.empty((mine.n_blocks, len(names), mine.n_scenarios))
    for s, d in np.ndindex(mine.n_scenarios, len(names)):
        summed = translator.model.block_value(names[d], s + 1).make()
        value[:, d, s] = np.where(mine.routes[:, s, d], summed, BARRED)

    # The objective is mostly the blocks' values at one weight a period. The rest becomes terms.
    weight, discount = objective.toarray()[0], mine.discount / mine.n_scenarios
    if (usual := np.median((weight / discount[period])[is_value])) > 0:
        discount = usual * discount
    weight -= is_value * discount[period]
    weight[is_value & (np.abs(weight) <= CANCELLED * discount[period])] = 0
    entries = sparse.vstack([[weight], rows], format="coo")
    entries.eliminate_zeros()

    attribute, amounts = _stacked(mine, totals, np.unique(entries.col), scenario)
    column = entries.col
    terms = RoutedTerms(
        entries.row.astype(np.int64) + OBJECTIVE,
        period[column],
        scenario[column],
        destination[column],
        attribute[column],
        entries.data,
    )
    return SecondStage(value, discount, amounts, terms)


def _stacked(
    mine: Mine, totals: Sequence[tuple[Attribute, Flow]], used: Ints, scenario: Ints
) -> tuple[Ints, Floats]:
    """Number each total's attribute within its scenario, and stack the attributes."""
    slots: list[dict[Hashable, Attribute | None]] = [
        {("block_tonnes", s): None} for s in range(1, mine.n_scenarios + 1)
    ]
    number = np.zeros(len(totals), np.int64)
    for column in used.tolist():
        taken, attribute = slots[scenario[column]], totals[column][0]
        taken.setdefault(attribute.key, attribute)
        number[column] = list(taken).index(attribute.key)
    amounts = np.zeros((mine.n_blocks, max(map(len, slots)), mine.n_scenarios))
    amounts[:, 0] = mine.tonnes
    for s, taken in enumerate(slots):
        for slot, each in enumerate(taken.values()):
            if each:
                amounts[:, slot, s] = each.make()
    return number, amounts
