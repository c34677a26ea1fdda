"""`mineopt.load`."""

import os
from pathlib import Path

from mineopt.io.results import read_result
from mineopt.results.result import Result


def load(path: str | os.PathLike[str]) -> Result:
    """Open a saved result, given its folder or its `result.nc`."""
    return read_result(Path(path) / "result.nc" if Path(path).is_dir() else Path(path))
