"""SOS constraints, as `Piecewise` makes by default, restated with binaries for every backend."""

from typing import Any

import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from mineopt.runtime.errors import InputError


def replace_special_ordered_sets(model: Any) -> None:
    """Let binaries choose which member of each set, or which two neighbours, may differ from 0."""
    sets = list(model.component_data_objects(pyo.SOSConstraint, active=True))
    if not sets:
        return
    model.ordered_sets = pyo.Block(range(len(sets)))
    for block, each in zip(model.ordered_sets.values(), sets, strict=True):
        members = [variable for variable, _ in sorted(each.get_items(), key=lambda pair: pair[1])]
        starts = range(max(len(members) - each.level + 1, 1))
        block.starts_at = pyo.Var(starts, within=pyo.Binary, initialize=0)
        block.rows = pyo.ConstraintList()
        block.rows.add(sum(block.starts_at.values()) == 1)
        for place, variable in enumerate(members):
            chosen = sum(block.starts_at[at] for at in starts if 0 <= place - at < each.level)
            lower, upper = _range(variable, each)
            block.rows.add(variable <= max(upper, 0) * chosen)
            if lower < 0:
                block.rows.add(variable >= lower * chosen)
        each.deactivate()


def _range(variable: Any, owner: Any) -> tuple[float, float]:
    """Return a member's bounds. An upper one may come from a sum of weights beside its set."""
    lower, upper = variable.bounds
    rows = owner.parent_block().component_data_objects(pyo.Constraint, True, descend_into=False)
    for row in rows if upper is None else ():
        form = generate_standard_repn(row.body, quadratic=False)
        terms = list(zip(form.linear_coefs, form.linear_vars, strict=True))
        plain = form.is_linear() and all(a > 0 and v.has_lb() and v.lb >= 0 for a, v in terms)
        for weight in (a for a, v in terms if v is variable and plain and row.has_ub()):
            upper = (row.ub - form.constant) / weight
    if lower is None or upper is None:
        raise InputError(f"{owner.name}: its variable {variable.name} needs both of its bounds")
    return lower, upper
