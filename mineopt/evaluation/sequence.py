"""The rules on single blocks: mined whole, in order, in their windows, and sent where allowed."""

import numpy as np

from mineopt.evaluation.findings import Violation, first_few
from mineopt.evaluation.geometry import geometry_violations
from mineopt.mine.blocks import gone_in, piled_in
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Bools, Ints

WHOLE = 1e-4
"""How far from 1 a block's fractions may sum; MineLib's own solutions are up to 2e-5 off."""
CHUNK = 1000
"""How many blocks have their arcs listed at once, so that these stay in the processor's cache."""


def sequence_violations(mine: Mine, shares: Shares) -> list[Violation]:
    shares = shares.only(shares.fraction > 0)
    never = mine.n_periods
    first, last = np.full(mine.n_blocks, never, np.int32), np.full(mine.n_blocks, -1, np.int32)
    np.minimum.at(first, shares.block, shares.period.astype(np.int32))
    np.maximum.at(last, shares.block, shares.period.astype(np.int32))
    mined = np.flatnonzero(first < never)
    total = np.bincount(shares.block, shares.fraction, mine.n_blocks)

    divided = np.zeros(mine.n_blocks, dtype=bool)
    if shares.splits and not mine.splits:
        way = np.column_stack([shares.block, shares.destination, shares.process_period])
        divided = np.bincount(np.unique(way, axis=0)[:, 0], minlength=mine.n_blocks) > 1

    def split(block: int) -> str:
        if first[block] != last[block]:
            return f"block {block} is mined in periods {first[block] + 1} and {last[block] + 1}"
        if abs(total[block] - 1) > WHOLE:
            return f"block {block} is mined {total[block]:.6g} times, not once"
        return f"block {block} is divided between destinations, which needs split_blocks"

    parts = np.split(mined, range(CHUNK, len(mined), CHUNK))
    early = np.concatenate([_early_pairs(mine, part, first) for part in parts])

    def undercut(pair: int) -> str:
        block, above, lag = early[pair]
        then = "never" if first[above] == never else f"in period {first[above] + 1}"
        return (
            f"block {block} is mined in period {first[block] + 1}, its predecessor {above} {then}"
            + f", and not {lag} or more periods earlier" * bool(lag)
        )

    def hasty(block: int) -> str:
        return (
            f"block {block} is mined in period {first[block] + 1}, and may not be before "
            f"period {release[block] + 1}"
        )

    release = mine.precedence.release
    outside, windows = window_violations(mine, first)
    unreleased = np.setdiff1d(mined[(first < release)[mined] & ~outside[mined]], early[:, 0])
    not_whole = mined[
        (np.abs(total[mined] - 1) > WHOLE) | (first[mined] != last[mined]) | divided[mined]
    ]
    return [
        *first_few("precedence", np.arange(len(early)), undercut),
        *first_few("precedence", unreleased, hasty),
        *windows,
        *geometry_violations(mine, first),
        *first_few("whole block", not_whole, split),
        *_cut_off_violations(mine, shares),
        *_destination_violations(mine, shares),
    ]


def _cut_off_violations(mine: Mine, shares: Shares) -> list[Violation]:
    found: list[Violation] = []
    if (above := mine.above_cut_off) is None:
        return found

    def poor(share: int) -> str:
        return (
            f"block {shares.block[share]} is below it in period {shares.process_period[share] + 1}"
        )

    for d, name in enumerate(mine.destinations):
        there = (np.c_[shares.destination] == d).any(axis=1)
        below = np.flatnonzero(there & ~above[shares.process_period, shares.block, d])
        found += first_few(f"destinations.{name}.cut_off", below, poor)
    return found


def _destination_violations(mine: Mine, shares: Shares) -> list[Violation]:
    if mine.policy.by_scenario:
        allowed = mine.routes[
            shares.block[:, None], np.arange(mine.n_scenarios), shares.destination
        ]
    else:
        allowed = mine.allowed[shares.block, shares.destination]
    if (best := mine.fixed_by_period) is not None:
        allowed &= shares.destination == best[shares.process_period, shares.block].reshape(
            allowed.shape
        )

    def refused(case: int) -> str:
        share, *scenario = np.unravel_index(case, allowed.shape)
        name = list(mine.destinations)[shares.destination.flat[case]]
        when = f" in scenario {scenario[0] + 1}" if scenario else ""
        return f"block {shares.block[share]} may not go to destination '{name}'{when}"

    return first_few("destination", np.flatnonzero(~allowed), refused)


def _early_pairs(mine: Mine, blocks: Ints, period: Ints) -> Ints:
    block, above = mine.precedence.arcs(blocks)
    lag = mine.precedence.lags(blocks)
    early = period[block] < period[above] + lag
    return np.column_stack([block[early], above[early], lag[early]])


def window_violations(mine: Mine, period: Ints) -> tuple[Bools, list[Violation]]:
    """Return the blocks that are mined too soon, and the violations. `n_periods` means unmined."""
    blocks, mined = mine.blocks, period < mine.n_periods
    gone = gone_in(blocks) & ~(piled_in(blocks) & (mine.policy.piles == "tracked")) & mined
    found = first_few(
        "blocks.mined", np.flatnonzero(gone), lambda b: f"block {b} is mined out already"
    )
    if "earliest" not in blocks and "latest" not in blocks:
        return gone, found
    none, number = np.zeros(mine.n_blocks, int), period + 1 + mine.periods_past
    earliest, latest = (
        blocks[name].values if name in blocks else none for name in ("earliest", "latest")
    )

    def hasty(block: int) -> str:
        protected = earliest[block] > sum(mine.horizon)
        cause = "is protected" if protected else f"may not be before period {earliest[block]}"
        return f"block {block} is mined in period {number[block]}, and {cause}"

    def late(block: int) -> str:
        when = f"mined in period {number[block]}" if mined[block] else "never mined"
        return f"block {block} is {when}, and must be by period {latest[block]}"

    early = mined & (number < earliest)
    found += first_few("blocks.earliest", np.flatnonzero(early), hasty)
    found += first_few("blocks.latest", np.flatnonzero((latest > 0) & (number > latest)), late)
    return gone | early, found
