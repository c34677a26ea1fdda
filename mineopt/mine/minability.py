"""The rules that make a schedule one that can be mined: widths, the sinking rate and phases."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from mineopt.mine.geometry.sequencing import Arcs, BenchPhases, bench_phases, by_key, sinking_arcs
from mineopt.mine.geometry.squares import Width, unreachable, widths_of
from mineopt.mine.labels import block_name, has_coordinates
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings.blocks import Phases
from mineopt.mine.settings.limits import GEOMETRY
from mineopt.mine.settings.rates import Key
from mineopt.runtime.arrays import Bools, Ints
from mineopt.runtime.errors import InfeasibleError, InputError


def geometry_keys(mine: Mine) -> list[str]:
    """Return the keys of the widths, the sinking rate and the phases that any deposit has."""
    tables = [vars(own.mining) for own in mine.settings.each_deposit().values()]
    given = [key for key in GEOMETRY if any(each[key.partition(".")[2]] for each in tables)]
    return given + ["blocks.phase"] * ("phase" in mine.blocks)


def widths(mine: Mine) -> list[Width]:
    """Return the widths that can bind, each with its region of `mine.cells`."""
    if not mine.settings.deposits:
        return widths_of(mine.settings.mining, lambda: mine.cells)
    return [
        rule._replace(deposit=number + 1, region=mine.cells.regions[number])
        for number, deposit in enumerate(mine.deposits)
        for rule in widths(deposit.mine)
    ]


def without_geometry(mine: Mine, keys: Iterable[str]) -> Mine:
    """Return the mine without these of its `geometry_keys`."""
    keys, settings = list(keys), mine.settings
    names = [key.removeprefix("mining.") for key in keys if key in GEOMETRY]
    settings = settings.replaced(
        {(*t, n): None for t in settings.tables_of("mining") for n in names}
    )
    if "blocks.phase" not in keys:
        return mine.altered(settings=settings)
    return without_phases(mine.altered(settings=settings))


def in_phases(mine: Mine, phase: Ints) -> Mine:
    """Return the mine with these phases. One of several deposits that gets none has no phases."""
    phase, keys = phase.copy(), mine.settings
    for name, span, _ in mine.deposits:
        if name and not phase[span].any():
            phase[span] = -1
    columns = [
        t for t in keys.tables_of("blocks") if (keys.deposits[t[1]] if t[1:] else keys).blocks.phase
    ]
    settings = keys.replaced({(*table, "phase"): None for table in columns})
    return mine.altered(settings=settings, blocks=mine.blocks.assign(phase=("block", phase)))


def without_phases(mine: Mine) -> Mine:
    keys = mine.settings
    changes: dict[Key, Any] = dict.fromkeys(keys.tables_of("phases"), Phases())
    changes |= {(*table, "phase"): None for table in keys.tables_of("blocks")}
    blocks = mine.blocks.drop_vars("phase", errors="ignore")
    return mine.altered(settings=keys.replaced(changes), blocks=blocks)


def sinking(mine: Mine) -> list[Arcs]:
    found = []
    for _, span, own in mine.deposits:
        if rate := own.settings.mining.sinking_rate:
            key, block, above, lag = sinking_arcs(
                own.cells, own.cells.benches(rate), own.precedence
            )
            found.append(Arcs(key, span.start + block, span.start + above, lag))
    return by_key(found)


def phasing(mine: Mine) -> BenchPhases | None:
    """Return the bench-phases of all deposits, with the phases numbered through them all."""
    parts, node, before = [], mine.n_blocks, 0
    for _, span, own in mine.deposits if "phase" in mine.blocks else ():
        if "phase" not in own.blocks:
            continue
        phase, bench, arcs, unphased = bench_phases(
            own.cells, own.blocks["phase"].values, own.settings.phases
        )
        number = np.append(span.start + np.arange(own.n_blocks), node + np.arange(len(phase)))
        arcs = [a._replace(block=number[a.block], predecessor=number[a.predecessor]) for a in arcs]
        parts.append(BenchPhases(phase + before, bench, arcs, number[unphased]))
        node, before = node + len(phase), before + phase.max(initial=0)
    if not parts:
        return None
    phases, benches, each, left = zip(*parts, strict=True)
    joined = by_key(chain(*each)) if len(parts) > 1 else each[0]
    return BenchPhases(
        np.concatenate(phases), np.concatenate(benches), joined, np.concatenate(left)
    )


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
    for name, _, own in mine.deposits:
        if (
            name
            and mine.settings.deposits[name].phases.model_fields_set
            and "phase" not in own.blocks
        ):
            raise InputError(
                f"{own.origin}: phases: needs the column 'blocks.phase', or --phases FILE"
            )
        if keys := geometry_keys(own):
            _check_deposit(own, keys)
    if "latest" in mine.blocks and (keys := geometry_keys(mine)):
        _refuse_missed_deadlines(mine, keys)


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
