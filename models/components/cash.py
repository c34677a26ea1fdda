"""Each period's undiscounted cash, as totals."""

from typing import Any

import pyomo.core as pyo
from pyomo.core.base.expression import ExpressionData

from mineopt.mine.economics import Stream
from mineopt.mine.mine import Mine
from mineopt.mine.settings.flowsheet import Route
from mineopt.models.components.lazy import LazyExpression
from mineopt.models.components.parameters import Attribute, part_attribute
from mineopt.models.constraints.finance import closure_cash, tax_cash


def declare_cash(model: Any, mine: Mine, *parts: Any) -> None:
    """Declare `total_cash[t,s]`, the sum of the blocks' cash and the other `parts`::

        block_cash[t,s] = sum over b, d of value[b,d,t,s] x[b,d,t]
        other_cash[t,s] = sum of the parts, less the cost of closure and the tax
        total_cash[t,s] = block_cash[t,s] + other_cash[t,s]

    Each part is an expression over periods and scenarios, or None if the study lacks it.
    `mean_cash[t]`, the mean over the scenarios, is written over the blocks' mean values, which
    takes far fewer terms. So it adds `edited_cash`, which holds what a rule has changed in
    `block_cash` or in `total_cash`.
    """
    index, given = (model.periods, model.scenarios), [part for part in parts if part is not None]

    def at_peak(t: int, s: int) -> Any:
        return sum(model.total.fed(model.block_value(d, s), d, t, s) for d in model.destinations)

    def block_cash(model: Any, t: int, s: int) -> Any:
        return at_peak(t, s) + _below_peak(model, mine, t, s)

    def total_cash(model: Any, t: int, s: int) -> Any:
        return model.block_cash[t, s] + model.other_cash[t, s]

    def mean_cash(model: Any, t: int) -> Any:
        rest = sum(
            _below_peak(model, mine, t, s) + model.other_cash[t, s] + model.edited_cash[t, s]
            for s in model.scenarios
        )
        if mine.policy.by_scenario:
            return (sum(at_peak(t, s) for s in model.scenarios) + rest) / mine.n_scenarios
        peak = sum(model.total.fed(model.mean_block_value(d), d, t) for d in model.destinations)
        return peak + rest / mine.n_scenarios

    model.block_cash = _Cash(*index, define=block_cash, doc="Cash from mining and processing")
    if (closure := closure_cash(model, mine)) is not None:
        given.append(closure)
    if (tax := tax_cash(model, mine, given)) is not None:
        given.append(tax)
    model.other_cash = pyo.Expression(
        *index, rule=lambda _, t, s: sum(part[t, s] for part in given), doc="All other cash"
    )
    model.edited_cash = pyo.Expression(*index, initialize=0, doc="Cash that rules have added")
    model.total_cash = _Cash(*index, define=total_cash, doc="Cash, before penalties")
    model.mean_cash = LazyExpression(model.periods, define=mean_cash, doc="Expected total cash")


class _CashData(ExpressionData):  # type: ignore[misc]
    __slots__ = ()

    def set_value(self, expr: Any) -> None:
        """Pass an edit on to `edited_cash`, and so to the NPV."""
        (before,) = self.args
        super().set_value(expr)
        if before is not None:
            self.model().edited_cash[self.index()].expr += expr - before


class _Cash(LazyExpression):
    _ComponentDataClass = _CashData


def stream_attribute(stream: Stream, s: int) -> Attribute:
    """Return what each block adds to a stream of cash in scenario s, before rate and shares."""
    return Attribute((stream.kind, stream.name, s), lambda: stream.amounts(slice(s - 1, s))[:, 0])


def onward_cash(model: Any, mine: Mine) -> Any:
    """Declare and return the cash of all that takes a shared link, which `block_cash` lacks."""

    def paid(stream: Stream, route: Route, t: int, s: int) -> Any:
        summed = (
            part_attribute(mine, stream.part, s) if stream.part else stream_attribute(stream, s)
        )
        return float(stream.rate[t - 1, s - 1]) * model.total.along(summed, route, t)

    def onward(model: Any, t: int, s: int) -> Any:
        mixed = mine.economics.mixed.items()
        return sum(paid(stream, route, t, s) for route, streams in mixed for stream in streams)

    index = model.periods, model.scenarios
    model.onward_cash = pyo.Expression(*index, rule=onward, doc="Cash after the shared links")
    return model.onward_cash


def _below_peak(model: Any, mine: Mine, t: int, s: int) -> Any:
    """Return by how much the streams earn less in period t than at the rates of `block_value`."""
    return sum(
        below * float(share) * model.total.fed(stream_attribute(stream, s), d, t, s)
        for stream in mine.economics.streams
        if (below := float(stream.rate[t - 1, s - 1] - stream.rates[:, s - 1].max()))
        for d, share in zip(model.destinations, stream.share, strict=True)
        if share
    )
