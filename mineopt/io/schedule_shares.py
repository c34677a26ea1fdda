"""The columns of a schedule that divide a block: `share_D`, and with stockpiles `piled_D_T`."""

import numpy as np

from mineopt.io.tables.sheet import BLANKS, Sheet
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.mine.units import GRADE
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError

ROUNDING = 1e-9
"""Two shares that differ by less than this are equal."""


def has_shares(sheet: Sheet, mine: Mine) -> bool:
    return any(sheet.has(f"share_{name}") for name in mine.destinations)


def split_shares(mined: Sheet, whole: Shares, named: Ints | None, mine: Mine) -> Shares:
    """Divide the `whole` block of each row by its shares.

    `named` is the column `destination`, if there is one. A row with no shares goes there whole.
    Any other row must agree with it, or an edit of one of the two would be passed over.
    """
    names, rows = list(mine.destinations), np.arange(len(whole.block))
    share = np.column_stack([_column(mined, f"share_{name}") for name in names])
    named = np.full(len(rows), -1) if named is None else named
    plain = ~share.any(axis=1)
    if (lost := plain & (named < 0)).any():
        raise InputError(f"{mined.at(int(lost.argmax()))}: has a period, but no destination")
    share[plain, named[plain]] = 1
    named = np.where(named < 0, share.argmax(axis=1), named)
    if (wrong := share[rows, named] < share.max(axis=1, initial=0) - ROUNDING).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{mined.at(row)}: the destination is '{names[named[row]]}', but the largest share is "
            f"share_{names[share[row].argmax()]}; change both, or empty the row's shares"
        )
    parts = []
    for d, name in enumerate(names):
        for t in range(mine.n_periods) if name in mine.piles else ():
            if (piled := _column(mined, f"piled_{name}_{t + 1}")).any():
                parts.append((d, np.full(len(rows), t), piled))
                share[:, d] -= piled
    if (wrong := (share < -ROUNDING).any(axis=1)).any():
        raise InputError(
            f"{mined.at(int(wrong.argmax()))}: more is piled than the share_ that it is of"
        )
    waiting = sum((piled for *_, piled in parts), np.zeros(len(rows))) > 0
    for d in range(len(names)):
        until = np.where((named == d) & ~waiting, whole.process_period, whole.period)
        parts.append((d, until, share[:, d]))
    each = [
        Shares(whole.block, whole.period, np.full(len(rows), d), fraction, until).only(
            fraction > ROUNDING
        )
        for d, until, fraction in parts
    ]
    return Shares.joined(each)


def _column(sheet: Sheet, name: str) -> Floats:
    if not sheet.has(name):
        return np.zeros(len(sheet.frame))
    numbers = sheet.numbers(name, "a schedule", signed=False, missing=BLANKS)
    stated = sheet.names[sheet.position(name, "a schedule")]
    in_percent = stated != name and sheet.unit(name, GRADE) == "%"
    return np.nan_to_num(numbers) / (100 if in_percent else 1)
