"""`mineopt.reserves`."""

from collections.abc import Sequence

import pandas as pd

from mineopt.api.common.as_solved import as_solved
from mineopt.api.common.options import Source
from mineopt.api.common.schedules import Schedule, blocks_from
from mineopt.evaluation.evaluator import as_scored
from mineopt.evaluation.reserves import GROUPINGS, groupings_of, reserve_table
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.errors import InputError, check_choice

NEEDS = {"phase": "'blocks.phase' or --phases", "bench": "coordinates", "deposit": "'deposits'"}


def reserves(
    mine: Source, schedule: Schedule, by: str | Sequence[str] = (), formulation: str | None = None
) -> pd.DataFrame:
    """Sum the ore and the waste that a schedule mines.

    Ore is what goes to a destination that earns something, as delivered after ore loss and
    dilution. It counts in the period in which it is mined, at its first destination.

    Parameters
    ----------
    mine, schedule, formulation
        As for `export_schedule`.
    by
        Any of `class`, `material`, `phase`, `bench`, `period`, `destination` and `deposit`, as a
        list or with commas. With none, the table has one row.

    Returns
    -------
    DataFrame
        A row for each group, with the ore's `tonnes`, each element's `grade_E` and contained
        `metal_E`, the `waste` and the `strip_ratio`. These are means over the scenarios. With
        several scenarios, the ore's figures also come with the endings `_p10` and `_p90`.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> result = mineopt.solve(study, "conventional", method="mip")
    >>> list(mineopt.reserves(study, result, by="period"))[:3]
    ['tonnes', 'grade_Au', 'metal_Au']
    """
    return reserve_table(*asked_for(mine, schedule, by, formulation))


def asked_for(
    source: Source, schedule: Schedule, by: str | Sequence[str], formulation: str | None
) -> tuple[Mine, Shares, list[str]]:
    """Return the mine as its schedule was solved, the schedule, and the checked groupings."""
    words = by.split(",") if isinstance(by, str) else by
    names = list(dict.fromkeys(word for each in words if (word := str(each).strip().lower())))
    solved = as_solved(source, schedule, formulation)
    mine = solved.formulation.prepare(solved.mine)
    if "tonnes" not in mine.blocks:
        raise InputError(f"{mine.origin}: has no tonnes, so it has no reserves")
    for name in names:
        check_choice("grouping", name, GROUPINGS)
        if name not in groupings_of(mine):
            needs = NEEDS.get(name, f"the column 'blocks.{name}'")
            raise InputError(f"{mine.origin}: reserves by {name} need {needs}")
    return mine, as_scored(blocks_from(schedule, mine)), names
