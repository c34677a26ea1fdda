"""Slopes through voids: cells without rock that lie under rock, such as old stopes.

A slope rule lists only a block's nearest predecessors and relies on theirs for the rest of its
cone. A void would break that chain, and let ore be mined under standing rock.
"""

import numpy as np
from scipy import sparse

from mineopt.mine.precedence import Precedence
from mineopt.runtime.arrays import Bools, Ints


def covered_cells(cells: Ints, rock: Bools) -> Bools:
    """Return, over the box of these cells, whether rock lies in a cell or straight above it."""
    box = np.zeros(tuple(cells.max(axis=1) + 1), dtype=bool)
    box[tuple(cells[:, rock])] = True
    return np.logical_or.accumulate(box[..., ::-1], axis=2)[..., ::-1]


def arcs_through_voids(precedence: Precedence, cells: Ints, void: Bools) -> tuple[Ints, Ints]:
    """Return the pairs of a block and a block that it needs by way of void cells alone.

    Of the blocks that it reaches in one column only the lowest is listed, as that needs the others.
    """
    count, (block, above) = len(void), precedence.arcs()
    column = cells[0].astype(np.int64) * (cells[1].max() + 1) + cells[1]

    def matrix(rows: Ints, columns: Ints) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), (count, count))

    def lowest(pairs: sparse.csr_array) -> tuple[Ints, Ints]:
        rows, reached = pairs.nonzero()
        order = np.argsort(cells[2, reached], kind="stable")
        group = rows[order] * (column.max() + 1) + column[reached[order]]
        first = order[np.unique(group, return_index=True)[1]]
        return rows[first], reached[first]

    solid = np.flatnonzero(~void)
    reaches = matrix(solid, solid)
    upward = void[block]
    for level in np.unique(cells[2, void])[::-1]:
        here = upward & (cells[2, block] == level)
        reaches = reaches + matrix(*lowest(matrix(block[here], above[here]) @ reaches))
    entering = ~upward & void[above]
    return lowest(matrix(block[entering], above[entering]) @ reaches)
