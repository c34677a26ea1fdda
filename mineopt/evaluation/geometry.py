"""Narrow cuts, sinking and phases, judged on a box that has each cell's period."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mineopt.evaluation.faces import cut_off_from_entries
from mineopt.evaluation.findings import Violation, first_few
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Ints


def periods_in_the_box(mine: Mine, period: Ints) -> tuple[Ints, Ints]:
    """Return each cell's block, and its period: -1 for air, and `n_periods` for what stays."""
    box = mine.cells.box()
    return box, np.append(period, [mine.n_periods, -1]).astype(np.int16)[box]


def narrow_cells(when: Ints, side: tuple[int, int], never: int, cumulative: bool) -> Bools:
    """Mark the mined cells in no square that is all air or mined in, or by, their period."""
    last = _in_squares(np.maximum, when, side)
    if not cumulative:
        first = _in_squares(np.minimum, np.where(when < 0, never, when), side)
        last = np.where(first == last, last, never)
    margins = [(each - 1, each - 1) for each in side]
    opened = _in_squares(np.minimum, np.pad(last, [*margins, (0, 0)], constant_values=never), side)
    narrow: Bools = (when >= 0) & (opened > when)
    return narrow


def _in_squares(extreme: np.ufunc, table: Ints, side: tuple[int, int]) -> Ints:
    """Return the extreme of each square that fits in the table, at the square's first cell."""
    for axis, length in enumerate(side):
        table = extreme.reduce(np.moveaxis(sliding_window_view(table, length, axis), -1, 0))
    return table


def geometry_violations(mine: Mine, period: Ints) -> list[Violation]:
    """List the broken rules of geometry. `period` has `n_periods` for an unmined block."""
    return [
        violation
        for _, span, own in mine.deposits
        for broken in _broken_rules(own, period[span])
        for violation in _named(broken[0], span.start + broken[1], period, broken[2])
    ]


def _broken_rules(mine: Mine, period: Ints) -> Iterator[tuple[str, Ints, str]]:
    """Give each rule of one deposit, with the blocks that break it and how they do."""
    mining, never = mine.settings.mining, mine.n_periods
    if mining.width or mining.bottom_width or mining.sinking_rate:
        box, when = periods_in_the_box(mine, period)
    for key, width in (("width", mining.width), ("bottom_width", mining.bottom_width)):
        if width:
            side = mine.cells.square(width)
            narrow = box[narrow_cells(when, side, never, key == "bottom_width")]
            by = "in" if key == "width" else "by"
            how = f"lies in no square of {side[0]} x {side[1]} cells that is mined {by} that period"
            yield f"mining.{key}", narrow, how
    if mining.sinking_rate:
        benches = mine.cells.benches(mining.sinking_rate)
        above = np.maximum.accumulate(np.where(box >= 0, when, -1)[..., ::-1], axis=2)[..., ::-1]
        below = when[..., :-benches]
        fast = box[..., :-benches][(below >= 0) & (below < never) & (above[..., benches:] >= below)]
        how = f"the ground {benches} or more benches above it is not mined earlier"
        yield "mining.sinking_rate", fast, how
    if "phase" in mine.blocks:
        yield from _broken_phases(mine, period)


def _broken_phases(mine: Mine, period: Ints) -> Iterator[tuple[str, Ints, str]]:
    cells, keys, phase = mine.cells, mine.settings.phases, mine.blocks["phase"].values
    there, mined, top = ~cells.gone, (period < mine.n_periods) & ~cells.gone, cells.shape[2]
    bench = cells.place[2]
    done = np.full((phase.max() + 2, top + 1), -1)
    np.maximum.at(done, (phase[there], bench[there]), period[there])
    done[0] = -1
    done = np.maximum.accumulate(done[:, ::-1], axis=1)[:, ::-1]  # all of a phase, down to a bench
    yield "blocks.phase", np.flatnonzero(mined & (phase == 0)), "has no phase"
    ahead = np.append(0, np.arange(len(done) - 1) if keys.follows is None else keys.follows)
    ahead, behind = np.where(ahead < len(done), ahead, 0)[: len(done) - 1], np.full_like(done, -1)
    np.maximum.at(behind, ahead, done[:-1])
    rules = [
        ("blocks.phase", done, 1, 0, "its phase is not done on the benches above"),
        (
            "phases.min_lead",
            done[ahead],
            -keys.min_lead,
            0,
            "the phase before is not far enough ahead",
        ),
    ]
    if keys.max_lead is not None:
        rules.append(
            ("phases.max_lead", behind, keys.max_lead + 1, 0, "the next phase is too far behind")
        )
    if keys.max_benches is not None:
        rules.append(("phases.max_benches", done, keys.max_benches, 1, "its phase sinks too fast"))
    for key, finished, benches, lag, how in rules:
        needed = finished[phase, (bench + benches).clip(0, top)]
        yield key, np.flatnonzero(mined & (phase > 0) & (needed + lag > period)), how
    if keys.max_active:
        active = np.zeros((phase.max() + 1, mine.n_periods + 1), dtype=bool)
        active[phase[mined], period[mined]] = phase[mined] > 0
        beyond = active.cumsum(axis=0)[phase, period.clip(0, mine.n_periods)] > keys.max_active
        how = f"that period mines more phases than the {keys.max_active} allowed"
        yield "phases.max_active", np.flatnonzero(mined & beyond), how
    if keys.access is not None:
        how = "what is mined of its cut by then does not join it to the cut's entry"
        yield "phases.access", cut_off_from_entries(mine, period), how


def _named(rule: str, blocks: Ints, period: Ints, how: str) -> list[Violation]:
    return first_few(
        rule, np.sort(blocks), lambda b: f"block {b} is mined in period {period[b] + 1}, and {how}"
    )
