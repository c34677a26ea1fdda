"""`mineopt.build`."""

from typing import Any

import pyomo.environ  # noqa: F401  # registers the writers and the solvers for the model

from mineopt.api.common.formulations import GivenRules, formulate, model_of
from mineopt.api.common.options import Source
from mineopt.models.formulation import ENCODINGS
from mineopt.runtime.errors import check_choice


def build(
    mine: Source, formulation: str | None = None, *, encoding: str = "by", rules: GivenRules = None
) -> Any:
    """Build a formulation as an ordinary Pyomo model.

    Parameters
    ----------
    mine, formulation, rules
        As for `solve`.
    encoding
        `by` for variables that mean "by this period", `at` for "in this period".

    Returns
    -------
    pyomo.environ.ConcreteModel
        In either encoding it has `mined_at` and `mined_by` over (block, period), `sent_at` over
        (block, destination, period) and the scenario where that matters, `npv`, `penalty` and
        `objective`, and the totals that rules are written over. For `period-by-period` it is the
        first period's model.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> model = mineopt.build(study, "conventional")
    >>> len(model.mined_at) == len(model.blocks) * len(model.periods)
    True
    """
    check_choice("encoding", encoding, ENCODINGS)
    mine, chosen = formulate(mine, formulation, rules)
    # The user may yet edit the model, so no bound may rest on its limits or its cash.
    return model_of(chosen.prepare(mine).altered(implied_bounds=False), chosen, encoding)
