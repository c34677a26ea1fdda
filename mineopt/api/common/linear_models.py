"""A linear model that comes with no mine: a Pyomo model, or an LP or MPS file."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from mineopt.api.common.checkpoints import Checkpointer
from mineopt.api.common.model_starts import start_of
from mineopt.api.common.options import is_pyomo, refuse_for_a_model, within_work
from mineopt.api.common.provenance import checksum, provenance
from mineopt.api.common.results import history_of, settings_of
from mineopt.backends import Backend, import_backend
from mineopt.backends.linear import LinearModel
from mineopt.backends.settings import without_secrets
from mineopt.decomposition.structure.side_constraints import ordinary_cost
from mineopt.evaluation import Violation
from mineopt.heuristics.linear_model import solve_linear
from mineopt.heuristics.portfolio.method import Auto, AutoOptions
from mineopt.heuristics.portfolio.model_search import objective_of
from mineopt.heuristics.search.found import Found
from mineopt.io.files import kind_of
from mineopt.io.folders import OutputFolder
from mineopt.io.model_files import is_model_file, model_text
from mineopt.mine.settings import Section
from mineopt.mine.settings.validation import validate_options
from mineopt.models.compiler.matrix import compile_model
from mineopt.results.result import Result, with_metadata
from mineopt.results.verdict import judge
from mineopt.runtime.errors import check_choice
from mineopt.runtime.progress import Progress, Update
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import collected

LINEAR_MODEL = "linear model"
"""The name that stands for the formulation in the result of a linear model."""


class ModelFile(NamedTuple):
    """An LP or MPS file with its text, so that it can travel to another machine."""

    path: Path
    text: bytes

    @property
    def name(self) -> str:
        return self.path.name.partition(".")[0]

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "ModelFile":
        return cls(Path(path), model_text(Path(path)))


def is_a_model(source: object) -> bool:
    named = isinstance(source, str | os.PathLike) and is_model_file(Path(source))
    return named or is_pyomo(source) or isinstance(source, ModelFile)


def as_linear(source: Any, run: Run) -> tuple[LinearModel, list[Any]]:
    """Return a model as a matrix, with its variables if it is a Pyomo model."""
    run.progress.report("reading")
    if is_pyomo(source):
        linear, variables, *_ = compile_model(source)
        return linear, variables
    import_backend("highs")
    from mineopt.backends.formats import read_plain

    path, text = source if isinstance(source, ModelFile) else ModelFile.at(source)
    return read_plain(text, kind_of(path), str(path)), []


def dimensions_of(variables: list[Any]) -> dict[str, list[str]]:
    """Name each index of the indexed Pyomo variables after its set, if all those have names."""
    found = {}
    for each in {id(own := v.parent_component()): own for v in variables}.values():
        sets = list(each.index_set().subsets()) if each.is_indexed() else []
        names = [
            one.local_name
            for one in sets
            if one.dimen == 1
            and one.parent_block() is not None
            and one.parent_block().component(one.local_name) is one
        ]
        if sets and len(set(names)) == len(sets):
            found[each.name] = names
    return found


def as_maximised(model: LinearModel, run: Run) -> Run:
    """Return a run whose listener gets a minimisation's figures with their own sign."""

    def relay(update: Update) -> None:
        best, bound = (None if each is None else -each for each in (update.best, update.bound))
        if listener := run.progress.listener:
            listener(update._replace(best=best, bound=bound, minimises=True))

    return replace(run, progress=Progress(run.clock, relay)) if model.minimises else run


def solve_model(
    source: Any,
    method: str,
    options: Mapping[str, Any],
    limits: Mapping[str, float],
    start: Any,
    backend: Backend,
    run: Run,
    out: OutputFolder | None,
) -> Result:
    """Solve a linear model that has no mine. A Pyomo model also gets the solution's values."""
    check_choice("method", method, ("auto", "mip"), "a ready model")
    refuse_for_a_model(
        **{name: options[name] for name in options.keys() - AutoOptions.model_fields}
    )
    chosen = validate_options(
        AutoOptions if method == "auto" else Section, options, f"a ready model by {method}"
    )
    auto = Auto(chosen if isinstance(chosen, AutoOptions) else None)
    model, variables = as_linear(source, run)
    run = as_maximised(model, run)
    figures = *(vars(model.program) | {"matrix": None}).values(), *sparse.find(model.program.matrix)
    origin, asked = (
        provenance(checksum(*figures), backend),
        {**chosen.model_dump(exclude_none=True), **limits},
    )
    score = partial(_result, model, dimensions_of(variables), method, backend, run, origin, asked)
    first = start_of(start, model, variables, backend, run)
    solve = partial(solve_linear, model, auto if method == "auto" else None, first, backend)
    search = partial(within_work, run.wrapping_up(), limits.get("work_limit"), solve)
    result = score(search()) if out is None else Checkpointer(out, run, score, None).solve(search)
    for variable, level in zip(variables, result.variables.values(), strict=False):
        variable.set_value(level, skip_validation=True)
    return result


def _result(
    model: LinearModel,
    dimensions: dict[str, list[str]],
    method: str,
    backend: Backend,
    run: Run,
    origin: object,
    asked: dict[str, Any],
    found: Found,
) -> Result:
    x: Any = found.shares
    value, sign, program = objective_of(model, x), -1 if model.minimises else 1, model.program
    feasible = value > -math.inf
    size = float(np.abs(program.value) @ np.abs(x)) if feasible else 0.0
    size += ordinary_cost(program.value)
    status, bound = judge(
        found.status, value if feasible else None, found.bound, run.gap, size, model.origin
    )
    if feasible and status != "running":
        run.progress.report("done", best=value, bound=bound)
    history = history_of(run)
    objective, levels = (sign * value + 0.0, (x + 0.0).tolist()) if feasible else (math.nan, [])
    sense = "minimise" if model.minimises else "maximise"
    given: dict[str, Any] = {"name": model.origin, "origin": model.origin, "sense": sense}
    given |= {"dimensions": dimensions, "structure": found.structure and vars(found.structure)}
    options = {"solver_options": without_secrets(backend.options)} if backend.options else {}
    result = Result(
        formulation=LINEAR_MODEL,
        method=method,
        backend=backend.name,
        status=status,
        objective=objective,
        npv=objective,
        penalty=0.0,
        bound=sign * bound + 0.0,
        lp_bound=None if found.lp_bound is None else sign * max(found.lp_bound, bound) + 0.0,
        seconds=run.clock.elapsed,
        violations=() if feasible else (Violation("its rows", "no solution was found"),),
        schedule=xr.Dataset({"period": ("block", np.empty(0))}),
        production=xr.Dataset(),
        limits=xr.Dataset(),
        history=history.assign(sign * history[["incumbent", "bound"]]),
        settings=settings_of(given, run, asked | options) | {"provenance": origin},
        variables={model.column_name(column): level for column, level in enumerate(levels)},
        warnings=collected(),
        operators=found.operators,
        work=run.work.own,
    )
    return with_metadata(result)
