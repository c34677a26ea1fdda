"""Indexed components whose members are made when they are first asked for.

A mine of 100,000 blocks has millions of block variables and thousands of long sums, and a model
uses few of them. To a modeller these components look complete: going through one makes it all.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.expression import IndexedExpression
from pyomo.core.base.var import IndexedVar


class Lazy:
    """A mixin that makes members on demand. `exists` tells which indices have a member."""

    _data: dict[Any, Any]
    exists: Callable[..., bool] | None = None
    sealed = False
    """Whether the component lists only the members that have been made."""

    def keys(self, *arguments: Any, **keywords: Any) -> Any:
        self._make_all()
        return super().keys(*arguments, **keywords)  # type: ignore[misc]

    def __len__(self) -> int:
        self._make_all()
        return len(self._data)

    def __contains__(self, index: Any) -> bool:
        component: Any = self
        return index in self._data or (index in component.index_set() and self._exists(index))

    def _exists(self, index: Any) -> bool:
        return self.exists is None or self.exists(*_as_tuple(index))

    def _make_all(self) -> None:
        component: Any = self
        if component.is_constructed() and not self.sealed:
            self.sealed = True
            for index in filter(self._exists, component.index_set()):
                component[index]


class LazyExpression(Lazy, IndexedExpression):  # type: ignore[misc]
    """An expression made on demand by `define`, which takes the model and an index."""

    def __init__(self, *sets: Any, define: Callable[..., Any], doc: str) -> None:
        super().__init__(*sets, doc=doc)
        self.define = define

    def construct(self, data: Any = None) -> None:
        self._constructed = True
        for each in self._anonymous_sets or ():
            each.construct()

    def __setitem__(self, index: Any, expression: Any) -> None:
        self[index].set_value(expression)

    def _getitem_when_not_present(self, index: Any) -> Any:
        expression = self.define(self.parent_block(), *_as_tuple(index))
        return self._setitem_when_not_present(index, expression)


class LazyDecision(Lazy, IndexedVar):  # type: ignore[misc]
    """A block variable from 0 to 1, which is binary unless it is the share of a split block."""

    def __init__(
        self, *sets: Any, exists: Callable[..., bool] | None = None, whole: bool = True
    ) -> None:
        super().__init__(*sets, within=pyo.Binary if whole else pyo.UnitInterval, dense=False)
        self.exists, self.whole = exists, whole

    def _getitem_when_not_present(self, index: Any) -> Any:
        if self.exists is not None and not self.exists(*index):
            raise KeyError(f"Index '{index}' is not valid for indexed component '{self.name}'")
        return super()._getitem_when_not_present(index)


def _as_tuple(index: Any) -> tuple[Any, ...]:
    return index if isinstance(index, tuple) else (index,)


@contextmanager
def sealed(model: Any) -> Iterator[None]:
    """Make the model's lazy components list only the members made so far, for a while."""
    open_ = [c for c in vars(model).values() if isinstance(c, Lazy) and not c.sealed]
    for component in open_:
        component.sealed = True
    try:
        yield
    finally:
        for component in open_:
            component.sealed = False
