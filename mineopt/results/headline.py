"""The headline figures and the missed targets, for the report and for a notebook."""

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mineopt.evaluation.findings import scenario_npv
from mineopt.evaluation.returns import expected_tax, rate_of_return
from mineopt.mine.mine import Mine
from mineopt.results.annual import annual_rows, assumptions, mine_life
from mineopt.results.facts import Facts
from mineopt.runtime.arrays import Bools
from mineopt.runtime.formatting import STOPPED, count, money, percent
from mineopt.runtime.progress import relative_gap

MOST_SHOWN = 30


class Miss(NamedTuple):
    target: str
    key: str
    periods: str
    scenarios: str
    penalty: str


@cache
def template(name: str) -> Any:
    import jinja2

    loader = jinja2.FileSystemLoader([Path(__file__).parents[1] / d for d in ("results", "report")])
    options = {"trim_blocks": True, "lstrip_blocks": True, "undefined": jinja2.StrictUndefined}
    return jinja2.Environment(loader=loader, autoescape=True, **options).get_template(name)  # type: ignore[arg-type]


def headline(
    summary: Mapping[str, Any], flows: xr.Dataset, limits: xr.Dataset, facts: Facts, blocks: int
) -> dict[str, Any]:
    """Return the variables of `headline.html`, for a result of so many blocks."""
    proof = _proof_cards(summary, facts)
    proof.append(("Blocks mined", f"{summary['blocks_mined']:,}", f"of {blocks:,}"))
    pit = summary["formulation"] == "upit"
    sizes = [count(flows.sizes[axis], axis) for axis in ("period", "scenario")[pit:]]
    how = "Ultimate pit" if pit else "{formulation} by {method} on {backend}".format_map(summary)
    levels = [(name, f"{level:,.6g}") for name, level in summary["variables"].items() if level]
    return {
        "name": facts.name,
        "about": f"{how}; {', '.join(sizes)}. {stopped_because(summary)}",
        "cards": _cards(summary, flows, facts),
        "assumptions": [] if pit else assumptions(facts),
        "annual": [] if pit else annual_rows(flows, facts),
        "proof": proof,
        "violations": summary["violations"][:MOST_SHOWN],
        "warnings": summary["warnings"],
        "workability": list(workability_lines(summary)),
        "prices": price_rows(summary, facts),
        "misses": _misses(limits, facts),
        "purchases": summary["investments"],
        "variables": levels[:MOST_SHOWN],
        "has_targets": bool(limits),
    }


def stopped_because(summary: Mapping[str, Any]) -> str:
    """Return a sentence on when and why a run stopped."""
    why = STOPPED[summary["status"]]
    if summary["status"] == "optimal" and "bound_applies_to" in summary:
        why = "the linear model's gap closed, which proves nothing of the realised NPV"
    return f"Stopped after {summary['seconds']:.1f} s: {why}."


def finance_figures(npv: float, production: xr.Dataset) -> dict[str, Any]:
    """Return a summary's `npv_before_tax` and `irr`, and `irr_note` unless there is just one."""
    rate, note = rate_of_return(production)
    figures = {"npv_before_tax": npv + expected_tax(production), "irr": rate}
    return figures | ({"irr_note": note} if note else {})


def _cards(summary: Mapping[str, Any], flows: xr.Dataset, facts: Facts) -> list[tuple[str, ...]]:
    """Return the label, the figure and the note of each card on what the plan is worth."""
    cash, taxed = scenario_npv(flows), "tax" in flows
    pit, assumed, spread = summary["formulation"] == "upit", "bound_applies_to" in summary, ""
    if len(cash) > 1:
        spread = "P10\u00a0{} P90\u00a0{}".format(*map(money, np.percentile(cash, (10, 90))))
    title = "Pit value" if pit else "Expected NPV" if spread else "NPV"
    title += " after tax" * taxed + ", realised" * assumed
    cards: list[tuple[str, ...]] = [(title, facts.money(summary["npv"]), spread)]
    if pit:
        return cards
    if taxed:
        cards.append(("NPV before tax", facts.money(summary["npv_before_tax"]), "of the same plan"))
    if "cvar" in summary and facts.study and facts.study.risk:
        note = f"mean NPV of the worst {facts.study.risk.level:.0%} of scenarios"
        cards.append(("CVaR", facts.money(summary["cvar"]), note))
    invests, payback = "initial_capital" in flows, summary.get("payback")
    if (irr := summary.get("irr")) is not None or invests or taxed:
        note = summary.get("irr_note", "of the expected cash flow")
        cards.append(("IRR", "Undefined" if irr is None else f"{irr:.1%}", note))
    if invests or (payback or 0) > 1:
        when = facts.when(payback) if payback else "Never"
        cards.append(("Payback", when, "of the undiscounted cash flow"))
    if life := mine_life(flows, facts):
        until = f"until {facts.when(life.periods).lower()}"
        cards.append(("Mine life", f"{life.years:g} year{'s' * (life.years != 1)}", until))
    return cards


