"""Each period's undiscounted cash, as totals."""

from typing import Any

import pyomo.core as pyo
from pyomo.core.base.expression import ExpressionData

from mineopt.mine.economics import Stream
from mineopt.mine.mine import Mine
from mineopt.models.components.lazy import LazyExpression
from mineopt.models.components.parameters import Attribute


def declare_cash(model: Any, mine: Mine) -> None:
    """`total_cash[t,s]`, and `mean_cash[t]`, its mean over the scenarios::

        total_cash[t,s] = sum over b, d of value[b,d,t,s] x[b,d,t]  +  other_cash[t,s]

    `other_cash` starts at 0. Stockpiles and other parts add their costs to it. `mean_cash` is
    written over the blocks' mean values, which takes far fewer terms. So it has `edited_cash` too,
    which holds whatever an edit of `total_cash` has changed.
    """

    def from_blocks(model: Any, t: int, s: int) -> Any:
        return sum(model.total.fed(model.block_value(d, s), d, t, s) for d in model.destinations)

    def total_cash(model: Any, t: int, s: int) -> Any:
        return from_blocks(model, t, s) + _changing_cash(model, mine, t, s) + model.other_cash[t, s]

    def mean_cash(model: Any, t: int) -> Any:
        rest = sum(
            _changing_cash(model, mine, t, s) + model.other_cash[t, s] + model.edited_cash[t, s]
            for s in model.scenarios
        )
        if mine.policy.by_scenario:
            return (
                sum(from_blocks(model, t, s) for s in model.scenarios) + rest
            ) / mine.n_scenarios
        peak = sum(model.total.fed(model.mean_block_value(d), d, t) for d in model.destinations)
        return peak + rest / mine.n_scenarios

    model.other_cash = pyo.Expression(model.periods, model.scenarios, initialize=0)
    model.edited_cash = pyo.Expression(model.periods, model.scenarios, initialize=0)
    model.total_cash = _TotalCash(
        model.periods, model.scenarios, define=total_cash, doc="Cash, before penalties"
    )
    model.mean_cash = LazyExpression(model.periods, define=mean_cash, doc="Its mean")


class _TotalCashData(ExpressionData):  # type: ignore[misc]
    __slots__ = ()

    def set_value(self, expr: Any) -> None:
        """Pass an edit on to `edited_cash`, and so to the NPV."""
        (before,) = self.args
        super().set_value(expr)
        if before is not None:
            self.model().edited_cash[self.index()].expr += expr - before


class _TotalCash(LazyExpression):
    _ComponentDataClass = _TotalCashData


def stream_attribute(stream: Stream, s: int) -> Attribute:
    """What each block adds to a stream of cash in scenario s, before its rate and its shares."""
    return Attribute((stream.kind, stream.name, s), lambda: stream.amounts(slice(s - 1, s))[:, 0])


def _changing_cash(model: Any, mine: Mine, t: int, s: int) -> Any:
    """What the streams whose rate depends on the period earn less than in `block_value`."""
    return sum(
        below * float(share) * model.total.fed(stream_attribute(stream, s), d, t, s)
        for stream in mine.economics.streams
        if (below := float(stream.rate[t - 1, s - 1] - stream.rates[:, s - 1].max()))
        for d, share in zip(model.destinations, stream.share, strict=True)
        if share
    )
