"""`mineopt.save`."""

import os
from functools import partial
from pathlib import Path

from mineopt.io.bounds import BOUND_FILES, claim_bound, write_bound
from mineopt.io.folders import OutputFolder, as_output
from mineopt.io.results import FILES, claim_results, write_result
from mineopt.io.writing import UnwritableError, write_file, writes
from mineopt.report.page import report_html
from mineopt.results.bound import Bound
from mineopt.results.result import Result, is_of_a_model
from mineopt.runtime.errors import InputError


def save(result: Result | Bound, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the files of a result or of a bound into a folder, which is made if need be.

    They are `result.nc`, `schedule.csv`, `production.csv`, `summary.json` and `report.html`; for
    MineLib input, `schedule.sol`; after `alns`, `operators.csv`; for nested pits, `pits.csv`.
    A linear model has `result.nc`, `summary.json` and `solution.csv`. A bound has `bound.nc`,
    `bound.json` and, after BZ, `iterations.csv`.
    They replace older ones all together, and never a file that we did not write. If one of the old
    files is locked, they go into a new folder beside this one, with a warning.

    Returns
    -------
    list of Path
        The files written.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> result = mineopt.solve(study, "conventional", method="mip")
    >>> "schedule.csv" in [path.name for path in mineopt.save(result, "plan")]
    True
    """
    if isinstance(result, Bound):
        claim_bound(Path(folder))
        return as_output(folder).write(partial(write_bound, result), BOUND_FILES)
    if not isinstance(result, Result):
        raise InputError(f"save takes a Result or a Bound, and not a {type(result).__name__}")
    if not isinstance(folder, OutputFolder):  # else it was claimed before the solve
        claim_results(Path(folder))
    output = as_output(folder)
    files = output.write(partial(write_result, result), FILES)
    try:
        return files if is_of_a_model(result) else [*files, write_report(result, output.path)]
    except UnwritableError as error:
        raise InputError(
            f"{error}. The result itself is saved in {output.path}, and `mineopt report "
            f"{output.path}` draws its report"
        ) from None


def write_report(result: Result, folder: Path) -> Path:
    if is_of_a_model(result):
        raise InputError(f"{folder}: holds the solution of a linear model, which has no report")
    return write_file(folder / "report.html", writes(report_html(result)))
