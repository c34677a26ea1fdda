"""What the evaluator finds."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt.evaluation.returns import expected_tax, initial_capital, rate_of_return
from mineopt.runtime.arrays import Floats, Ints

SHOWN = 10


class Violation(NamedTuple):
    """One broken rule: `precedence`, `whole block`, `destination`, `stockpile` or a limit's key."""

    rule: str
    message: str


def first_few(rule: str, cases: Ints, describe: Callable[[int], str]) -> list[Violation]:
    """Return a violation for each of the first cases, and one that counts the rest."""
    messages = [describe(int(case)) for case in cases[:SHOWN]]
    if len(cases) > SHOWN:
        messages.append(f"and {len(cases) - SHOWN:,} more like these")
    return [Violation(rule, f"{rule}: {message}") for message in messages]


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A schedule's score.

    Attributes
    ----------
    objective
        `npv` less `penalty`. For `grade-stockpile` it values the piles at their assumed grade.
    npv
        Expected discounted cash, after tax and capital, and before penalties.
    penalty
        Expected discounted price of the soft limits missed.
    violations
        The hard rules broken. Where many blocks break one rule, the first few stand for all.
    production
        A Dataset over period, destination, scenario and element.
    limits
        A Dataset over limit, period and scenario, as in a `Result`.
    variables
        The best values, for this schedule, of the variables that a user's rules add.
    flows
        The tonnes and grades on each link and each pile, as in a `Result`.
    """

    objective: float
    npv: float
    penalty: float
    violations: tuple[Violation, ...]
    production: xr.Dataset
    limits: xr.Dataset
    variables: Mapping[str, float] = field(default_factory=dict)
    flows: xr.Dataset | None = None

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def npv_before_tax(self) -> float:
        """The NPV of the same plan with its tax added back."""
        return self.npv + expected_tax(self.production)

    @property
    def irr(self) -> float | None:
        """The yearly internal rate of return of the expected cash flow, if it has just one."""
        return rate_of_return(self.production).rate

    @property
    def objectives(self) -> xr.DataArray:
        """Each scenario's NPV less its penalties."""
        figures = scenario_objective(self.production, self.limits)
        return xr.DataArray(figures, {"scenario": self.production["scenario"]}, name="objective")

    def __repr__(self) -> str:
        verdict = "feasible" if self.feasible else f"{len(self.violations)} violations"
        return f"<Evaluation: objective {self.objective:,.2f}, {verdict}>"


def worth(evaluation: Evaluation) -> float:
    """Return the objective, or minus infinity for a schedule that is not feasible."""
    return evaluation.objective if evaluation.feasible else -math.inf


def cash_flow(production: xr.Dataset) -> Floats:
    """Return the discounted cash by period and scenario, without the initial capital."""
    cash: Floats = production["discounted_cash"].values.sum(axis=1)
    if "discounted_costs" in production:
        cash -= np.c_[production["discounted_costs"].values]
    if "discounted_tax" in production:
        cash -= production["discounted_tax"].values
    if "discounted_rule_cash" in production:
        cash += production["discounted_rule_cash"].values
    return cash


def scenario_npv(production: xr.Dataset) -> Floats:
    """Return each scenario's NPV, after tax and the initial capital."""
    npv: Floats = cash_flow(production).sum(axis=0) - initial_capital(production)
    return npv


def scenario_objective(production: xr.Dataset, limits: xr.Dataset) -> Floats:
    """Return each scenario's NPV less its penalties."""
    npv = scenario_npv(production)
    return npv - limits["penalty"].values.sum(axis=(0, 1)) if limits else npv


def tonnes_mined(production: xr.Dataset) -> xr.DataArray:
    """Return the tonnes in situ that are mined for each destination, or else the blocks."""
    return next(production[n] for n in ("in_situ", "mined", "tonnes", "blocks") if n in production)


def purchases_of(production: xr.Dataset) -> list[dict[str, Any]]:
    """Return each purchase's `name`, `period` and `count`, the earliest first."""
    if "purchases" not in production:
        return []
    counts, names = production["purchases"].values, production["investment"].values
    return [
        {"name": str(names[i]), "period": int(t) + 1, "count": int(counts[i, t])}
        for t, i in np.argwhere(counts.T)
    ]
