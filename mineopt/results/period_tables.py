"""A plan as tables with a row for each period. Each figure is a mean over the scenarios."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.evaluation.findings import cash_flow, tonnes_mined
from mineopt.evaluation.returns import initial_capital
from mineopt.runtime.arrays import Bools, Floats

COSTS = {
    "mining_cost": "Mining",
    "haulage_cost": "Haulage",
    "processing_cost": "Processing",
    "selling_cost": "Selling",
    "rehandling_cost": "Rehandling",
    "royalty": "Royalty",
    "fixed_cost": "Fixed cost",
    "capital": "Investments",
    "closure_cost": "Closure",
    "tax": "Tax",
}
CAPITAL = "Initial capital"
RULES = "Added by the rules"
PILES = {"pile_in": "Put on", "pile_out": "Taken off", "pile_held": "Held at the end"}


def period_tables(
    production: xr.Dataset, limits: xr.Dataset, flows: xr.Dataset | None = None
) -> dict[str, pd.DataFrame]:
    """Return the tables of production by their titles. A table with no columns is left out."""
    found = {
        "Tonnes": _by_destination(production, "tonnes" if "tonnes" in production else "blocks"),
        "Grades": _grades(production),
        "Metal": _by_destination(production, "metal"),
        "Cut-off grades": _cut_offs(production),
        "Stockpiles": {
            f"{title}: {heading}": column
            for name, title in PILES.items()
            for heading, column in _by_destination(production, name).items()
        },
        **({} if flows is None else _flow_tables(flows)),
        "Limits": {str(a["limit"].item()): _mean(a.values) for a in limits.get("achieved", ())},
    }
    periods = pd.Index(production["period"].values, name="Period")
    return {title: pd.DataFrame(columns, periods) for title, columns in found.items() if columns}


def cash_table(production: xr.Dataset) -> pd.DataFrame:
    """Return the revenue, each cost that arises as a negative figure, and what is left.

    An initial capital has a row of its own, as period 0.
    """

    def expected(name: str) -> Floats:
        cash = production[name].values
        mean: Floats = np.c_[cash.sum(axis=1) if cash.ndim == 3 else cash].mean(axis=1)
        return mean

    costs = {title: 0 - expected(name) for name, title in COSTS.items() if name in production}
    if "rule_cash" in production:
        costs[RULES] = expected("rule_cash")
    columns = {"Revenue": expected("revenue")} | {k: v for k, v in costs.items() if v.any()}
    flows = {"Cash flow": expected("cash_flow")}
    flows["Discounted cash flow"] = cash_flow(production).mean(axis=1)
    table = pd.DataFrame(columns | flows, pd.Index(production["period"].values, name="Period"))
    if capital := initial_capital(production):
        table.insert(len(columns), CAPITAL, 0.0)
        table = table.reindex(pd.Index([0, *table.index], name="Period"), fill_value=0.0)
        table.loc[0, [CAPITAL, *flows]] = -capital
    table.insert(table.shape[1] - 1, "Cumulative cash flow", table["Cash flow"].cumsum())
    return table.assign(**{"Cumulative NPV": table["Discounted cash flow"].cumsum()})


def with_total(table: pd.DataFrame) -> pd.DataFrame:
    """Add a row with the sum of each column. A running sum keeps its last figure."""
    total = table.sum().where(~table.columns.str.startswith("Cumulative"), table.iloc[-1])
    return pd.concat([table, total.to_frame("Total").T]).rename_axis(table.index.name)


def movement_table(production: xr.Dataset, dumps: Bools) -> pd.DataFrame:
    """Return the tonnes in situ that are mined, as ore and as waste, with their totals."""
    mined = tonnes_mined(production).mean("scenario").values
    columns = {"Mined (t)": mined.sum(axis=1)}
    if dumps.any():
        columns |= {
            "Ore (t)": mined[:, ~dumps].sum(axis=1),
            "Waste (t)": mined[:, dumps].sum(axis=1),
        }
    table = with_total(pd.DataFrame(columns, pd.Index(production["period"].values, name="Period")))
    if dumps.any():
        table["Strip ratio"] = table["Waste (t)"] / table["Ore (t)"].where(table["Ore (t)"] > 0)
    return table


def _cut_offs(production: xr.Dataset) -> dict[str, Floats]:
    """Return the marginal blocks' returns and equivalent grades, or an older result's grades."""
    if "cut_off_nsr" not in production:
        return _by_destination(production, "cut_off")
    main = production.get("cut_off_equivalent", production["cut_off_nsr"]).attrs.get("element")
    titles = {"cut_off_nsr": "NSR", "cut_off_equivalent": f"{main} equivalent"}
    return {
        f"{title} at {heading}": column
        for name, title in titles.items()
        for heading, column in _by_destination(production, name).items()
    }


def _flow_tables(flows: xr.Dataset) -> dict[str, dict[str, Floats]]:
    """Return the tonnes, grades and shares of the links, and the grades of the piles."""
    links = flows.drop_dims("pile").stack(link=("source", "destination"), create_index=False)
    links = links.isel(link=links["tonnes"].notnull().any(("period", "scenario")).values)
    names = [
        f"{u} to {d}"
        for u, d in zip(links["source"].values, links["destination"].values, strict=True)
    ]
    links = links.drop_vars(["source", "destination"]).rename(link="destination")
    links = links.assign_coords(destination=names).transpose("period", "destination", ...)
    piles = flows[["stock", "stock_grade"]].rename(
        stock="tonnes", stock_grade="grade", pile="destination"
    )
    return {
        "Flows": _by_destination(links, "tonnes"),
        "Flow grades": _grades(links),
        "Shares": _by_destination(links, "share"),
        "Pile grades": _grades(piles),
    }


def _grades(production: xr.Dataset) -> dict[str, Floats]:
    """Return the mean grades, weighted by each scenario's tonnes."""
    if "grade" not in production or "tonnes" not in production:
        return {}
    tonnes = production["tonnes"]
    mean = (production["grade"] * tonnes).sum("scenario") / tonnes.sum("scenario").where(
        lambda t: t > 0
    )
    return _by_destination(
        xr.Dataset({"grade": mean.assign_attrs(production["grade"].attrs)}), "grade"
    )


def _by_destination(production: xr.Dataset, name: str) -> dict[str, Floats]:
    if name not in production:
        return {}
    variable, columns = production[name], {}
    elements = variable["element"].values if "element" in variable.dims else [None]
    units = str(variable.attrs.get("units", "1"))
    for (at, place), element in product(enumerate(variable["destination"].values), elements):
        series = variable.isel(destination=at).sel({} if element is None else {"element": element})
        prefix = f"{element}: "
        unit = next(
            (u.removeprefix(prefix) for u in units.split(", ") if u.startswith(prefix)), units
        )
        heading = place if element is None else f"{element} at {place}"
        if np.nan_to_num(series.values).any() or name in ("tonnes", "blocks"):
            columns[f"{heading} ({unit})" if unit != "1" else str(heading)] = _mean(series.values)
    return columns


def _mean(table: Floats) -> Floats:
    """Return each period's mean over the scenarios that have a figure."""
    table = table.reshape(len(table), -1)
    count = np.isfinite(table).sum(axis=1)
    mean: Floats = np.nansum(table, axis=1) / np.where(count > 0, count, np.nan)
    return mean
