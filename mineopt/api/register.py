"""`mineopt.register`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mineopt.mine.mine import Mine
from mineopt.models.formulation import with_preparation, with_rules
from mineopt.models.registry import BUILT_IN, FORMULATIONS, load_plugins
from mineopt.runtime.errors import InputError, check_choice


def register(
    name: str,
    base: str,
    *,
    prepare: Callable[[Mine], Mine] | None = None,
    rules: Callable[[Any, Mine], object] | None = None,
    summary: str | None = None,
) -> None:
    """Add a formulation, which every function then takes by its name.

    Parameters
    ----------
    name
        Not that of a built-in one. Registering a name again replaces it.
    base
        The formulation to start from.
    prepare
        Takes the mine and returns a changed one, as `with_limit` does. With this alone, the
        formulation keeps the base's methods and runs at full size.
    rules
        Takes the base's Pyomo model and the mine, and changes the model in place: constraints,
        variables, the objective. Every method honours them, at full size.
    summary
        One line about it.

    Returns
    -------
    None
        The formulation holds for the rest of the process.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> import pyomo.environ as pyo
    >>> def slow_start(model, mine):
    ...     model.slow_start = pyo.Constraint(expr=model.total_mined[1, 1] <= 3000)
    >>> mineopt.register("slow-start", "conventional", rules=slow_start)
    >>> mineopt.bound(study, "slow-start").bound < mineopt.bound(study, "conventional").bound
    True
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a formulation needs a name, not {name!r}")
    if any(name == each.name for each in BUILT_IN):
        raise InputError(f"'{name}' is a built-in formulation; choose another name")
    if base not in FORMULATIONS:
        load_plugins()
    check_choice("formulation", base, FORMULATIONS)
    for what, function in (("prepare", prepare), ("rules", rules)):
        if function is not None and not callable(function):
            raise InputError(f"{name}: {what} must be a function, not {type(function).__name__}")
    parent = FORMULATIONS[base]
    made = replace(
        parent, name=name, summary=summary or f"Based on {base}", base=parent.base or base
    )
    made = with_preparation(made, prepare) if prepare else made
    FORMULATIONS[name] = with_rules(made, rules) if rules else made
