"""The resource and general side constraints of a MineLib file."""

from collections.abc import Mapping

import numpy as np

from mineopt.io.minelib.lines import Lines, to_number
from mineopt.io.minelib.sections import (
    GENERAL_LIMITS,
    GENERAL_USE,
    RESOURCE_LIMITS,
    RESOURCE_USE,
    Sections,
)
from mineopt.mine.resources import GeneralConstraints, Resource
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError
from mineopt.runtime.warnings import warn

UNLIMITED = 1e19
SIDES = {"L": (1,), "G": (0,), "I": (0, 1)}


def read_resources(file: Sections, values: Floats, periods: int, routed: bool) -> list[Resource]:
    """Read the resources. A `routed` file, as PCPSP is, has a coefficient for each destination."""
    count = file.count("NRESOURCE_SIDE_CONSTRAINTS", 0, 10_000, default=0)
    axes = {"resource": count, "period": periods}
    lower, upper = _limits(file, RESOURCE_LIMITS, axes)
    lines = file.section(RESOURCE_USE, required=count > 0)
    n_blocks, destinations = values.shape
    places = {"destination": destinations} if routed else {}
    axes = {"block": n_blocks, **places, "resource": count}
    ids, amount = _coefficients(lines, axes)
    use = np.zeros((count, n_blocks, destinations))
    use[ids[-1], ids[0], ids[1] if routed else 0] = amount
    if file.last == RESOURCE_USE and count:
        _refuse_early_end(file, lines, ids[0], ids[-1], count, values)
    return [Resource(*parts) for parts in zip(use, lower, upper, strict=True)]


def read_side_constraints(file: Sections, values: Floats, periods: int) -> GeneralConstraints:
    count = file.count("NGENERAL_SIDE_CONSTRAINTS", 0, 10_000_000, default=0)
    lower, upper = _limits(file, GENERAL_LIMITS, {"general constraint": count})
    axes = {"block": len(values), "destination": values.shape[1], "period": periods}
    lines = file.section(GENERAL_USE, required=count > 0)
    ids, coefficient = _coefficients(lines, axes | {"general constraint": count})
    if file.last == GENERAL_USE and count:
        _warn_of_open_end(file)
    return GeneralConstraints(ids[0], ids[1], ids[2], ids[3], coefficient, lower, upper)


def _coefficients(lines: Lines, axes: Mapping[str, int]) -> tuple[list[Ints], Floats]:
    table = lines.table(len(axes) + 1, ", ".join([*axes, "value"]))
    ids = [lines.ids(table[:, i], count, what) for i, (what, count) in enumerate(axes.items())]
    if len(lines):
        lines.refuse_repeats(np.ravel_multi_index(ids, tuple(axes.values())), "coefficient")
    return ids, table[:, -1]


def _limits(file: Sections, section: str, axes: Mapping[str, int]) -> tuple[Floats, Floats]:
    """Read lines of `ids L upper`, `ids G lower` or `ids I lower upper`."""
    shape = tuple(axes.values())
    lines = file.section(section, required=shape[0] > 0)
    given = np.full((2, *shape), np.nan)
    for line in range(len(lines)):
        words = lines.words(line)
        sides = SIDES.get("".join(words[len(axes) : len(axes) + 1]).upper(), ())
        numbers = [to_number(word) for word in words[len(axes) + 1 :]]
        if not sides or len(numbers) != len(sides) or np.isnan(numbers).any():
            layout = f"{', '.join(axes)}, then 'L upper', 'G lower' or 'I lower upper'"
            raise lines.fault(line, f"expected {layout}; found '{' '.join(words)}'")
        index = [
            int(lines.ids(np.array([to_number(word)]), count, what, np.array([line]))[0])
            for word, (what, count) in zip(words, axes.items(), strict=False)
        ]
        for side, number in zip(sides, numbers, strict=True):
            if not np.isnan(given[side, *index]):
                raise lines.fault(line, "this limit is given twice")
            if number == (np.inf, -np.inf)[side]:
                raise lines.fault(line, f"nothing can meet a limit of {number}")
            given[side, *index] = number
    if len(free := np.argwhere(np.isnan(given).all(axis=0))):
        row = ", ".join(f"{what} {i}" for what, i in zip(axes, free[0], strict=True))
        if file.last == section:
            raise file.absent(f"the limit of {row}")
        warn("%s: %s has no limit, so is unlimited (%d in all)", file.path, row, len(free))
    lower = np.where(given[0] > -UNLIMITED, given[0], -np.inf)
    return lower, np.where(given[1] < UNLIMITED, given[1], np.inf)


def _refuse_early_end(
    file: Sections, lines: Lines, block: Ints, resource: Ints, count: int, values: Floats
) -> None:
    """Tell a truncated file from one that merely has no EOF, where absent coefficients are 0.

    It is truncated if a resource has no coefficient at all, or if every paying block uses a
    resource up to some block, and none after it does.
    """
    if len(unused := np.setdiff1d(np.arange(count), resource)):
        raise file.absent(f"every coefficient of resource {unused[0]}")
    users = block[resource == resource[-1]]
    paying = np.flatnonzero(values.max(axis=1) > 0)
    before = paying[paying <= users.max()]
    if 10 <= len(before) < len(paying) and np.isin(before, users).all():
        raise InputError(
            f"{file.path}, line {lines.number[-1]}: the coefficients stop at block {users.max()} "
            f"of {len(values):,}; is the file truncated? If it is whole, end it with a line 'EOF'"
        )
    _warn_of_open_end(file)


def _warn_of_open_end(file: Sections) -> None:
    warn("%s: has no EOF line; coefficients that it does not list count as 0", file.path)
