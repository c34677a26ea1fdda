"""Reading LP and MPS files. HiGHS does that, whichever backend is to solve them."""

import math
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from mineopt.backends import dialects
from mineopt.backends.contract import SMALLEST, Program
from mineopt.backends.linear import LinearModel
from mineopt.runtime.errors import InputError

WHOLE = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
LOST = re.compile(
    r"ignored|not defined|duplicate|same name|not supported|fixed format", re.IGNORECASE
)
"""The warnings after which HiGHS holds something other than what the file says."""
HARMLESS = re.compile(r"ignored 0 duplicate values and \d+ fractional integer bounds")
"""A warning after which HiGHS keeps the bounds, such as 1e30 for an integer's absent one."""
LEFT_CONSTANT = re.compile(r"--> .*:(\d+):(\d+)\s[\s\S]*this constant is ignored")


def read_plain(text: bytes, kind: str, origin: str) -> LinearModel:
    """Read the text of an `.lp` or `.mps` file. Messages name `origin`."""
    text, maximises = (
        (dialects.readable_lp(text), False) if kind == ".lp" else dialects.mps_sense(text)
    )
    solver, causes = _read(text, kind, origin)
    while places := {(int(m[1]), int(m[2])) for m in map(LEFT_CONSTANT.search, causes) if m}:
        text, before = dialects.with_constants_as_terms(text, places), text
        if text == before:
            break
        solver, causes = _read(text, kind, origin)
    if causes:
        cause = dialects.original_names(" ".join(causes[0].split()[1:]))
        raise InputError(
            f"{origin}: cannot be read as an {kind[1:].upper()} file" + f": {cause}" * bool(cause)
        )
    if dialects.ONE in text:
        solver.changeColBounds(solver.getColByName(dialects.ONE.decode())[1], 1, 1)
    if solver.getHessianNumNz():
        raise InputError(f"{origin}: the objective is quadratic; only linear models have a bound")
    model = solver.getLp()
    if not model.num_col_:
        raise InputError(f"{origin}: holds no variables")
    kinds = model.integrality_
    if any(kind not in WHOLE for kind in kinds):
        raise InputError(f"{origin}: has semi-continuous variables, which are not supported")

    minimises = model.sense_ == highspy.ObjSense.kMinimize and not maximises
    sign, entries, names = -1 if minimises else 1, model.a_matrix_, model.row_names_
    by_column = sparse.csc_array(
        (entries.value_, entries.index_, entries.start_), (model.num_row_, model.num_col_)
    )
    program = Program(
        sign * np.array(model.col_cost_),
        by_column.tocsr(),
        np.array(model.row_lower_, dtype=float),
        np.array(model.row_upper_, dtype=float),
        np.array(model.col_lower_, dtype=float),
        np.array(model.col_upper_, dtype=float),
        integer=np.array([kind == WHOLE[1] for kind in kinds]) if kinds else None,
        offset=sign * model.offset_,
    )

    def row_name(row: int) -> str:
        return dialects.original_names(names[row]) if names else f"row {row + 1}"

    columns = model.col_names_

    def column_name(column: int) -> str:
        return dialects.original_names(columns[column]) if columns else f"column {column + 1}"

    return LinearModel(origin, program, minimises, row_name, column_name)


def _read(text: bytes, kind: str, origin: str) -> tuple[Any, list[str]]:
    """Return a solver that holds the model, and any reasons why it is not the file's model."""
    solver, messages = _listening()
    with TemporaryDirectory() as folder:
        (path := Path(folder, f"model{kind}")).write_bytes(text)
        failed = solver.readModel(str(path)) == highspy.HighsStatus.kError
    causes = [
        each.replace(str(path), origin)
        for each in messages
        if each.startswith("ERROR") or (LOST.search(each) and not HARMLESS.search(each))
    ]
    return solver, causes or [""] * failed


def _listening() -> tuple[Any, list[str]]:
    """Return a solver that prints nothing, and the list that collects its warnings and errors."""
    solver, messages = highspy.Highs(), []
    solver.setOptionValue("log_to_console", False)
    solver.setOptionValue("small_matrix_value", SMALLEST)
    solver.setOptionValue("large_matrix_value", math.inf)
    solver.setOptionValue("infinite_cost", math.inf)

    def note(event: Any) -> None:
        if event.message.startswith(("WARNING", "ERROR")):
            messages.append(event.message.strip())

    solver.cbLogging.subscribe(note)
    return solver, messages
