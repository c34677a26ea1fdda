"""`mineopt.export`."""

import gc
import json
import os
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mineopt import __version__
from mineopt.api.common.formulations import GivenRules, formulate, model_of
from mineopt.api.common.options import Listener, Source, is_pyomo, refuse_for_a_model, start_run
from mineopt.backends import Program, import_backend
from mineopt.backends.cliques import with_sums_apart
from mineopt.io.model_files import check_target, write_packed
from mineopt.io.targets import refuse_replacing
from mineopt.models.compiler.matrix import compile_model
from mineopt.models.constraints.targets import caps_tonnes
from mineopt.models.formulation import ENCODINGS
from mineopt.models.names import Namer
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import check_choice

MANY_ROWS = 200_000
"""Above this many rows, the Pyomo model is garbage-collected to make room for the writing."""


def export(
    mine: Source | Any,
    path: str | os.PathLike[str],
    formulation: str | None = None,
    *,
    encoding: str | None = None,
    relax: bool = False,
    negate: bool = False,
    time_limit: float | Clock | None = None,
    progress: Listener | None = None,
    rules: GivenRules = None,
) -> dict[str, Any]:
    """Write a formulation's Pyomo model, or any linear Pyomo model, as an LP or MPS file.

    Parameters
    ----------
    mine, formulation, progress, rules
        As for `solve`; `mine` may also be a Pyomo model.
    path
        Ends in `.lp` or `.mps`, with `.gz` for a gzipped file.
    encoding
        `by`, the default, or `at`.
    relax
        Write the LP relaxation.
    negate
        Write the negated objective with the opposite sense. A mine's model then minimises, which
        suits readers that ignore `OBJSENSE`.
    time_limit
        Refuse a model that would take longer than this to build.

    Returns
    -------
    dict
        The `file`, `formulation` and `sense`, and the counts of `variables`, `integers`, `rows`
        and `coefficients`.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> mineopt.export(study, "gold.lp")["sense"]
    'maximise'
    """
    run, path, name = start_run(time_limit, progress), Path(path), None
    check_target(path)
    if is_pyomo(mine):
        refuse_for_a_model(formulation=formulation, encoding=encoding, rules=rules)
        model: Any = mine
    else:
        check_choice("encoding", encoding or "by", ENCODINGS)
        mine, chosen = formulate(mine, formulation, rules)
        refuse_replacing(path, mine.sources, rules)
        run.progress.report("building the model")
        model = model_of(chosen.prepare(mine), chosen, encoding or "by", run.clock)
        name = chosen.name
    import_backend("highs")
    from mineopt.backends.formats import write_plain

    run.progress.report("writing")
    comments = [f"mineopt {__version__}: {json.dumps(str(model.name))[:200]}"]
    comments += [f"formulation {json.dumps(name)}, encoding {encoding or 'by'}"] if name else []
    comments += ["the objective is negated"] if negate else []
    program, minimises, columns, rows, tonnages, legend = _named(model, relax)
    del model
    if len(rows) > MANY_ROWS:
        gc.collect()

    program, apart = with_sums_apart(program, tonnages)
    columns += [f"{rows[row]}#sum" for row in apart]
    minimise = minimises != negate
    write = partial(write_plain, program=program, minimise=minimise, columns=columns, rows=rows)
    path = write_packed(path, comments + legend, write)
    return {
        "file": str(path),
        "formulation": name,
        "sense": "minimise" if minimise else "maximise",
        "variables": len(columns) + bool(program.offset),
        "integers": 0 if program.integer is None else int(program.integer.sum()),
        "rows": len(rows),
        "coefficients": int(program.matrix.nnz),
    }


class _Named(NamedTuple):
    """What a file needs of a model, with no reference to its Pyomo objects."""

    program: Program
    minimises: bool
    columns: list[str]
    rows: list[str]
    tonnages: list[int]
    """The numbers of the rows that state a maximum of tonnes."""
    legend: list[str]


def _named(model: Any, relax: bool) -> _Named:
    linear, variables, constraints = compile_model(model)
    namer = Namer()
    namer.reserve(label for label in getattr(model, "destinations", ()) if isinstance(label, str))
    columns, rows = ([namer.name(item) for item in items] for items in (variables, constraints))
    tonnages = [row for row in linear.limits if caps_tonnes(constraints[row])]
    program = (linear.relaxed() if relax else linear).program
    return _Named(program, linear.minimises, columns, rows, tonnages, namer.legend())
