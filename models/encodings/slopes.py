"""The shape of the pit in a whole model: slopes, the sinking rate, phases, faces and widths."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from mineopt.mine.geometry.sequencing import Arcs
from mineopt.mine.geometry.squares import Width
from mineopt.mine.minability import cuts_of, phasing, sequenced, sinking, widths
from mineopt.mine.mine import Mine
from mineopt.models.constraints.limits import between, label


def declare_arcs(model: Any, mine: Mine) -> None:
    """Declare `arcs`, the pairs of a block and a predecessor."""
    block, predecessor = mine.precedence.arcs()
    pairs = zip(block.tolist(), predecessor.tolist(), strict=True)
    model.arcs = pyo.Set(dimen=2, initialize=list(pairs))


def slope(model: Any, mine: Mine) -> None:
    """Add the slopes: by any period, a block is mined no further than each predecessor p::

        mined_by[b,t] <= mined_by[p,t - lag]

    A slope's lag is 0. Two of the papers print a form with period t alone on the left, which has
    the same whole-block solutions and a weaker LP.
    """
    declare_arcs(model, mine)
    lag = dict(zip(model.arcs, mine.precedence.lags().tolist(), strict=True))
    # Looked up and unwrapped once: there are many times more rows than blocks.
    mined_by = {
        at: by.expr if by.is_named_expression_type() else by for at, by in model.mined_by.items()
    }

    @model.Constraint(model.arcs, model.periods)
    def slope(model: Any, b: int, p: int, t: int) -> Any:
        row = mined_by[b, t] <= mined_by.get((p, t - lag[b, p]), 0)
        return pyo.Constraint.Skip if row is True else row

    release = mine.precedence.release

    @model.Constraint(np.flatnonzero(release).tolist())
    def released(model: Any, b: int) -> Any:
        return model.mined_by[b, min(int(release[b]), mine.n_periods)] <= 0

    sinking_rate(model, mine)
    phases(model, mine)
    faces(model, mine)
    mining_widths(model, mine)


def sinking_rate(model: Any, mine: Mine) -> None:
    """Limit the sinking rate. With p a block that lies the rate or more straight above b::

    mined_by[b,t] <= mined_by[p,t-1]
    """
    for arcs in sinking(mine):
        _in_order(model, "sinking", [arcs], lambda node, t: model.mined_by[node, t])


def phases(model: Any, mine: Mine) -> None:
    """Order the phases. `bench_done[k,z,t]` is 1 only if phase k is mined to bench z by t::

        bench_done[k,z,t] <= mined_by[b,t]              for each block b of that bench of k
        bench_done[k,z,t] <= bench_done[k,z+1,t]

    Benches count upward from 0. A block b of bench z of phase k then needs::

        mined_by[b,t] <= bench_done[k,z+1,t]
        mined_by[b,t] <= bench_done[j,z-min_lead,t]     for the phase j that k follows
        mined_by[b,t] <= bench_done[j,z+max_lead+1,t]   for each phase j that follows k
        mined_by[b,t] <= bench_done[k,z+max_benches,t-1]
    """
    if not (order := phasing(mine)):
        return
    sequenced(mine, mine.precedence)  # which refuses phases that contradict the slopes
    benches = list(zip(order.phase.tolist(), order.bench.tolist(), strict=True))
    model.bench_done = pyo.Var(benches, model.periods, within=pyo.Binary, initialize=0)

    def done(node: int, t: int) -> Any:
        helper = node - mine.n_blocks
        return model.mined_by[node, t] if helper < 0 else model.bench_done[benches[helper], t]

    _in_order(model, "phase_order", order.arcs, done)

    @model.Constraint(order.unphased.tolist())
    def unphased(model: Any, b: int) -> Any:
        return between(-np.inf, model.mined_by[b, model.periods.last()], 0)

    label(model, model.unphased, lambda _: ("blocks.phase", 0))


def faces(model: Any, mine: Mine) -> None:
    """Keep what is mined of each cut joined to its entry, by a flow from there in each period.

    `face_flow[b,n,t]` is what block b gets from its neighbour n, in a cut of m blocks::

        sum over n of face_flow[b,n,t] - face_flow[n,b,t] = mined_by[b,t] / m   but at the entry
        sum over n of face_flow[n,b,t] <= mined_by[b,t]
        mined_by[b,t] <= sum over n of mined_by[n,t]                            but at the entry

    The third follows from the others for whole blocks, and tightens the LP.
    """
    if not (cuts := cuts_of(mine)):
        return
    pairs = list(zip(cuts.block.tolist(), cuts.neighbour.tolist(), strict=True))
    supplies, takes = defaultdict(list), defaultdict(list)
    for b, n in pairs:
        supplies[b].append(n)
        takes[n].append(b)
    sizes, mined_by = cuts.sizes.tolist(), model.mined_by
    model.face_flow = flow = pyo.Var(pairs, model.periods, bounds=(0, 1), initialize=0)

    @model.Constraint(list(supplies), model.periods)
    def face_reached(model: Any, b: int, t: int) -> Any:
        kept = sum(flow[b, n, t] for n in supplies[b]) - sum(
            flow[n, b, t] for n in takes.get(b, ())
        )
        return kept - mined_by[b, t] / sizes[b] == 0

    @model.Constraint(sorted(takes), model.periods)
    def face_passes(model: Any, b: int, t: int) -> Any:
        return sum(flow[n, b, t] for n in takes[b]) - mined_by[b, t] <= 0

    @model.Constraint(list(supplies), model.periods)
    def face_adjoins(model: Any, b: int, t: int) -> Any:
        return between(-np.inf, mined_by[b, t] - sum(mined_by[n, t] for n in supplies[b]), 0)

    for rows in (model.face_reached, model.face_passes, model.face_adjoins):
        label(model, rows, lambda _, t: ("phases.access", t))


def mining_widths(model: Any, mine: Mine) -> None:
    """Add the blocks `width` and `bottom_width`. `works[q,t]` is 1 only if square q is mined::

        works[q,t] <= x[b,t]                            for each block b of q
        x[b,t] <= sum over the squares q of b of works[q,t]

    x is `mined_at` for the mining width, and `mined_by` for the bottom width. With several
    deposits, each name ends with the deposit's number, as in `width_2`.
    """
    for rule in widths(mine):
        model.add_component(rule.name, block := pyo.Block(concrete=True))
        _width(block, mine, rule, model.mined_by if rule.cumulative else model.mined_at)


def _width(block: Any, mine: Mine, rule: Width, mined: Any) -> None:
    model, box = block.model(), mine.cells.box()
    squares = rule.squares(box).tolist()
    pairs = [(q, b) for q, members in enumerate(squares) for b in members if b >= 0]
    around: dict[int, list[int]] = {b: [] for b in rule.blocks(box).tolist()}
    for q, b in pairs:
        around[b].append(q)
    block.works = pyo.Var(range(len(squares)), model.periods, within=pyo.Binary, initialize=0)

    @block.Constraint(pairs, model.periods)
    def is_mined(block: Any, q: int, b: int, t: int) -> Any:
        return block.works[q, t] <= mined[b, t]

    @block.Constraint(list(around), model.periods)
    def in_a_square(block: Any, b: int, t: int) -> Any:
        return between(-np.inf, mined[b, t] - sum(block.works[q, t] for q in around[b]), 0)

    label(model, block.in_a_square, lambda _, t: (rule.key, t))


def _in_order(model: Any, name: str, arcs: Sequence[Arcs], done: Callable[[int, int], Any]) -> None:
    """Add a row for each arc and period, under the last word of the arc's key."""
    rules = {arc.key.rpartition(".")[2]: arc for arc in arcs}
    index = [
        (arc.key.rpartition(".")[2], *pair)
        for arc in arcs
        for pair in zip(arc.block.tolist(), arc.predecessor.tolist(), strict=True)
    ]

    def row(model: Any, rule: str, node: int, needed: int, t: int) -> Any:
        before = t - rules[rule].lag
        return between(-np.inf, done(node, t) - (done(needed, before) if before > 0 else 0), 0)

    model.add_component(name, constraint := pyo.Constraint(index, model.periods, rule=row))
    label(model, constraint, lambda rule, *_: (rules[rule].key, 0))
