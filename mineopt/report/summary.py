"""The headline figures and the missed targets, for the report and for a notebook."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mineopt.mine.blocks import gone_in
from mineopt.mine.mine import Mine
from mineopt.report.facts import Facts
from mineopt.results.cash import discounted_cash
from mineopt.results.result import Result, has_assumed_grades, stopped_because
from mineopt.results.workability import workability_lines
from mineopt.runtime.formatting import count, money, percent

MOST_VARIABLES = 30


class Miss(NamedTuple):
    target: str
    key: str
    periods: str
    scenarios: str
    penalty: str


@cache
def template(name: str) -> Any:
    import jinja2

    loader = jinja2.PackageLoader("mineopt.report", ".")
    options = {"trim_blocks": True, "lstrip_blocks": True, "undefined": jinja2.StrictUndefined}
    return jinja2.Environment(loader=loader, autoescape=True, **options).get_template(name)  # type: ignore[arg-type]


def result_summary(result: Result) -> dict[str, Any]:
    facts, flows = Facts(result), result.production
    cash = discounted_cash(result).sum(axis=0)
    pit, spread = result.formulation == "upit", ""
    if len(cash) > 1:
        spread = "P10\u00a0{} P90\u00a0{}".format(*map(money, np.percentile(cash, (10, 90))))
    assumed = has_assumed_grades(result)
    headline = "Pit value" if pit else "Expected NPV" if spread else "NPV"
    cards = [(headline + ", realised" * assumed, money(result.npv), spread)]
    if "cvar" in flows and facts.study and facts.study.risk:
        note = f"mean NPV of the worst {facts.study.risk.level:.0%} of scenarios"
        cards.append(("CVaR", money(flows["cvar"].item()), note))
    if assumed or money(result.objective) != money(result.npv):
        notes = [f"after {money(result.penalty)} of penalties"] * bool(result.penalty)
        if assumed:
            notes.append("piles at their assumed grade")
        elif "cvar" in flows:
            notes.append("weighted with the CVaR")
        elif money(result.objective) != money(result.npv - result.penalty):
            notes.append("with what the rules add")
        title = "Linear model's objective" if assumed else "Objective"
        cards.append((title, money(result.objective), "; ".join(notes)))
    if assumed:
        cards.append(("Linear model's bound", money(result.bound), "no bound on the realised NPV"))
        cards.append(("Linear model's gap", percent(result.gap), "proven in that model alone"))
    elif not pit or result.status != "optimal":
        cards.append(("Bound", money(result.bound), "no schedule is worth more"))
        cards.append(("Proven gap", percent(result.gap), "from the objective to the bound"))
    if result.payback and result.payback > 1:
        cards.append(("Payback", f"Period {result.payback}", "of the undiscounted cash flow"))
    cards.append(
        (
            "Blocks mined",
            f"{result.blocks_mined:,}",
            f"of {np.count_nonzero(~gone_in(result.schedule)):,}",
        )
    )
    sizes = [count(flows.sizes["period"], "period")] * (not pit) + [count(len(cash), "scenario")]
    how = "Ultimate pit" if pit else f"{result.formulation} by {result.method} on {result.backend}"
    stopped = f"Stopped after {result.seconds:.1f} s: {stopped_because(result)}."
    return {
        "name": facts.name,
        "about": f"{how}; {', '.join(sizes)}. {stopped}",
        "cards": cards,
        "violations": [violation.message for violation in result.violations[:30]],
        "warnings": result.warnings,
        "workability": list(workability_lines(result)),
        "misses": _misses(result, facts),
        "purchases": result.investments,
        "variables": [(name, f"{level:,.6g}") for name, level in result.variables.items() if level][
            :MOST_VARIABLES
        ],
        "has_targets": "target" in flows,
    }


def _misses(result: Result, facts: Facts) -> list[Miss]:
    flows, found = result.production, []
    for key in map(str, flows["limit"].values) if "limit" in flows else ():
        own, (limit, _, side) = flows.sel(limit=key), key.rpartition(".")
        missed, penalty = own["miss"].values > 1e-6, float(own["penalty"].values.mean(axis=1).sum())
        if missed.any():
            title = f"{facts.describe(limit)[0]}, {'under' if side == 'min' else 'over'} target"
            share = f"{missed.any(axis=0).sum()} of {missed.shape[1]}"
            found.append(
                (penalty, Miss(title, key, _runs(missed.any(axis=1)), share, money(penalty)))
            )
    return [miss for _, miss in sorted(found, reverse=True)]


def _runs(chosen: Any) -> str:
    """Such as "1-3, 7"."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    return ", ".join(f"{a + 1}\u2013{b}" if b > a + 1 else str(b) for a, b in edges)


def result_html(result: Result) -> str:
    return str(template("summary.html").render(result_summary(result)))


def study_html(study: Mine) -> str:
    rows = [
        ("Blocks", f"{study.n_blocks:,}"),
        ("Periods", study.n_periods),
        ("Scenarios", study.n_scenarios),
    ]
    if study.grid:
        rows.append(("Block size", " x ".join(f"{each:g}" for each in study.grid.size)))
    if "tonnes" in study.blocks and (total := study.tonnes.sum()):
        rows.append(("Tonnes", f"{total / study.n_scenarios:,.0f}"))
        for name, element in study.settings.elements.items():
            mean = (study.grade(name) * study.tonnes).sum() / total
            rows.append((f"Mean {name}", f"{mean:.4g} {element.unit or ''}"))
    rows.append(("Blocks that pay", f"{(study.values.max(axis=1) > 0).sum():,}"))
    rows.append(("Destinations", ", ".join(study.destinations)))
    rows.append(
        (
            "Limits",
            ", ".join([*study.settings.targets(), *(a.key for a in study.attribute_limits)])
            or "none",
        )
    )
    return str(template("study.html").render(name=study.name, rows=rows))
