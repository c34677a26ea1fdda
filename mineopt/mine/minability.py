"""The rules that make a schedule one that can be mined: widths, sinking rate, phases, faces."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from mineopt.mine.geometry.cuts import Cuts
from mineopt.mine.geometry.sequencing import Arcs, BenchPhases, bench_phases, by_key, sinking_arcs
from mineopt.mine.geometry.squares import Width, unreachable, widths_of
from mineopt.mine.labels import block_name
from mineopt.mine.mine import Mine
from mineopt.mine.precedence import Precedence
from mineopt.mine.settings.blocks import Phases
from mineopt.mine.settings.limits import GEOMETRY
from mineopt.mine.settings.rates import Key
from mineopt.runtime.arrays import Ints
from mineopt.runtime.errors import InputError


def geometry_keys(mine: Mine) -> list[str]:
    """Return the keys of the widths, the sinking rate and the phases that any deposit has."""
    tables = [vars(own.mining) for own in mine.settings.each_deposit().values()]
    given = [key for key in GEOMETRY if any(each[key.partition(".")[2]] for each in tables)]
    if "phase" not in mine.blocks:
        return given + ["phases.count"] * bool(counts_to_design(mine))
    phased = [own.settings.phases for _, _, own in mine.deposits if "phase" in own.blocks]
    faces = any(keys.access is not None for keys in phased)
    active = any(keys.max_active for keys in phased)
    return [*given, "blocks.phase", *["phases.max_active"] * active, *["phases.access"] * faces]


def counts_to_design(mine: Mine) -> dict[str, int]:
    """Return `phases.count` for each deposit that has that key and no phases yet, by its name."""
    counts = {name: keys.phases.count for name, keys in mine.settings.each_deposit().items()}
    if not any(counts.values()):
        return {}
    waiting = (name for name, _, own in mine.deposits if "phase" not in own.blocks)
    return {name: count for name in waiting if (count := counts[name])}


def widths(mine: Mine) -> list[Width]:
    """Return the widths that can bind, each with its region of `mine.cells`."""
    if not mine.settings.deposits:
        return widths_of(mine.settings.mining, lambda: mine.cells)
    return [
        rule._replace(deposit=number + 1, region=mine.cells.regions[number])
        for number, deposit in enumerate(mine.deposits)
        for rule in widths(deposit.mine)
    ]


def keys_beyond_arcs(mine: Mine) -> list[str]:
    """Return the keys of the widths and the faces, which the array problem and its LP leave out."""
    faces = [key for key in geometry_keys(mine) if key == "phases.access"]
    return list(dict.fromkeys([*(rule.key for rule in widths(mine)), *faces]))


def without_geometry(mine: Mine, keys: Iterable[str]) -> Mine:
    """Return the mine without these of its `geometry_keys`."""
    keys, settings = list(keys), mine.settings
    names = [key.removeprefix("mining.") for key in keys if key in GEOMETRY]
    settings = settings.replaced(
        {(*t, n): None for t in settings.tables_of("mining") for n in names}
    )
    if "blocks.phase" in keys or "phases.count" in keys:
        return without_phases(mine.altered(settings=settings))
    dropped = {key.removeprefix("phases.") for key in keys} | {"turn" * ("phases.access" in keys)}
    for table in settings.tables_of("phases"):
        given = (settings.deposits[table[1]] if table[1:] else settings).phases
        if dropped & given.model_fields_set:
            kept = given.model_dump(exclude_unset=True, exclude=dropped)
            settings = settings.replaced({table: Phases(**kept)})
    return mine.altered(settings=settings)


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


def awaiting_design(mine: Mine, count: int) -> Mine:
    """Return the mine without its phases, but with their rules, and with this `phases.count`."""
    tables = mine.settings.tables_of("phases")
    return _unphased(mine, {(*table, "count"): count for table in tables})


def without_phases(mine: Mine) -> Mine:
    return _unphased(mine, dict.fromkeys(mine.settings.tables_of("phases"), Phases()))


def _unphased(mine: Mine, changes: dict[Key, Any]) -> Mine:
    """Take the blocks' phases away, and make these further changes to the keys."""
    columns = {(*table, "phase"): None for table in mine.settings.tables_of("blocks")}
    blocks = mine.blocks.drop_vars("phase", errors="ignore")
    return mine.altered(settings=mine.settings.replaced(changes | columns), blocks=blocks)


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


def cuts_of(mine: Mine) -> Cuts | None:
    """Return the cuts of all the deposits that are worked as faces, if any is."""
    parts = [
        (span, Cuts.of(own.cells, own.blocks, own.settings.phases))
        for _, span, own in (mine.deposits if "phase" in mine.blocks else ())
        if "phase" in own.blocks and own.settings.phases.access is not None
    ]
    return Cuts.joined(parts, mine.n_blocks) if parts else None


def widest_squares(mine: Mine) -> sparse.csr_array:
    """Return a row of blocks for each square of each deposit's greatest width."""
    rules = {rule.deposit: rule for rule in sorted(widths(mine), key=lambda rule: rule.side)}
    parts = [sparse.csr_array((0, mine.n_blocks))]
    for squares in (rule.squares(mine.cells.box()) for rule in rules.values()):
        at = np.nonzero(squares >= 0)[0], squares[squares >= 0]
        parts.append(sparse.csr_array((np.ones(len(at[0])), at), (len(squares), mine.n_blocks)))
    return sparse.vstack(parts, format="csr")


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
        parts = [_not_implied(mine, precedence)]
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


def _not_implied(mine: Mine, precedence: Precedence) -> tuple[Ints, Ints, Ints]:
    """Return the arcs and their lags, but for those that the order of the benches implies.

    Those are the arcs to a higher bench of a block's own phase, or of the one that it follows. In
    a phased mine they are nearly all.
    """
    (block, above), lag = precedence.arcs(), precedence.lags()
    phase, leader, bench = np.zeros((3, precedence.n_blocks), np.int32)
    for _, span, own in mine.deposits if "phase" in mine.blocks else ():
        if "phase" in own.blocks:
            number = np.where(own.cells.gone, 0, own.blocks["phase"].values)
            leaders = np.array(own.settings.phases.leaders(int(number.max())))
            first = phase.max()  # the phases of each deposit get numbers of their own
            phase[span], leader[span] = (
                np.where(n, first + n, 0) for n in (number, leaders[number])
            )
            bench[span] = own.cells.place[2]
    if not phase.any():
        return block, above, lag
    ahead = phase[above]
    implied = (ahead > 0) & ((ahead == phase[block]) | (ahead == leader[block]))
    kept = ~implied | (bench[above] <= bench[block]) | (lag > 0)
    return block[kept], above[kept], lag[kept]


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
