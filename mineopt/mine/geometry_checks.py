"""Refusing rules of geometry that have no meaning on a mine's blocks, or that miss a deadline."""

import numpy as np
import pandas as pd

from mineopt.mine.labels import block_name, has_coordinates
from mineopt.mine.minability import (
    counts_to_design,
    geometry_keys,
    sequenced,
    widths,
    without_geometry,
)
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools
from mineopt.runtime.errors import InfeasibleError, InputError
from mineopt.runtime.warnings import warn

NEEDS_PHASES = "phases: needs the column 'blocks.phase', --phases FILE, or 'phases.count'"


def check_geometry(mine: Mine) -> None:
    """Raise if the rules have no meaning on these blocks, or contradict a deadline."""
    check_geometry_keys(mine)
    if counts_to_design(mine):
        warn(
            "%s: only solve designs the pushbacks of phases.count, so here there are no phases; "
            "give some with --phases FILE",
            mine.origin,
        )
    if "latest" in mine.blocks and (keys := geometry_keys(mine)):
        _refuse_missed_deadlines(mine, keys)


def check_geometry_keys(mine: Mine) -> None:
    """Raise if the rules have no meaning on these blocks."""
    has_phases = "phase" in mine.blocks or counts_to_design(mine)
    if mine.settings.phases.model_fields_set and not has_phases:
        raise InputError(f"{mine.origin}: {NEEDS_PHASES}")
    for name, _, own in mine.deposits:
        if "phase" in own.blocks or own.settings.phases.count:
            _check_phase_keys(own)
        elif name and mine.settings.deposits[name].phases.model_fields_set:
            raise InputError(f"{own.origin}: {NEEDS_PHASES}")
        if keys := geometry_keys(own):
            _check_deposit(own, keys)


def _check_deposit(mine: Mine, keys: list[str]) -> None:
    if not has_coordinates(mine):
        advice = ", in a .blocks file beside it" * bool(mine.minelib)
        raise InputError(f"{mine.origin}: {keys[0]}: needs the blocks' coordinates{advice}")
    cells, rate = mine.cells, mine.settings.mining.sinking_rate
    placed = cells.place[:, cells.place[0] >= 0]
    if (
        not cells.is_compact
        or pd.Index(np.ravel_multi_index(tuple(placed), cells.shape)).has_duplicates
    ):
        raise InputError(f"{mine.origin}: {keys[0]}: needs blocks that lie on a regular grid")
    if rate and not cells.benches(rate):
        raise InputError(
            f"{mine.origin}: mining.sinking_rate: {rate:g} is less than a block's height of "
            f"{cells.grid.size[2]:g}"
        )
    for key, (across, along), *_ in widths(mine):
        if across > cells.shape[0] or along > cells.shape[1]:
            raise InputError(
                f"{mine.origin}: {key}: takes {across} x {along} cells, but a bench has only "
                f"{cells.shape[0]} x {cells.shape[1]}"
            )
    if "phase" in mine.blocks:
        _refuse_gaps(mine)


def _refuse_gaps(mine: Mine) -> None:
    numbers = np.setdiff1d(mine.blocks["phase"].values, 0)
    if not len(numbers):
        raise InputError(f"{mine.origin}: blocks.phase: no block has a phase")
    if (skipped := np.diff(numbers) > 1).any():
        raise InputError(
            f"{mine.origin}: blocks.phase: no block is of phase {numbers[skipped.argmax()] + 1}; "
            "number the phases without a gap"
        )


def _refuse_missed_deadlines(mine: Mine, keys: list[str]) -> None:
    """Refuse rules that make a block late, and name as few of them as do so."""

    def late(kept: list[str]) -> Bools:
        reduced = without_geometry(mine, [key for key in keys if key not in kept])
        precedence = sequenced(reduced, reduced.precedence)
        first = precedence.delayed(np.zeros(precedence.n_blocks, np.int32), mine.n_periods)
        missed: Bools = first[: mine.n_blocks] > mine.due
        return missed & (mine.blocks["latest"].values > 0)

    if not late(needed := keys).any():
        return
    for key in keys:
        needed = fewer if late(fewer := [each for each in needed if each != key]).any() else needed
    block = int(late(needed).argmax())
    raise InfeasibleError(
        f"{mine.origin}: infeasible: blocks.latest cannot hold together with "
        f"{' and '.join(needed)}: {block_name(mine, block)} cannot be reached by period "
        f"{mine.due[block] + 1}",
        ["blocks.latest", *needed],
    )


def _check_phase_keys(mine: Mine) -> None:
    keys = mine.settings.phases
    if keys.turn and keys.access is None:
        raise InputError(f"{mine.origin}: phases.turn: needs 'phases.access', the azimuth to turn")
    count = int(mine.blocks["phase"].values.max()) if "phase" in mine.blocks else keys.count
    if count and keys.count and count > keys.count:
        warn("%s: has %d phases already, so phases.count is not used", mine.origin, count)
    for key, given in (("access", keys.access), ("follows", keys.follows)):
        # A design may have found room for fewer phases than were asked for.
        if (
            count
            and isinstance(given, list)
            and len(given) not in (count, max(count, keys.count or 0))
        ):
            raise InputError(
                f"{mine.origin}: phases.{key}: has {len(given)} numbers, but needs one for each "
                f"of the {count} phases"
            )
