"""The interface that each encoding of the block variables has."""

from typing import Any, Protocol

from mineopt.mine.mine import Mine


class Encoding(Protocol):
    """A module that declares the block variables and the constraints among them.

    Each gives a model `mined_by[b,t]`, `mined_at[b,t]` and `sent_at`, as variables or as
    expressions, and the totals over them. With one stage a block has one destination for all
    scenarios, and with two stages one in each.
    """

    def one_stage_variables(self, model: Any, mine: Mine) -> None: ...
    def one_stage_reserve(self, model: Any, mine: Mine) -> None: ...
    def two_stage_variables(self, model: Any, mine: Mine) -> None: ...
    def two_stage_reserve(self, model: Any, mine: Mine) -> None: ...
    def routing(self, model: Any, mine: Mine) -> None: ...
    def slope(self, model: Any, mine: Mine) -> None: ...
