"""The index sets and the parameters. Those over blocks stay in NumPy arrays."""

from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.param import IndexedParam

from mineopt.mine.economics import Part
from mineopt.mine.mine import Mine
from mineopt.models.encodings.assignments import assignments_of
from mineopt.models.prohibitive import held_to, loss_ceiling
from mineopt.runtime.arrays import Floats


class Attribute(NamedTuple):
    """A number for each block. `make` gives them, and equal keys mean equal numbers."""

    key: Hashable
    make: Callable[[], Floats]


class BlockParam(IndexedParam):  # type: ignore[misc]
    """A parameter over blocks and other sets. `column` gives its numbers for all blocks."""

    def __init__(self, *sets: Any, column: Callable[..., Floats], doc: str) -> None:
        recent = lru_cache(maxsize=64)(column)
        super().__init__(
            *sets, within=pyo.Reals, default=lambda _, b, *at: float(recent(*at)[b]), doc=doc
        )
        self._column = column

    def __call__(self, *index: Any) -> Attribute:
        """Return the parameter at this index of its other sets, ready to be summed over blocks."""
        return Attribute((self.local_name, *index), partial(self._column, *index))


def declare_parameters(model: Any, mine: Mine) -> None:
    """Declare the discount factors, and each block's tonnes, content and value."""
    ceiling, number = loss_ceiling(mine), {name: d for d, name in enumerate(mine.destinations)}

    @lru_cache(maxsize=1)
    def values(s: int | None) -> Floats:
        if s is None and not mine.economics.mixed:
            return held_to(ceiling, mine.peak_values)
        scenario = None if s is None else s - 1
        return held_to(ceiling, mine.economics.values(scenario, peak=True, certain=True))

    model.discount_factor = pyo.Param(
        model.periods, initialize=dict(enumerate(mine.discount.tolist(), 1)), doc="On cash"
    )
    factors = dict(enumerate(mine.risk_discount.tolist(), 1))
    model.risk_factor = pyo.Param(model.periods, initialize=factors, doc="On penalties")
    model.block_tonnes = BlockParam(
        model.blocks, model.scenarios, column=lambda s: mine.tonnes[:, s - 1], doc="Tonnes"
    )
    model.block_content = BlockParam(
        model.blocks,
        model.elements,
        model.scenarios,
        column=lambda e, s: mine.tonnes[:, s - 1] * mine.grade(e)[:, s - 1],
        doc="Tonnes x grade",
    )
    model.block_value = BlockParam(
        model.blocks,
        model.destinations,
        model.scenarios,
        column=lambda d, s: values(s)[:, number[d]],
        doc="Undiscounted cash, at the highest prices and lowest costs of any period",
    )
    model.mean_block_value = BlockParam(
        model.blocks,
        model.destinations,
        column=lambda d: values(None)[:, number[d]],
        doc="The mean of block_value over the scenarios",
    )


def part_attribute(mine: Mine, part: Part, s: int) -> Attribute:
    """Return a part of each block in scenario s, under the key of its parameter if it has one."""
    element, plant, delivered = part
    key = ("block_content", element) if plant is None else ("recovered", element, plant)
    return Attribute(
        ("delivered",) * delivered + ((*key, s) if element is not None else ("block_tonnes", s)),
        lambda: mine.economics.amounts(part)(slice(s - 1, s))[:, 0],
    )


def tonnes_at(mine: Mine, destination: str, s: int) -> Attribute:
    """Return the tonnes with which each block reaches a destination in scenario s."""
    return part_attribute(mine, mine.economics.carried((destination,))[1], s)


def each_block(mine: Mine) -> Attribute:
    """Return the attribute whose total counts blocks."""
    return Attribute("ones", lambda: np.ones(mine.n_blocks))


def declare_sets(model: Any, mine: Mine) -> None:
    """Declare the sets, from `blocks`, `periods` and `scenarios` to `stays`."""
    names = list(mine.destinations)
    model.blocks = pyo.RangeSet(0, mine.n_blocks - 1)
    model.periods = pyo.RangeSet(1, mine.n_periods)
    model.scenarios = pyo.RangeSet(1, mine.n_scenarios)
    model.destinations = pyo.Set(initialize=names)
    model.deposits = pyo.Set(initialize=list(mine.settings.deposits))
    model.links = pyo.Set(dimen=2, initialize=mine.flowsheet.links, doc="(source, destination)")
    model.piles = pyo.Set(initialize=mine.flowsheet.piles, doc="The destinations that are piles")
    model.elements = pyo.Set(initialize=list(mine.settings.elements))
    model.stays = pyo.Set(
        dimen=3,
        initialize=[
            (names[d], mined + 1, processed + 1)
            for mined, d, processed in np.transpose(assignments_of(mine)).tolist()
            if processed > mined
        ],
        doc="The stays on a tracked pile: (plant, period mined, period processed)",
    )
    model.limit_of = pyo.Suffix(
        direction=pyo.Suffix.LOCAL,
        datatype=None,
        doc="For a row that states a limit: its key, and its period or 0. For our constraints: ()",
    )
