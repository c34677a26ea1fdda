"""Making each pushback one piece in each pit, with no detached rock that frees no ore."""

import numpy as np

from mineopt.heuristics.pushbacks.bridges import bridged
from mineopt.heuristics.pushbacks.numbering import as_periods, as_phases
from mineopt.mine.geometry.pieces import components, pieces, touching
from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.work import Cost, spend

LEAST_PIT = 0.01
"""A separate pit is left out if it is worth less than this share of its deposit's best one."""
LOBE = 0.02
"""The share of its phase from which a stray piece is large."""
MOST_DRAGGED = 0.1
"""Stray pieces stay if moving them would take more than this share of their phase along."""
PASSES = (True, True, False, False)
"""Whether each pass over the phases builds bridges. A pass may detach further pieces."""


class Tidying:
    """Tidies designs for one mine. A design has each block's phase from 1, or 0."""

    def __init__(self, mine: Mine, values: Floats, due: Bools) -> None:
        self._mine, self._due, self._slopes = mine, due, mine.precedence.untimed()
        self._pairs = one, other = touching(mine.cells)
        self._both_ways = np.append(one, other), np.append(other, one)
        self._values, self._deposit = values, np.zeros(mine.n_blocks, np.int64)
        for number, (_, span, _) in enumerate(mine.deposits):
            self._deposit[span] = number

    def main_pieces(self, phase: Ints) -> Bools:
        """Mark the largest piece of each phase in each pit."""
        spend(Cost.SORTED * len(phase))
        return _main_pieces(phase, pieces(self._pairs, phase), self._pits(phase))

    def tidied(self, phase: Ints) -> Ints:
        """Drop, move or join every stray piece, as far as the slopes allow."""
        phase = np.where(self._worth_mining(phase), phase, 0)
        for bridges in PASSES:
            if np.array_equal(self.main_pieces(phase), phase > 0):
                break
            for number in range(1, phase.max() + 1):
                phase = self._joined(phase, number, bridges)
        return phase

    def touching(self, phase: Ints) -> Ints:
        """Extend each phase to the next in its pit, where they are apart and later rock allows."""
        for earlier, later in self._apart(phase):
            if (source := earlier & (phase == phase[earlier].max())).any():
                phase = bridged(self._mine, self._both_ways, phase, source, [later])
        return phase

    def renumbered(self, phase: Ints) -> Ints:
        """Close the gaps in each deposit's numbers."""
        phase = phase.copy()
        for deposit in np.unique(self._deposit):
            inside = self._deposit == deposit
            phase[inside] = np.searchsorted(np.union1d(0, phase[inside]), phase[inside])
        return phase

    def faults(self, phase: Ints) -> tuple[int, int]:
        """Count the stray pieces, and the phases that miss the one before in their pit."""
        stray = (phase > 0) & ~self.main_pieces(phase)
        return len(np.unique(pieces(self._pairs, phase)[stray])), len(self._apart(phase))

    def _apart(self, phase: Ints) -> list[tuple[Bools, Bools]]:
        """Return the blocks of each two phases that follow each other in a pit and do not touch."""
        count = int(phase.max()) + 1
        kinds, kind = np.unique(self._pits(phase) * count + phase, return_inverse=True)
        one, other = np.sort([kind[end] for end in self._pairs], axis=0)
        follows = np.flatnonzero((np.diff(kinds // count, prepend=-1) == 0) & (kinds % count > 0))
        return [
            (kind == at - 1, kind == at) for at in np.setdiff1d(follows, other[other == one + 1])
        ]

    def _pits(self, phase: Ints) -> Ints:
        """Number the pits. Rock that a pit needs across a valley belongs to it."""
        inside = phase > 0
        piece = pieces(self._pairs, inside.astype(np.int8)).astype(np.int64)
        sizes = np.bincount(piece, inside)
        spend(Cost.SORTED * len(phase))
        if np.count_nonzero(sizes) <= 1:
            return piece
        # The largest piece has nearly all the arcs, which are slow to list.
        largest = piece == sizes.argmax()
        needed = np.unique(piece[self._slopes.hastened(~largest, 1) == 0])
        block, above = (piece[end] for end in self._slopes.arcs(np.flatnonzero(inside & ~largest)))
        block, above = np.append(block, 0 * needed + sizes.argmax()), np.append(above, needed)
        return components(len(sizes), block, above).astype(np.int64)[piece]

    def _worth_mining(self, phase: Ints) -> Bools:
        pit, best = self._pits(phase), np.zeros(len(self._mine.deposits))
        worth = np.bincount(pit, np.where(phase, self._values, 0))[pit]
        np.maximum.at(best, self._deposit, worth)
        return (phase > 0) & (
            (worth > LEAST_PIT * best[self._deposit]) | np.isin(pit, pit[self._due])
        )

    def _joined(self, phase: Ints, number: int, bridges: bool) -> Ints:
        """Bridge the stray pieces that are large or that the phase needs, and move the others on.

        In a pit's last phase, one that pays or is needed goes back to the latest phase that it
        touches, and any other stays in the ground.
        """
        piece, own = pieces(self._pairs, phase), phase == number
        spend(Cost.SORTED * len(phase))
        if len(np.unique(piece[own])) <= 1:
            return phase
        pit = self._pits(phase)
        main = own & _main_pieces(phase, piece, pit)
        last, touched = np.zeros((2, len(phase)), phase.dtype)
        np.maximum.at(last, pit, phase)
        stray, is_last = own & ~main, last[pit] == number
        needed = stray & np.isin(piece, piece[self._slopes.hastened(~main, 1) == 0])
        one, other = self._both_ways
        joins = stray[one] & (phase[other] < number)
        np.maximum.at(touched, piece[one[joins]], phase[other[joins]])
        pays = np.bincount(piece, np.where(self._due, np.inf, self._values))[piece] > 0
        large = stray & (np.bincount(piece)[piece] >= LOBE * own.sum())
        back = stray & is_last & (needed | pays) & (touched[piece] > 0)
        if bridges and len(
            lobes := np.unique(piece[(needed & ~back) | (large & (pays | ~is_last))])
        ):
            phase = bridged(
                self._mine, self._both_ways, phase, main, [piece == each for each in lobes]
            )
            return self._joined(phase, number, bridges=False)
        phase = self._moved(phase, back, touched[piece], own)
        on = stray & (phase == number)
        return self._moved(phase, on, np.where(is_last, 0, number + 1), own)

    def _moved(self, phase: Ints, moving: Bools, to: Ints, own: Bools) -> Ints:
        """Move some blocks with all that the slopes tie to them, unless that is too much."""
        if not moving.any():
            return phase
        never = int(phase.max())
        period, wanted = as_periods(phase, never), as_periods(np.where(moving, to, phase), never)
        settle = self._slopes.hastened if (wanted < period).any() else self._slopes.delayed
        moved = settle(wanted, never)
        spend(Cost.CELL * self._slopes.n_arcs)
        dragged = np.count_nonzero((moved != period) & ~moving)
        if dragged > MOST_DRAGGED * own.sum() or (moved[self._due] == never).any():
            return phase
        return as_phases(moved, never)


def _main_pieces(phase: Ints, piece: Ints, pit: Ints) -> Bools:
    size, kind = np.bincount(piece), np.zeros(piece.max() + 1, np.int64)
    kind[piece] = pit * (phase.max() + 1) + phase
    largest_first, is_main = np.argsort(-size, kind="stable"), np.zeros(len(size), dtype=bool)
    is_main[largest_first[np.unique(kind[largest_first], return_index=True)[1]]] = True
    return is_main[piece] & (phase > 0)
