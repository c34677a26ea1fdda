"""What a manager reads first: the assumptions, the mine's life and the annual table."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.mine.horizon import calendar
from mineopt.mine.settings.study import Settings
from mineopt.results.facts import Facts
from mineopt.results.period_tables import CAPITAL, cash_table, movement_table, with_total
from mineopt.runtime.formatting import count

SCALES = ((1e6, "M"), (1e3, "k"), (1.0, ""))
CAPITALS = (CAPITAL, "Investments", "Closure")
SHOWN = ("Revenue", "Tax", "Cash flow", "Cumulative cash flow")


class Life(NamedTuple):
    periods: int
    years: float


def mine_life(production: xr.Dataset, facts: Facts) -> Life | None:
    """Return the time up to the last period of mining or processing, if there is any."""
    work = [production[n].values for n in ("blocks", "tonnes") if n in production]
    busy = np.flatnonzero(sum(each.reshape(len(each), -1).any(axis=1) for each in work))
    if not len(busy):
        return None
    periods = int(busy[-1]) + 1
    edges = calendar(facts.study) if facts.study else np.arange(periods + 1)
    return Life(periods, round(float(edges[periods] - edges[0]), 2))


def assumptions(facts: Facts) -> list[tuple[str, str]]:
    """Return the prices, rates and sums on which the NPV rests, each with its label."""
    if not (study := facts.study):
        return []
    finance, currency = study.finance, f"{facts.currency} ".lstrip()
    timing = (
        f"{study.discount_rate * 100:.4g}% a year, with cash at each period's {study.discounting}"
    )
    found = [("Discount rate", timing)]
    for name, element in study.elements.items():
        if isinstance(element.price, str):
            found.append((f"{name} price", f"as in {element.price}"))
        elif np.any(element.price):
            found.append((f"{name} price", f"{currency}{_span(element.price)} per {element.per}"))
    found += [
        (f"Price at {name}", f"{currency}{_span(place.price)} per t")
        for name, place in study.destinations.items()
        if np.any(place.price)
    ]
    rates = {"Royalty": finance.royalty, "Tax rate": finance.tax_rate}
    found += [(label, f"{rate * 100:.4g}%") for label, rate in rates.items() if rate]
    if finance.tax_rate:
        found.append(("Depreciation", f"evenly over {count(finance.depreciation, 'period')}"))
    sums = {CAPITAL: finance.initial_capital, "Closure cost": finance.closure_cost}
    sums |= {"Fixed cost of a period": study.mining.fixed_cost}
    sums |= {"Opening tax losses": finance.opening_losses}
    found += [(label, f"{currency}{amount:,.0f}") for label, amount in sums.items() if amount]
    return found + _on_the_ore(study)


def _on_the_ore(study: Settings) -> list[tuple[str, str]]:
    found = []
    for key, label in (("ore_loss", "Ore loss"), ("dilution", "Dilution")):
        if any(shares := [100 * getattr(d.mining, key) for d in study.each_deposit().values()]):
            found.append((label, f"{_span(shares)}%"))
    return found + (
        [("Reserve classes", ", ".join(study.reserves.classes))] if study.reserves else []
    )


def _span(given: Any) -> str:
    return " to ".join(dict.fromkeys(f"{end(given):,.6g}" for end in (np.min, np.max)))


def annual_rows(production: xr.Dataset, facts: Facts) -> list[list[str]]:
    """Return the annual table as text: its headings, a row for each period, and the totals."""
    if "cash_flow" not in production or not facts.study:
        return []
    cash = with_total(cash_table(production))
    capital = cash.filter(CAPITALS)
    money = {"Revenue": cash["Revenue"]}
    money["Operating costs"] = cash["Cash flow"] - cash.filter([*CAPITALS, *SHOWN[:2]]).sum(axis=1)
    money |= {"Capital and closure": capital.sum(axis=1)} if capital.size else {}
    money |= {name: cash[name] for name in SHOWN[1:] if name in cash}
    columns: dict[str, pd.Series] = {}
    if "tonnes" in production:
        moved = movement_table(production, facts.dumps)
        tonnes = moved.filter(["Ore (t)", "Waste (t)"] if facts.dumps.any() else ["Mined (t)"])
        columns |= _scaled(tonnes.rename(columns=lambda name: name.removesuffix(" (t)")), "t")
        columns |= {n: moved[n].map("{:.2f}".format) for n in moved.filter(["Strip ratio"])}
    for name, element in facts.study.elements.items():
        if element.price:
            sold = production["metal"].sel(element=name)[:, facts.sellers].sum("destination")
            table = sold.mean("scenario").to_series().to_frame(f"{name} sold")
            columns |= _scaled(with_total(table), str(element.per))
    columns |= _scaled(pd.DataFrame(money), f" {facts.currency}".rstrip())
    cells = pd.DataFrame({n: c.reindex(cash.index) for n, c in columns.items()})
    cells = cells.fillna("").replace("nan", "")
    names = dict(enumerate(["Start", *(facts.years or ())]))
    rows = [[str(names.get(period, period)), *row] for period, row in cells.iterrows()]
    return [["Year" if facts.years else "Period", *cells], *rows]


def _scaled(table: pd.DataFrame, unit: str) -> dict[str, pd.Series]:
    """Write columns of one unit in thousands or millions, and put that in their headings."""
    most = table.iloc[:-1].abs().max(axis=None)
    scale, prefix = next((each for each in SCALES if most >= 2 * each[0]), SCALES[-1])
    stated = f" ({joined})" if (joined := "\u00a0".join((prefix + unit).split())) else ""
    return {f"{n}{stated}": (c / scale).map("{:z,.1f}".format) for n, c in table.items()}
