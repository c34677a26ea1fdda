"""Reading MineLib's `.prec` files, which list each block's predecessors."""

from pathlib import Path

import numpy as np

from mineopt.io.minelib.lines import Lines
from mineopt.mine.precedence import Precedence
from mineopt.runtime.errors import listing


def read_slopes(path: Path, n_blocks: int) -> Precedence:
    """Read lines of `block count predecessor...`, one for every block."""
    lines = Lines.read(path)
    numbers, widths = lines.numbers(), lines.widths()
    starts = np.cumsum(widths) - widths
    if (widths < 2).any():
        raise lines.fault(
            int(widths.argmin()), "the count of predecessors is missing; is the file truncated?"
        )
    if (miscounted := numbers[starts + 1] != widths - 2).any():
        line = int(miscounted.argmax())
        raise lines.fault(
            line,
            f"announces {numbers[starts[line] + 1]:g} predecessors but lists {widths[line] - 2}"
            + ("; is the file truncated?" if line == len(lines) - 1 else ""),
        )
    block = lines.every_block(numbers[starts], n_blocks)
    listed = np.ones(len(numbers), dtype=bool)
    listed[starts] = listed[starts + 1] = False
    line_of = np.repeat(np.arange(len(lines), dtype=np.int32), widths - 2)
    predecessor = lines.ids(numbers[listed], n_blocks, "block", line_of)

    precedence = Precedence.from_arcs(n_blocks, block[line_of], predecessor)
    if cycle := precedence.find_cycle():
        raise lines.fault(
            int(np.flatnonzero(block == cycle[-1])[0]),
            f"the predecessors form a cycle, each block needing the next: "
            f"{listing([cycle[-1], *cycle])}",
        )
    return precedence
