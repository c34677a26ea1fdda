"""`mineopt.load`."""

import os
from pathlib import Path

from mineopt.io.results import read_result
from mineopt.results.result import Result


def load(path: str | os.PathLike[str]) -> Result:
    """Open a saved result, given its folder or its `result.nc`.

    Returns
    -------
    Result
        As it was saved, by this release or an earlier one.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> result = mineopt.solve(study, "conventional", method="mip")
    >>> _ = mineopt.save(result, "plan")
    >>> mineopt.load("plan").objective == result.objective
    True
    """
    return read_result(Path(path) / "result.nc" if Path(path).is_dir() else Path(path))
