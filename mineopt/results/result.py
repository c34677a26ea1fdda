"""What `solve` and `pit` return."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mineopt.evaluation import Violation
from mineopt.evaluation.findings import purchases_of
from mineopt.evaluation.returns import expected_payback, expected_tax, rate_of_return
from mineopt.mine.blocks import gone_in
from mineopt.mine.settings import Settings
from mineopt.results.arrays import Arrays
from mineopt.results.bound import Structure
from mineopt.results.facts import Facts
from mineopt.results.headline import finance_figures, headline, template, workability_figures
from mineopt.results.metadata import described
from mineopt.runtime.formatting import finite
from mineopt.runtime.progress import relative_gap


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A schedule, its score from the evaluator, and how far from optimal it can be.

    Attributes
    ----------
    formulation, method, backend
        What was asked for.
    status
        Why it stopped: `optimal` (the gap closed), `finished` (the method ran to its end),
        `time_limit`, `work_limit`, `solver_limit` (one of the backend's own),
        `stalled` (`period-by-period` left ore that a look-ahead would reach),
        `interrupted`, or `running` for one saved on the way. What it found is in `feasible`.
    objective
        `npv` less `penalty`. For `grade-stockpile` it values the piles at their assumed grade.
    npv
        Expected discounted cash, after tax and capital, and before penalties.
    penalty
        Expected discounted price of the soft limits missed.
    bound
        No schedule has a higher objective. Infinite if time ran out before there was a bound.
        For `grade-stockpile` it bounds the linear model's `objective`, and not the realised `npv`.
    lp_bound
        The LP relaxation's optimum, if the LP was solved to 1e-6. `bound` is never above it.
    seconds
        Wall time, set-up included.
    work
        The units of counted work that `solve` used.
    violations
        The hard rules that the schedule breaks; empty if it is feasible.
    schedule
        A Dataset over block: `period`, `destination`, `process_period`. Where the formulation
        routes by scenario, `destination` is over block and scenario.
    production
        A Dataset over period, destination, scenario and element.
    limits
        A Dataset over limit, period and scenario, with each limit under its study key. It has
        `min`, `max` and what was `achieved`; a soft limit's `under`, `over` and `penalty`; and the
        shadow `price`, if the LP was solved by BZ.
    flows
        With several deposits or a flowsheet, a Dataset over period, source, destination, scenario
        and element: each link's `tonnes` and `grade`, and its `share` if that is a decision. These
        are NaN where there is no link. `stock` and `stock_grade` are each pile's at a period's end.
    history
        A Dataset over step: `seconds`, `stage`, `incumbent`, `bound`.
    settings
        The input's keys under `input` and the run's options under `options`. `provenance` has
        the input's `checksum`, the `solver_version`, and the source of the `rules`.
    operators
        A Dataset over operator, with its `calls`, `work` and `seconds`. After `auto` it has each
        one's `gain` in objective and bound; after `alns`, its `kind`, `successes` and `weight`.
    prices
        The duals of every named row of the LP, as in a `Bound`, if the LP was solved by BZ.
    pits
        For nested pits, a Dataset over pit: `factor`, `blocks`, `tonnes`, `ore_blocks`,
        `ore_tonnes`, each element's `grade_E` and `metal_E`, `value` at the base price, `life`,
        `npv_best` and `npv_worst`. `schedule` then has each block's first `pit`.
    variables
        The values of the variables that a user's rules add, by their Pyomo names. After solving a
        linear model, all of its variables; `schedule` and `production` are then empty.
    stages
        A Dataset over step, as the papers' tables have it: each `stage` of the method, with its
        `objective`, its `gap` to the final bound, and its own `seconds`.
    warnings
        The text of each warning of the run, from the reading of its input on.
    """

    formulation: str
    method: str
    backend: str | None
    status: str
    objective: float
    npv: float
    penalty: float
    bound: float
    lp_bound: float | None
    seconds: float
    violations: tuple[Violation, ...]
    schedule: xr.Dataset
    production: xr.Dataset
    limits: xr.Dataset
    history: xr.Dataset
    settings: Mapping[str, Any] = field(default_factory=dict)
    operators: xr.Dataset | None = None
    prices: xr.Dataset | None = None
    pits: xr.Dataset | None = None
    variables: Mapping[str, float] = field(default_factory=dict)
    stages: xr.Dataset | None = None
    warnings: tuple[str, ...] = ()
    work: float | None = None
    flows: xr.Dataset | None = None

    @property
    def feasible(self) -> bool:
        """Whether the schedule keeps every hard rule."""
        return not self.violations

    @property
    def gap(self) -> float | None:
        """The share (bound - objective) / |bound|, or None if it is undefined or infeasible."""
        value = self.objective if self.feasible else None
        return relative_gap(value, self.bound, self.sense == "minimise")

    @property
    def sense(self) -> str:
        """The objective's sense: `maximise`, or `minimise` for a model with a lower `bound`."""
        return str(self.settings.get("input", {}).get("sense", "maximise"))

    @cached_property
    def arrays(self) -> Mapping[str, xr.DataArray]:
        """The indexed ones among the `variables`, each as a labelled array under its name."""
        return Arrays(self.variables, self.settings.get("input", {}).get("dimensions"))

    @property
    def structure(self) -> Structure | None:
        """What `auto` found in a linear model."""
        found = self.settings.get("input", {}).get("structure")
        return Structure(**found) if found else None

    @property
    def investments(self) -> list[dict[str, Any]]:
        """The purchases, each with its `name`, `period` and `count`."""
        return purchases_of(self.production)

    @property
    def payback(self) -> int | None:
        """The period from which the expected cash flow, summed so far, covers the capital."""
        return expected_payback(self.production) if "cash_flow" in self.production else None

    @property
    def npv_before_tax(self) -> float:
        """The NPV of the same plan with its tax added back."""
        return self.npv + expected_tax(self.production)

    @property
    def irr(self) -> float | None:
        """The yearly internal rate of return of the expected cash flow, if it has just one."""
        return rate_of_return(self.production).rate

    @property
    def blocks_mined(self) -> int:
        """How many blocks the schedule takes out of the ground."""
        mined = self.schedule["period"].notnull().values
        return int(np.count_nonzero(mined & ~gone_in(self.schedule)))

    def summary(self) -> dict[str, Any]:
        """Return the contents of `summary.json`."""
        names = "formulation method backend status feasible objective npv penalty bound lp_bound"
        summary = {name: getattr(self, name) for name in names.split()}
        summary |= {"gap": self.gap, "seconds": self.seconds, "blocks_mined": self.blocks_mined}
        summary |= {} if self.work is None else {"work": self.work}
        summary["violations"] = [violation.message for violation in self.violations]
        summary["warnings"] = list(self.warnings)
        summary |= {"bound_applies_to": "linear model"} if has_assumed_grades(self) else {}
        summary |= {"cvar": float(self.production["cvar"])} if "cvar" in self.production else {}
        summary |= {"payback": self.payback} if "cash_flow" in self.production else {}
        summary |= finance_figures(self.npv, self.production) if "years" in self.production else {}
        summary |= workability_figures(self.production)
        summary |= (
            {"sense": self.sense, "structure": self.settings["input"].get("structure")}
            if is_of_a_model(self)
            else {}
        )
        stages = [] if self.stages is None else self.stages.to_dataframe().to_dict("records")
        decisions = {"investments": self.investments, "variables": dict(self.variables)}
        return finite(summary) | decisions | {"stages": list(map(finite, stages))}

    def _repr_html_(self) -> str:
        if is_of_a_model(self):
            return f"<pre>{html.escape(repr(self))}</pre>"
        return str(template("headline.html").render(headline_of(self)))

    def __repr__(self) -> str:
        gap = "no gap" if self.gap is None else f"gap {self.gap:.3%}"
        gap = gap if self.feasible else "infeasible"
        return (
            f"<Result {self.formulation}, {self.status}: objective {self.objective:,.2f}, "
            f"bound {self.bound:,.2f}, {gap}>"
        )


