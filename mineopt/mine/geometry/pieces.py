"""The connected pieces of nested pushbacks."""

import numpy as np
from scipy import sparse

from mineopt.mine.mine import Mine
from mineopt.runtime.arrays import Ints


def components(count: int, block: Ints, other: Ints) -> Ints:
    """Number the connected pieces of so many blocks, which these pairs join."""
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((np.ones(len(block), bool), (block, other)), (count, count))
    piece: Ints = connected_components(graph, directed=False)[1]
    return piece


def pieces(mine: Mine, phase: Ints) -> Ints:
    """Number the connected pieces, in which blocks of a phase are joined by faces or slopes."""
    from scipy.sparse.csgraph import connected_components

    block, other = _touching(mine)
    alike = phase[block] == phase[other]
    graph = sparse.coo_array(
        (np.ones(alike.sum(), bool), (block[alike], other[alike])), (len(phase),) * 2
    )
    piece: Ints = connected_components(graph, directed=False)[1]
    return piece


def in_one_piece(mine: Mine, phase: Ints) -> Ints:
    """Move each stray piece to the next phase, or from the last to the latest that it touches.

    A piece needs no other of its phase, and is made of whole squares. So the slopes and the widths
    still hold. A piece of the last phase that touches no other is a pit of its own, and stays.
    """
    phase, last = phase.copy(), int(phase.max())
    block, other = _touching(mine)
    block, other = np.append(block, other), np.append(other, block)
    for number in range(1, last + 1):
        piece = pieces(mine, phase)
        sizes = np.bincount(piece[phase == number], minlength=len(phase))
        stray = (phase == number) & (piece != sizes.argmax())
        if number < last:
            phase[stray] += 1
            continue
        joins, touched = stray[block] & (phase[other] < last), np.zeros(len(phase), phase.dtype)
        np.maximum.at(touched, piece[block[joins]], phase[other[joins]])
        phase = np.where(stray & (touched[piece] > 0), touched[piece], phase)
    return phase


def _touching(mine: Mine) -> tuple[Ints, Ints]:
    box, pairs = mine.cells.box(), [np.array(mine.precedence.arcs())]
    for axis in range(3):
        along = np.moveaxis(box, axis, 0)
        both = (along[:-1] >= 0) & (along[1:] >= 0)
        pairs.append(np.array([along[:-1][both], along[1:][both]]))
    block, other = np.hstack(pairs)
    return block, other
