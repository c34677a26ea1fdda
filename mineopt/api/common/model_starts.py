"""The forms in which a user may give a linear model's start."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mineopt.backends import Backend
from mineopt.backends.linear import LinearModel
from mineopt.backends.verification import broken_part
from mineopt.io.tables.formulas import unguard_text
from mineopt.io.tables.side_tables import read_side_table
from mineopt.mine.settings import Blocks
from mineopt.models.compiler.fixed import WHOLE
from mineopt.results.result import Result
from mineopt.runtime.arrays import Floats
from mineopt.runtime.errors import InputError, hint
from mineopt.runtime.run import Run

COMPLETING_SHARE = 0.25
"""The most of a limit that goes into completing a start."""


def start_of(
    given: Any, model: LinearModel, variables: list[Any], backend: Backend, run: Run
) -> Floats | None:
    """Return a feasible solution with the values given, or failing that with their integers."""
    if given is None or given is False:
        return None
    program, x = model.program, _levels(given, model, variables)
    if np.isnan(x).all():
        raise InputError(f"{model.origin}: the start gives no variable a value")
    whole = np.zeros(len(x), dtype=bool) if program.integer is None else program.integer
    x = np.where(whole & (np.abs(x - x.round()) <= WHOLE), x.round(), x)
    if not (broken := broken_part(program, x)):
        return x
    held = np.where(whole, x, np.nan)
    lower, upper = np.fmax(program.lower, held), np.fmin(program.upper, held)
    rest = replace(model, program=replace(program, lower=lower, upper=upper))
    run.progress.report("start")
    outcome = rest.solve(backend, run.clock.share(COMPLETING_SHARE), run.gap)
    if outcome.x is not None:
        return outcome.x
    if outcome.status.cut_short:
        raise InputError(f"{model.origin}: time ran out before the start was completed")
    kind, at = broken
    cause = {
        "row": lambda: f"it breaks {model.label(at)[0] or f'row {at + 1}'}",
        "bounds": lambda: f"{model.column_name(at)} is outside its bounds",
        "integer": lambda: f"{model.column_name(at)} is not whole",
    }[kind]()
    cause = "no values of the other variables complete it" if np.isnan(x).any() else cause
    raise InputError(f"{model.origin}: the start is not feasible: {cause}")


def _levels(given: Any, model: LinearModel, variables: list[Any]) -> Floats:
    """Return each variable's value, or NaN where none is given."""
    if given is True:
        if not variables:
            raise InputError(f"{model.origin}: a file has no values; start from a solution.csv")
        return np.array([each.value for each in variables], dtype=float)
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        sheet = read_side_table(
            path / "solution.csv" if path.is_dir() else path, Blocks(), ["variable"]
        )
        names = [unguard_text(name) for name in sheet.texts("variable", "a start")]
        levels, place = sheet.numbers("value", "a start"), sheet.at
    elif isinstance(known := given.variables if isinstance(given, Result) else given, Mapping):
        names, levels, place = (
            list(known),
            np.array([*known.values()], float),
            lambda row: "the start",
        )
    else:
        raise InputError(f"expected True, a result or a solution.csv, not {type(given).__name__}")
    x = np.full(len(model.program.value), np.nan)
    column = {model.column_name(at): at for at in range(len(x))}
    for row, (name, level) in enumerate(zip(names, levels.tolist(), strict=True)):
        if name not in column:
            close = hint(name, list(column)[:10_000])
            raise InputError(f"{place(row)}: the model uses no variable '{name}'; {close}")
        if not np.isnan(x[column[name]]) and x[column[name]] != level:
            raise InputError(f"{place(row)}: gives '{name}' a second value")
        x[column[name]] = level
    return x