GROUPS = (
    "schedule",
    "production",
    "limits",
    "history",
    "operators",
    "prices",
    "pits",
    "stages",
    "flows",
)
"""The fields of a result that are Datasets."""


def is_of_a_model(result: Result) -> bool:
    """Tell whether a result solves a linear model that came with no mine."""
    return "sense" in result.settings.get("input", {})


def has_assumed_grades(result: Result) -> bool:
    """Tell whether a result's objective and bound value the piles at an assumed grade."""
    return "pile_held" in result.production and "scenario" in result.schedule.dims


def headline_of(result: Result) -> dict[str, Any]:
    """Return what `headline.html` shows, in a notebook and at the top of the report."""
    blocks = int(np.count_nonzero(~gone_in(result.schedule)))
    return headline(result.summary(), result.production, result.limits, Facts(result), blocks)


def with_metadata(result: Result) -> Result:
    """Give every variable its name and unit, and each limit its shadow price."""
    study = result.settings.get("input", {}).get("study")
    settings = Settings.model_validate(study) if study else None
    if result.limits and result.prices is not None and "price" in result.prices:
        price = result.prices["price"].reindex_like(result.limits)
        result = replace(result, limits=result.limits.assign(price=price))
    present = [name for name in GROUPS if getattr(result, name) is not None]
    groups: dict[str, Any] = {name: described(getattr(result, name), settings) for name in present}
    return replace(result, **groups)
