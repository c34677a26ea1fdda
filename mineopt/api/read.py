"""`mineopt.read`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mineopt.io.files import kind_of
from mineopt.io.minelib.instances import read_instance
from mineopt.io.minelib.overrides import with_minelib_keys
from mineopt.io.studies.study_file import read_study
from mineopt.mine.mine import Mine
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import collected, collecting


@collecting()
def read(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Mine:
    """Read a study or a MineLib instance.

    Parameters
    ----------
    path
        A study `.toml`, or a `.upit`, `.cpit` or `.pcpsp` with its `.prec` beside it. Any file
        may be gzipped.
    overrides
        Study keys to replace, such as ``{"mining.cost": 2.5}``. A MineLib file takes the widths,
        the sinking rate and the keys of `phases`, in cells, and `split_blocks`.

    Returns
    -------
    Mine
        What the other functions take. For a study file it is a `Study`.

    Raises
    ------
    InputError
        With the file, the line or key, and the cause.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> mineopt.read(study, {"mining.cost": 2.5}).n_blocks
    45
    """
    path = Path(path)
    kind = kind_of(path)
    if kind == ".toml":
        mine: Mine = read_study(path, overrides or {})
    elif kind in (".upit", ".cpit", ".pcpsp"):
        mine = read_instance(path)
        mine = with_minelib_keys(mine, overrides) if overrides else mine
    else:
        raise InputError(f"{path}: expected a study .toml, or a MineLib .upit, .cpit or .pcpsp")
    return mine.altered(warnings=collected(), overrides=dict(overrides or {}))
