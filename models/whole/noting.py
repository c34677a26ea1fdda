"""The encoding from which a whole model is written out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pyomo.core as pyo

from mineopt.mine.mine import Mine
from mineopt.models.constraints.destinations import best_destinations
from mineopt.models.encodings import over_totals
from mineopt.models.encodings.mixing import mixing


class Noting:
    """The encoding over totals, which notes where a whole model would declare each of its parts."""

    mine: Mine

    def __init__(self) -> None:
        self.parts: list[tuple[str, list[Any]]] = []
        """Each part's name, with the components that come before it."""

    def __getattr__(self, part: str) -> Callable[[Any, Mine], None]:
        return partial(self._declare, part)

    def mixing(self, model: Any, mine: Mine) -> None:
        """State the mixing as a whole model does, which takes only totals."""
        mixing(model, mine)

    def _declare(self, part: str, model: Any, mine: Mine) -> None:
        self.mine = mine
        self.parts.append((part, list(model.component_map((pyo.Constraint, pyo.Block)).values())))
        getattr(over_totals, part)(model, mine)
        if part.endswith("variables") and mine.follows_prices:
            best_destinations(model, mine)
