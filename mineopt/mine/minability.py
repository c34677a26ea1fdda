"""The rules that make a schedule one that can be mined: widths, the sinking rate and phases."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mineopt.mine.geometry.sequencing import Arcs, BenchPhases, bench_phases, sinking_arcs
from mineopt.mine.geometry.squares import Width, unreachable, widths_of
from mineopt.mine.labels import block_name, has_coordinates
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings.blocks import Phases
from mineopt.mine.settings.limits import GEOMETRY
from mineopt.runtime.arrays import Bools
from mineopt.runtime.errors import InfeasibleError, InputError


def geometry_keys(mine: Mine) -> list[str]:
    """Return the keys of the widths, the sinking rate and the phases that the mine has."""
    given = [key for key in GEOMETRY if getattr(mine.settings.mining, key.partition(".")[2])]
    return given + ["blocks.phase"] * ("phase" in mine.blocks)


def widths(mine: Mine) -> list[Width]:
    return widths_of(mine.settings.mining, lambda: mine.cells)


def without_geometry(mine: Mine, keys: Iterable[str]) -> Mine:
    """Return the mine without these of its `geometry_keys`."""
    keys = list(keys)
    settings = mine.settings.replaced({tuple(key.split(".")): None for key in keys})
    if "blocks.phase" not in keys:
        return mine.altered(settings=settings)
    settings = settings.replaced({("phases",): Phases()})
    return mine.altered(settings=settings, blocks=mine.blocks.drop_vars("phase"))


def sinking(mine: Mine) -> list[Arcs]:
    if not (rate := mine.settings.mining.sinking_rate):
        return []
    return [sinking_arcs(mine.cells, mine.cells.benches(rate), mine.precedence)]


def phasing(mine: Mine) -> BenchPhases | None:
    if "phase" not in mine.blocks:
        return None
    return bench_phases(mine.cells, mine.blocks["phase"].values, mine.settings.phases)


def sequenced(mine: Mine, precedence: Precedence) -> Precedence:
    """Add the arcs of the mine's sinking rate and phases to a precedence of its blocks.

    The helper nodes of the phases follow the blocks. A block that no width lets a shovel reach is
    never released, which tightens the bound.
    """
    arcs, phases, release = sinking(mine), phasing(mine), precedence.release.copy()
    if phases:
        arcs += phases.arcs
        release[phases.unphased] = mine.n_periods
        release = np.pad(release, (0, len(phases.phase)))
    if arcs:
        parts = [(*precedence.arcs(), precedence.lags())]
        parts += [
            (rule.block, rule.predecessor, np.full(len(rule.block), rule.lag)) for rule in arcs
        ]
        block, predecessor, lag = map(np.concatenate, zip(*parts, strict=True))
        precedence = Precedence.from_arcs(len(release), block, predecessor, lag, release)
        _refuse_a_cycle(mine, precedence, arcs)
    if rules := widths(mine):
        barred = precedence.release >= mine.n_periods
        lost = unreachable(mine.cells.box(), rules, precedence, barred)
        if (lost & ~barred).any():
            precedence = precedence.without(np.zeros_like(lost), mine.n_periods * lost)
    return precedence


def check_geometry(mine: Mine) -> None:
    """Raise if the rules have no meaning on these blocks, or contradict a deadline."""
    if mine.settings.phases.model_fields_set and "phase" not in mine.blocks:
        raise InputError(
            f"{mine.origin}: phases: needs the column 'blocks.phase', or --phases FILE"
        )
    if not (keys := geometry_keys(mine)):
        return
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
    for key, (across, along), _ in widths(mine):
        if across > cells.shape[0] or along > cells.shape[1]:
            raise InputError(
                f"{mine.origin}: {key}: takes {across} x {along} cells, but a bench has only "
                f"{cells.shape[0]} x {cells.shape[1]}"
            )
    if "phase" in mine.blocks:
        _refuse_gaps(mine)
    if "latest" in mine.blocks:
        _refuse_missed_deadlines(mine, keys)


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


def _refuse_a_cycle(mine: Mine, precedence: Precedence, arcs: list[Arcs]) -> None:
    if not (cycle := precedence.find_cycle()):
        return
    pairs = list(zip(cycle, [*cycle[1:], cycle[0]], strict=True))
    keys = [
        rule.key
        for rule in arcs
        if any(((rule.block == a) & (rule.predecessor == b)).any() for a, b in pairs)
    ]
    phase = mine.blocks["phase"].values if "phase" in mine.blocks else np.zeros(mine.n_blocks, int)
    under = [(a, b) for a, b in pairs if max(a, b) < mine.n_blocks and phase[a] < phase[b]]
    cause = f"{block_name(mine, min(cycle))} would have to wait for itself"
    if under:
        cause = " lies under ".join(f"{block_name(mine, k)} of phase {phase[k]}" for k in under[0])
    raise InputError(
        f"{mine.origin}: {', '.join(dict.fromkeys(keys))} and the slopes cannot hold together: "
        + cause
    )