def _proof_cards(summary: Mapping[str, Any], facts: Facts) -> list[tuple[str, ...]]:
    """Return the cards on how far from optimal the plan can be."""
    npv, objective, penalty = (summary[key] for key in ("npv", "objective", "penalty"))
    bound, gap = facts.money(summary["bound"]), percent(summary["gap"])
    pit, assumed = summary["formulation"] == "upit", "bound_applies_to" in summary
    cards: list[tuple[str, ...]] = []
    if assumed or money(objective) != money(npv):
        notes = [f"after {money(penalty)} of penalties"] * bool(penalty)
        if assumed:
            notes.append("piles at their assumed grade")
        elif "cvar" in summary:
            notes.append("weighted with the CVaR")
        elif money(objective) != money(npv - penalty):
            notes.append("with what the rules add")
        title = "Linear model's objective" if assumed else "Objective"
        cards.append((title, facts.money(objective), "; ".join(notes)))
    if assumed:
        cards.append(("Linear model's bound", bound, "no bound on the realised NPV"))
        cards.append(("Linear model's gap", gap, "proven in that model alone"))
    elif not pit or summary["status"] != "optimal":
        among = " in these pushbacks" * ("blocks.phase" in facts.geometry)
        cards.append(("Bound", bound, f"no schedule{among} is worth more"))
        cards.append(("Proven gap", gap, "from the objective to the bound"))
    return cards


def missed_sides(limits: xr.Dataset) -> Iterator[tuple[str, str, Bools, float]]:
    """Give each missed side of a soft limit: its key, the side, where it is missed, the penalty."""
    for key in map(str, limits["limit"].values) if limits else ():
        limit = limits.sel(limit=key)
        for side, miss in (("min", "under"), ("max", "over")):
            if (missed := limit[miss].values > 1e-6).any():
                yield key, side, missed, (limit["penalty"].values * missed).mean(axis=1).sum()


def _misses(limits: xr.Dataset, facts: Facts) -> list[Miss]:
    found = []
    for key, side, missed, penalty in sorted(missed_sides(limits), key=lambda each: -each[3]):
        title = f"{facts.describe(key)[0]}, {'under' if side == 'min' else 'over'} target"
        share = f"{missed.any(axis=0).sum()} of {missed.shape[1]}"
        found.append(Miss(title, f"{key}.{side}", _runs(missed.any(axis=1)), share, money(penalty)))
    return found


def _runs(chosen: Any) -> str:
    """Write the chosen periods as ranges, such as "1-3, 7"."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    return ", ".join(f"{a + 1}\u2013{b}" if b > a + 1 else str(b) for a, b in edges)


def study_html(study: Mine) -> str:
    rows = [("Blocks", f"{study.n_blocks:,}"), ("Periods", study.n_periods)]
    rows.append(("Scenarios", study.n_scenarios))
    if study.grid:
        rows.append(("Block size", " x ".join(f"{each:g}" for each in study.grid.size)))
    if "tonnes" in study.blocks and (total := study.tonnes.sum()):
        rows.append(("Tonnes", f"{total / study.n_scenarios:,.0f}"))
        for name, element in study.settings.elements.items():
            mean = (study.grade(name) * study.tonnes).sum() / total
            rows.append((f"Mean {name}", f"{mean:.4g} {element.unit or ''}"))
    rows.append(("Blocks that pay", f"{(study.values.max(axis=1) > 0).sum():,}"))
    rows.append(("Destinations", ", ".join(study.destinations)))
    limits = [*study.settings.targets(), *(each.key for each in study.attribute_limits)]
    rows.append(("Limits", ", ".join(limits) or "none"))
    return str(template("study.html").render(name=study.name, rows=rows))


def workability_figures(production: xr.Dataset) -> dict[str, float]:
    """Return the figures over all periods. A result of an early release has none."""
    figures: dict[str, float] = {}
    if "narrow_overall" in production:
        figures["narrow_share"] = float(production["narrow_overall"])
    counts = ("working_areas", "deepest_advance", "faces", "vertical_advance")
    figures |= {name: int(production[name].max()) for name in counts if name in production}
    bounds = ("bound_without_geometry", "bound_with_phases")
    figures |= {name: float(production[name]) for name in bounds if name in production}
    return figures


def workability_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """Give the figures of workability in a result's summary as sentences."""
    if summary.get("narrow_share") is not None:
        narrow = f"Narrow cuts hold {summary['narrow_share']:.0%} of what is mined."
        areas = count(summary["working_areas"], "working area")
        if advance := summary.get("vertical_advance"):
            yield (
                f"{narrow} A period has up to {count(summary['faces'], 'face')} and {areas}, and "
                f"one area spans up to {advance} {'bench' if advance == 1 else 'benches'}."
            )
        else:
            yield f"{narrow} A period has up to {areas}."
    bound = summary.get("bound_without_geometry")
    if summary["feasible"] and (cost := relative_gap(summary["objective"], bound)) is not None:
        yield (
            f"The rules on geometry cost at most {cost:.1%}: without them the bound is "
            f"{money(bound)}."
        )
    if "bound_with_phases" in summary:
        yield "The bound and the gap hold for schedules in these pushbacks."


def price_rows(summary: Mapping[str, Any], facts: Facts) -> list[list[str]]:
    """Return the table of what each step towards a mineable plan costs, if it has phases."""
    if "bound_with_phases" not in summary or not summary["feasible"]:
        return []
    words = {
        "phases.access": "the faces",
        "mining.width": "the width",
        "mining.bottom_width": "the bottom width",
    }
    last = " and ".join(word for key, word in words.items() if key in facts.geometry)
    phases = "the phases" + " and the sinking rate" * ("mining.sinking_rate" in facts.geometry)
    steps = [
        ("Without rules on geometry", "Bound", summary.get("bound_without_geometry")),
        (f"With {phases}", "Bound", summary["bound_with_phases"]),
        (f"With {last}" if last else "As scheduled", "This schedule", summary["objective"]),
    ]
    rows, before = [["Step", "Figure", "Value", "Price of the step", "Share"]], None
    for step, kind, value in (each for each in steps if each[2] is not None):
        price = (
            ["", ""]
            if before is None
            else [money(before - value), percent(relative_gap(value, before))]
        )
        rows.append([step, kind, money(value), *price])
        before = value
    return rows
