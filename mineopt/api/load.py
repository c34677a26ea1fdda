"""`mineopt.load`."""

import os
from pathlib import Path
from typing import Any

from mineopt.io.bounds import is_a_bound, read_bound
from mineopt.io.result_file import read_result
from mineopt.io.results import edited_files
from mineopt.runtime.errors import listing
from mineopt.runtime.warnings import warn


def load(path: str | os.PathLike[str]) -> Any:
    """Open a saved result or bound, given its folder, its `result.nc` or its `bound.nc`.

    Returns
    -------
    Result or Bound
        As it was saved, by this release or an earlier one.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> result = mineopt.solve(study, "conventional", method="mip")
    >>> _ = mineopt.save(result, "plan")
    >>> mineopt.load("plan").objective == result.objective
    True
    """
    if is_a_bound(Path(path)):
        return read_bound(Path(path))
    if not (folder := Path(path)).is_dir():
        return read_result(Path(path))
    result = read_result(folder / "result.nc")
    if edited := edited_files(folder):
        warn(
            "%s: this is the result as it was solved, without the later edit of %s; `check` scores "
            "an edited schedule",
            folder,
            listing(edited),
        )
    return result
