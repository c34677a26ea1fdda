"""A rule over blocks: the pit sinks by at most three benches in a period."""

from typing import Any


def rules(model: Any, mine: Any) -> None:
    cells = list(zip(*(mine.blocks[axis].values.tolist() for axis in "xyz"), strict=True))
    number, rise = {cell: b for b, cell in enumerate(cells)}, 3 * mine.settings.blocks.size[2]
    above = {
        b: number[x, y, z + rise] for b, (x, y, z) in enumerate(cells) if (x, y, z + rise) in number
    }

    @model.Constraint(list(above), model.periods)
    def sinking(model: Any, b: int, t: int) -> Any:
        return model.mined_by[b, t] <= (model.mined_by[above[b], t - 1] if t > 1 else 0)
