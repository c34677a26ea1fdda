"""Connected pieces of blocks."""

import numpy as np
from scipy import sparse

from mineopt.mine.geometry.cells import Cells
from mineopt.runtime.arrays import Ints


def components(count: int, block: Ints, other: Ints) -> Ints:
    """Number the connected pieces of so many blocks, which these pairs join."""
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_array((np.ones(len(block), bool), (block, other)), (count, count))
    piece: Ints = connected_components(graph, directed=False)[1]
    return piece


def touching(cells: Cells) -> tuple[Ints, Ints]:
    """Return each pair of blocks in the ground that share a side, a top or a bottom, once."""
    box, pairs = cells.box(), []
    for axis in range(3):
        along = np.moveaxis(box, axis, 0)
        both = (along[:-1] >= 0) & (along[1:] >= 0)
        pairs.append(np.array([along[:-1][both], along[1:][both]]))
    block, other = np.hstack(pairs)
    return block, other


def pieces(pairs: tuple[Ints, Ints], label: Ints) -> Ints:
    """Number the pieces in which these pairs join the blocks that have the same label."""
    alike = label[pairs[0]] == label[pairs[1]]
    return components(len(label), pairs[0][alike], pairs[1][alike])
