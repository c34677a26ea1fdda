"""Piles of whole blocks: one for each plant and period of processing."""

import numpy as np

from mineopt.evaluation.findings import Violation, first_few
from mineopt.evaluation.loads import TONNES, total_loads
from mineopt.evaluation.piles import PileFlows
from mineopt.evaluation.tally import as_processed, tally
from mineopt.mine.blocks import carried_in, piled_in
from mineopt.mine.mine import Mine
from mineopt.mine.settings import Stockpiles
from mineopt.mine.shares import NOISE, Shares


def tracked_flows(mine: Mine, shares: Shares) -> PileFlows:
    piled = shares.only(shares.process_period > shares.period)
    stocked, reclaimed = total_loads(mine, piled), total_loads(mine, as_processed(piled))
    opening = np.flatnonzero(piled_in(mine.blocks))
    plant, first = mine.allowed[opening].argmax(axis=1), np.zeros_like(opening)
    waiting = Shares(opening, first, plant, np.ones(len(opening)), first)
    taken = shares.only(piled_in(mine.blocks)[shares.block])
    arrivals = stocked + total_loads(mine, waiting) if len(opening) else stocked
    reclaimed = reclaimed + total_loads(mine, taken) if len(opening) else reclaimed
    held = (arrivals - reclaimed).cumsum(axis=0)
    # What is added and taken off again leaves a remainder, which would give an empty pile a grade.
    counts = [
        tally(mine, part, np.ones((len(part.block), 1)))
        for part in (piled, waiting, as_processed(piled), taken)
    ]
    blocks = (counts[0] + counts[1] - counts[2] - counts[3]).cumsum(axis=0)
    held[(blocks < NOISE / 2) | (held[..., TONNES] <= 0)] = 0
    return PileFlows(total_loads(mine, as_processed(shares)), stocked, reclaimed, held)


def tracked_violations(mine: Mine, shares: Shares) -> list[Violation]:
    limits = mine.settings.stockpiles or Stockpiles()
    names = list(mine.destinations)
    age = shares.process_period - shares.period
    has_pile = np.array([name in mine.piles for name in names])

    def journey(share: int) -> str:
        return (
            f"block {shares.block[share]} is mined in period {shares.period[share] + 1} and "
            f"processed in period {shares.process_period[share] + 1}"
        )

    def homeless(share: int) -> str:
        return f"{journey(share)}, but '{names[shares.destination[share]]}' has no stockpile"

    found = first_few("stockpile", np.flatnonzero(age < 0), journey)
    found += first_few(
        "stockpile", np.flatnonzero((age > 0) & ~has_pile[shares.destination]), homeless
    )
    if limits.max_age is not None:
        found += first_few("stockpiles.max_age", np.flatnonzero(age > limits.max_age), journey)
    carried = carried_in(mine.blocks)[shares.block]
    found += first_few(
        "stockpile",
        np.flatnonzero(carried & (age > 0)),
        lambda share: f"block {shares.block[share]} waits on its pile already",
    )
    if limits.max_age is not None and "waited" in mine.blocks:
        found += _too_old(mine, shares, limits.max_age)
    piled = shares._replace(period=np.where(carried, -1, shares.period)).only(carried | (age > 0))
    return found + _count_violations(mine, piled, limits)


def _too_old(mine: Mine, shares: Shares, most: int) -> list[Violation]:
    """Find the ore of an old plan that is processed too late, or not by when it must be."""
    processed = np.full(mine.n_blocks, mine.n_periods)
    processed[shares.block] = shares.process_period
    waited = mine.blocks["waited"].values
    due = np.maximum(most - waited, 0)
    return first_few(
        "stockpiles.max_age",
        np.flatnonzero(carried_in(mine.blocks) & (processed > due)),
        lambda b: f"block {b} has waited since the old plan, and is due in period {due[b] + 1}",
    )


def _count_violations(mine: Mine, piled: Shares, limits: Stockpiles) -> list[Violation]:
    never = mine.n_periods
    opened = np.full((len(mine.destinations), never), never)
    np.minimum.at(opened, (piled.destination, piled.process_period), piled.period)
    counts = [("stockpiles.max_total", limits.max_total, opened < never, "are used")]
    for t in range(never):
        when = f"are open after period {t + 1}"
        counts.append(("stockpiles.max_open", limits.max_open, opened[:, t + 1 :] <= t, when))
    return [
        Violation(key, f"{key}: {piles.sum()} piles {what}, above the maximum of {most}")
        for key, most, piles, what in counts
        if most is not None and piles.sum() > most
    ]
