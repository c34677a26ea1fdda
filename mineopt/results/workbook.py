"""The sheets of a plan's workbook, in their order."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mineopt.evaluation import Evaluation
from mineopt.evaluation.returns import expected_payback, rate_of_return
from mineopt.results.annual import assumptions, mine_life
from mineopt.results.facts import Facts
from mineopt.results.period_tables import cash_table, movement_table, period_tables, with_total
from mineopt.results.result import Result, has_assumed_grades

PERCENTAGES = ("IRR", "Proven gap")
"""The rows of the summary that are shown as percentages."""


def workbook_tables(
    scored: Result | Evaluation, facts: Facts, reserves: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Return each sheet's table by its title."""
    production = scored.production
    by_period = {"Cash flow": with_total(cash_table(production))}
    if "tonnes" in production:
        by_period["Movement"] = movement_table(production, facts.dumps)
    rest = period_tables(production, scored.limits, scored.flows)
    for table in (*by_period.values(), *rest.values()) if facts.years else ():
        table.insert(0, "Year", pd.Series(dict(enumerate(facts.years or (), 1)), dtype=object))
    return {"Summary": _summary(scored, facts), **by_period, **reserves, **rest}


def _summary(scored: Result | Evaluation, facts: Facts) -> pd.DataFrame:
    production, unit = scored.production, f" ({facts.currency})" * bool(facts.currency)
    rows: dict[str, Any] = {"Study": facts.name, "Feasible": "yes" if scored.feasible else "NO"}
    rows["NPV" + " after tax" * ("tax" in production) + unit] = scored.npv
    rows |= {f"NPV before tax{unit}": scored.npv_before_tax} if "tax" in production else {}
    rate, note = rate_of_return(production)
    rows |= {"IRR": "undefined" if rate is None else rate} | (
        {"Note on the IRR": note} if note else {}
    )
    rows["Payback"] = facts.when(period) if (period := expected_payback(production)) else "never"
    rows |= {"Mine life (years)": life.years} if (life := mine_life(production, facts)) else {}
    rows |= dict(assumptions(facts))
    rows |= {f"Penalties{unit}": scored.penalty} if scored.penalty else {}
    if isinstance(scored, Result) and not has_assumed_grades(scored):
        rows |= {f"Objective{unit}": scored.objective, f"Bound{unit}": scored.bound}
        rows["Proven gap"] = scored.gap
    rows["Scenarios averaged"] = production.sizes["scenario"]
    return pd.DataFrame({"Value": pd.Series(rows, dtype=object)}).rename_axis("Figure")
