"""`mineopt.export_minelib`."""

import os
from pathlib import Path

import numpy as np

from mineopt.api.common.options import Source, as_mine
from mineopt.io.files import kind_of
from mineopt.io.minelib.writing import minelib_texts
from mineopt.io.targets import target_file
from mineopt.io.writing import write_together, writes
from mineopt.mine.minability import geometry_keys
from mineopt.mine.preparation import changing_keys, refuse, refuse_soft_limits, require_periods
from mineopt.models.registry import FORMULATIONS
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import warn

MINELIB_KINDS = (".upit", ".cpit", ".pcpsp")


def export_minelib(study: Source, path: str | os.PathLike[str]) -> list[Path]:
    """Write a study of one scenario, with hard limits, as MineLib files with the same optimum.

    Parameters
    ----------
    study
        A study, or its path.
    path
        Ends in `.upit`, `.cpit` or `.pcpsp`. The `.prec` and `.blocks` go beside it. A `.cpit`
        sends each block to its most valuable destination.

    Returns
    -------
    list of Path
        The files written.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "one", scenarios=1)
    >>> [path.name for path in mineopt.export_minelib(study, "one.upit")]
    ['one.upit', 'one.prec', 'one.blocks']
    """
    path, mine = target_file(path, MINELIB_KINDS), as_mine(study)
    kind = kind_of(path)[1:]
    if mine.minelib:
        raise InputError(f"{mine.origin}: is a MineLib file already")
    if mine.n_scenarios > 1:
        raise InputError(f"{mine.origin}: has {mine.n_scenarios} scenarios, and MineLib holds one")
    beyond = f"a {kind} file cannot say this; export an .lp or .mps file"
    windows = [key for key in ("earliest", "latest") if key in mine.blocks]
    refuse(mine, [f"blocks.{key}" for key in windows], beyond)
    refuse(mine, [key for key in geometry_keys(mine) if kind != "upit" or "bottom" in key], beyond)
    if kind != "upit":
        uneven = ["period_length"] * bool(np.ptp(mine.settings.period_length))
        refuse(mine, [*mine.planning_keys(), *changing_keys(mine), *uneven], beyond)
        require_periods(mine, kind)
        refuse_soft_limits(mine, kind)
        soft = [each.key for each in mine.attribute_limits if each.limit.soft]
        refuse(mine, soft, f"{kind} has hard limits only")
    prepared = FORMULATIONS["upit" if kind == "upit" else "multi-element"].prepare(mine)
    if kind == "pcpsp" and not mine.settings.split_blocks and prepared.allowed.sum(1).max() > 1:
        warn(
            "%s: MineLib lets a block be split between destinations, which %s does not; solve "
            "this file with --set split_blocks=false for the study's optimum",
            path,
            mine.origin,
        )
    texts = minelib_texts(prepared, kind)
    for suffix in (".prec", ".blocks"):
        other = path.with_suffix(suffix)
        if other.exists() and other.read_bytes() != texts[suffix].encode():
            raise InputError(f"{other}: exists already with other contents; choose another name")
    return write_together({path.with_suffix(end): writes(text) for end, text in texts.items()})
