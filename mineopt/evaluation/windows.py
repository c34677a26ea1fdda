"""Blocks that are mined out already, or are mined outside their windows."""

import numpy as np

from mineopt.evaluation.findings import Violation, first_few
from mineopt.mine.blocks import gone_in, piled_in
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Ints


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
