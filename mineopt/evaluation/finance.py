"""From a schedule's operating cash to its NPV: fixed costs, capital, closure, tax and risk."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt.evaluation.tally import from_the_ground, in_deposit
from mineopt.mine.mine import Mine
from mineopt.mine.settings import Settings
from mineopt.mine.shares import Shares
from mineopt.runtime.arrays import Floats


class Statement(NamedTuple):
    """The costs by period, the tax and the losses by period and scenario, and the NPVs."""

    fixed_cost: Floats
    closure_cost: Floats
    depreciation: Floats
    tax: Floats
    carried_loss: Floats
    npv: Floats


@dataclass(frozen=True)
class Ledger:
    """What a schedule has settled. The purchases and the period of closure are still open."""

    settings: Settings
    discount: Floats
    cash: Floats
    """The operating cash after royalty, over periods x scenarios."""
    deposit_costs: Floats
    """The deposits' own fixed costs in each period."""
    busy: int
    """The number of periods up to the last one of mining or processing."""
    opening_losses: Floats

    @classmethod
    def of(cls, mine: Mine, shares: Shares, cash: Floats, flows: xr.Dataset | None) -> "Ledger":
        shares, periods = shares.only(shares.fraction > 0), np.arange(mine.n_periods)
        last = shares.process_period.max(initial=-1)
        if flows is not None and mine.flowsheet.piles:
            reclaimed = flows["tonnes"].sel(source=mine.flowsheet.piles).values > 0
            last = periods[reclaimed.any(axis=(1, 2, 3))].max(initial=last)
        paid = np.zeros(mine.n_periods)
        for _, span, own in mine.deposits if mine.settings.deposits else ():
            dug = in_deposit(from_the_ground(mine, shares), span)
            paid += own.settings.mining.fixed_cost * (periods <= dug.period.max(initial=-1))
        return cls(mine.settings, mine.discount, cash, paid, int(last) + 1, mine.opening_losses)

    @cached_property
    def closings(self) -> Floats:
        """The fixed cost and the cost of closure, over lives that the mine may have x 2 x periods.

        A mine that never opens pays neither. Only a cost of closure is worth staying open for.
        """
        finance, periods = self.settings.finance, np.arange(1, len(self.cash) + 1)
        lives = np.array([self.busy])
        if finance.closure_cost:
            lives = np.arange(max(self.busy, finance.operating), len(periods) + 1)
        fixed = self.settings.mining.fixed_cost * (periods <= lives[:, None]) + self.deposit_costs
        return np.stack([fixed, finance.closure_cost * (periods == lives[:, None])], axis=1)

    def written_off(self, capital: Floats) -> Floats:
        """Return the depreciation in each period of the capital that is spent in each."""
        life = self.settings.finance.depreciation
        return np.convolve(capital, np.ones(min(life, len(capital))))[: len(capital)] / life

    @cached_property
    def first_depreciation(self) -> Floats:
        """The depreciation of what was spent before the first period."""
        finance, count = self.settings.finance, len(self.cash)
        earlier = np.append(finance.opening_depreciation, np.zeros(count))[:count]
        initial = self.written_off(finance.initial_capital * (np.arange(count) == 0))
        return np.asarray(earlier + initial)

    def statement(self, capital: Floats) -> Statement:
        """Return the accounts with this spending by period, and the best period of closure."""
        finance, found = self.settings.finance, []
        depreciation = self.first_depreciation + self.written_off(capital)
        for fixed, closure in self.closings:
            income = self.cash - (fixed + closure)[:, None]
            so_far = (income - depreciation[:, None]).cumsum(axis=0) - self.opening_losses
            highest = np.maximum.accumulate(so_far.clip(0))
            tax = finance.tax_rate * np.diff(highest, axis=0, prepend=0)
            npv = self.discount @ (income - capital[:, None] - tax) - finance.initial_capital
            found.append(Statement(fixed, closure, depreciation, tax, highest - so_far, npv))
        return max(found, key=lambda each: self._value(each.npv))

    def _value(self, npv: Floats) -> float:
        mean, risk = float(npv.mean()), self.settings.risk
        return mean + risk.weight * (worst_mean(npv, risk.level) - mean) if risk else mean


def other_costs(ledger: Ledger, purchases: Floats) -> dict[str, Any]:
    """Return the variables of `production` for the costs that belong to no block, if it has any."""
    settings, finance = ledger.settings, ledger.settings.finance
    investments, found = settings.investments, dict[str, Any]()
    capital = np.array([each.cost for each in investments.values()]) @ purchases
    fixed, closure, depreciation, tax, carried_loss, _ = ledger.statement(capital)
    has_fixed_cost = any(each.fixed_cost for each in settings.mining_tables().values())
    if investments or has_fixed_cost or finance.closure_cost:
        found |= {"fixed_cost": fixed, "capital": capital}
        found["discounted_costs"] = (fixed + capital + closure) * ledger.discount
    found |= {"closure_cost": closure} if finance.closure_cost else {}
    found |= {"initial_capital": finance.initial_capital} if finance.initial_capital else {}
    if finance.tax_rate:
        found |= {"depreciation": depreciation, "tax": tax, "carried_loss": carried_loss}
        found["discounted_tax"] = tax * ledger.discount[:, None]
    found = {name: (("period", "scenario")[: np.ndim(a)], a) for name, a in found.items()}
    if investments:
        found["purchases"] = (("investment", "period"), purchases)
        found["investment"] = np.array(list(investments), dtype=object)
    return found


def worst_mean(npv: Floats, level: float) -> float:
    """Return the CVaR: the mean of the lowest `level` share of the scenarios."""
    weight = np.clip(level * len(npv) - np.arange(len(npv)), 0, 1)
    return float(np.sort(npv) @ weight / weight.sum())
