"""`mineopt.export`."""

import json
import os
from pathlib import Path
from typing import Any

from mineopt import __version__
from mineopt.api.common.formulations import GivenRules, formulate
from mineopt.api.common.options import Listener, Source, is_pyomo, refuse_for_a_model, start_run
from mineopt.backends.cliques import with_sums_apart
from mineopt.backends.writers import Writer
from mineopt.io.files import kind_of
from mineopt.io.model_files import check_target, write_packed
from mineopt.io.targets import refuse_replacing
from mineopt.mine.excerpts import first_periods
from mineopt.mine.preparation import traced
from mineopt.models.compiler.matrix import compile_with_mixing
from mineopt.models.formulation import ENCODINGS
from mineopt.models.size import INTO_A_FILE, refuse_if_too_large
from mineopt.models.whole.model import streamed
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import check_choice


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
    """Write a formulation's model, or any linear Pyomo model, as an LP or MPS file.

    Parameters
    ----------
    mine, formulation, progress, rules
        As for `solve`; `mine` may also be a Pyomo model.
    path
        Ends in `.lp` or `.mps`, with `.gz` for a gzipped file.
    encoding
        `by`, the default, or `at`.
    relax
        Write the LP relaxation. In that of a mining complex, each block keeps its identity.
    negate
        Write the negated objective with the opposite sense. A mine's model then minimises, which
        suits readers that ignore `OBJSENSE`.
    time_limit
        Refuse a model that would take longer than this to write.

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
        model = streamed(mine, compile_with_mixing(mine))
    else:
        check_choice("encoding", encoding := encoding or "by", ENCODINGS)
        mine, chosen = formulate(mine, formulation, rules)
        refuse_replacing(path, mine.sources, rules)
        run.progress.report("building the model")
        prepared, name = chosen.prepare(mine), chosen.name
        prepared = traced(prepared) if relax else prepared
        written = first_periods(prepared, 1) if chosen.first_equations else prepared
        advice = "solve and bound need no such model: they use BZ"
        refuse_if_too_large(written, encoding, run.clock, advice, INTO_A_FILE)
        model = chosen.whole(prepared, encoding, run.clock, first=True).streamed()

    run.progress.report("writing")
    comments = [f"mineopt {__version__}: {json.dumps(str(getattr(mine, 'name', '')))[:200]}"]
    comments += [f"formulation {json.dumps(name)}, encoding {encoding}"] if name else []
    comments += ["the objective is negated"] if negate else []
    writer = Writer(model.relaxed() if relax else with_sums_apart(model), model.minimises != negate)
    write = writer.write_lp if kind_of(path) == ".lp" else writer.write_mps
    path = write_packed(path, [*comments, *model.legend], write)
    return {
        "file": str(path),
        "formulation": name,
        "sense": "minimise" if writer.minimise else "maximise",
        "variables": int(writer.used.sum()),
        "integers": int((writer.used & writer.integer).sum()),
        "rows": writer.rows,
        "coefficients": writer.coefficients,
    }
