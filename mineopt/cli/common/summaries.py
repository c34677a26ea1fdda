"""What the commands print for a person to read."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mineopt.runtime.formatting import STOPPED, count, money, percent, pit_rows, table

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from mineopt.evaluation import Evaluation, Violation
    from mineopt.mine.mine import Mine
    from mineopt.results.bound import Bound
    from mineopt.results.comparison import Comparison
    from mineopt.results.pushbacks import Pushbacks
    from mineopt.results.result import Result
    from mineopt.results.uncertainty import Uncertainty
    from mineopt.results.validation import Validation

BOUND_STOPPED = STOPPED | {"stalled": "rounding error keeps the gap from closing further"}
VERDICTS = {
    "consistent": "Consistent: no solution beats a bound.",
    "incomplete": "No contradiction, but time ran out before every row had a solution.",
    "infeasible": "INFEASIBLE: no schedule meets the hard limits.",
    "contradiction": "CONTRADICTION:",
}
ROWS = {"bz": "BZ", "lp": "Direct LP", "mip": "Full MIP", "heuristic": "Heuristic"}
NUMBER_COLUMNS = ("Run", "Objective", "Bound", "Gap", "Common score", "Base schedule", "Seconds")
MOST_SHOWN = 30


def result_text(mine: "Mine", result: "Result") -> str:
    from mineopt.results.headline import stopped_because, workability_lines

    summary = result.summary()
    assumed = "bound_applies_to" in summary
    proven = [("Bound", money(result.bound)), ("Gap", percent(result.gap))]
    if result.lp_bound is not None and money(result.lp_bound) != money(result.bound):
        proven.insert(1, ("LP bound", money(result.lp_bound)))
    whose = ", linear model" * assumed
    figures = [*_score(result, assumed), *((name + whose, each) for name, each in proven)]
    return _paragraphs(
        _heading(mine, f"{result.formulation} by {result.method} on {result.backend}"),
        _periods(result.production),
        _misses(result.limits),
        "\n".join(workability_lines(summary)),
        _decisions(result),
        _stages(result),
        _violations(result.violations),
        table(figures, "<>"),
        _irr_note(result.production),
        f"{'Feasible' if result.feasible else 'NOT FEASIBLE'}; "
        f"mines {count(result.blocks_mined, 'block')}. {stopped_because(summary)}",
    )


def model_text(path: Path, result: "Result") -> str:
    figures = [
        ("Objective", money(result.objective if result.feasible else None)),
        ("Bound" if result.sense == "maximise" else "Lower bound", money(result.bound)),
        ("Gap", percent(result.gap)),
    ]
    return _paragraphs(
        f"{path}: by {result.method} on {result.backend}",
        f"Structure: {result.structure}." if result.structure else "",
        table(figures, "<>"),
        f"{'Feasible' if result.feasible else 'NOT FEASIBLE'}. "
        f"Stopped after {result.seconds:.1f} s: {STOPPED[result.status]}.",
    )


def pit_text(mine: "Mine", result: "Result") -> str:
    from mineopt.evaluation.findings import tonnes_mined

    figures = [("Pit value", money(result.objective)), ("Blocks mined", f"{result.blocks_mined:,}")]
    if result.status != "optimal":
        figures += [("Bound", money(result.bound)), ("Gap", percent(result.gap))]
    if "tonnes" in result.production:
        tonnes = float(tonnes_mined(result.production).mean("scenario").sum())
        figures.append(("Tonnes", f"{tonnes:,.0f}"))
    heading = f"{mine.name}: ultimate pit of {count(mine.n_blocks, 'block')}"
    rows = pit_rows(result.pits) if result.pits is not None else []
    pits = table(rows, ">" * len(rows[0])) if rows else ""
    return _paragraphs(f"{heading}, in {result.seconds:.1f} s", table(figures, "<>"), pits)


def phases_text(mine: "Mine", found: "Pushbacks") -> str:
    phases = found.table.reset_index()
    rows = [[name.capitalize() for name in phases]]
    rows += [[n if isinstance(n, str) else f"{n:,.0f}" for n in row] for row in phases.values]
    worth = f"A quick schedule of them is worth {money(found.objective)}."
    heading = f"{mine.name}: {count(len(phases), 'pushback')}, in {found.seconds:.1f} s"
    return _paragraphs(
        heading, table(rows, ">" * len(rows[0])), "" if found.objective is None else worth
    )


def bound_text(mine: "Mine | Path", bound: "Bound") -> str:
    gap = "undefined" if bound.gap is None else f"{bound.gap:.1e}"
    figures = [
        ("Bound" if bound.sense == "maximise" else "Lower bound", money(bound.bound)),
        ("LP solution", money(bound.lp_value)),
        ("LP gap", gap),
    ]
    steps = f" and {count(bound.iterations, 'iteration')}" if bound.iterations else ""
    how = f"by {bound.method} on {bound.backend}"
    return _paragraphs(
        f"{mine}: {how}"
        if isinstance(mine, Path)
        else _heading(mine, f"{bound.formulation} {how}"),
        f"Structure: {bound.structure}." if bound.structure else "",
        table(figures, "<>"),
        f"Stopped after {bound.seconds:.1f} s{steps}: {BOUND_STOPPED[bound.status]}.",
    )


def check_text(mine: "Mine", formulation: str, evaluation: "Evaluation", rerouted: bool) -> str:
    scores = [(str(s), money(each)) for s, each in evaluation.objectives.to_series().items()]
    assumed = formulation == "grade-stockpile" and "pile_held" in evaluation.production
    return _paragraphs(
        _heading(mine, formulation),
        _periods(evaluation.production),
        _misses(evaluation.limits),
        _decisions(evaluation),
        _violations(evaluation.violations),
        table([("Scenario", "Objective"), *scores], ">>") if rerouted else "",
        table(_score(evaluation, assumed), "<>"),
        _irr_note(evaluation.production),
        "Feasible." if evaluation.feasible else "NOT FEASIBLE.",
    )


def reserves_text(mine: "Mine", reserves: "pd.DataFrame") -> str:
    """Lay the reserves out. Only the metal's P10 and P90 fit a terminal."""
    kept = [name for name in reserves if " metal" in name or not re.search(" P[19]0", name)]
    columns = [
        [name, *map(str, reserves.index.get_level_values(at))]
        for at, name in enumerate(reserves.index.names)
    ]
    for name, figures in reserves[kept].items():
        form = "{:,.0f}" if figures.max() > 1000 else "{:.3f}"
        columns.append([str(name), *figures.map(form.format).replace("nan", "")])
    align = "<" * reserves.index.nlevels + ">" * len(kept)
    return _paragraphs(_heading(mine, "reserves"), table(list(zip(*columns, strict=True)), align))


def validation_text(mine: "Mine | Path", found: "Validation") -> str:
    rows = [("", "Value", "Bound", "Seconds", "Status")]
    rows += [
        (ROWS[name], money(row.value), money(row.bound), f"{row.seconds:.1f}", row.status)
        for name, row in found.rows.items()
    ]
    notes = {row.note: ROWS[name] for name, row in [*found.rows.items()][::-1] if row.note}
    if isinstance(mine, Path):
        heading = f"{mine}: to {found.sense}, on {found.backend}"
    else:
        cut = f", cut down to {count(found.blocks, 'block')}" * (found.blocks < mine.n_blocks)
        heading = _heading(mine, f"{found.formulation} on {found.backend}{cut}")
    most = "" if found.rows["mip"].status == "optimal" else "at most "
    gap = found.integrality_gap
    return _paragraphs(
        heading,
        table(rows, "<>>><"),
        "\n".join(f"{name}: {note}" for note, name in reversed(notes.items())),
        "" if gap is None else f"Integrality gap: {most}{percent(gap)}",
        "\n  ".join([VERDICTS[found.verdict], *found.contradictions]),
    )


def comparison_text(found: "Comparison") -> str:
    cells = found.cells()
    align = "".join(">" if heading in NUMBER_COLUMNS else "<" for heading in cells[0])
    return _paragraphs(table(cells, align), "\n".join(found.notes), "\n".join(found.reasons()))


def uncertainty_text(name: str, found: "Uncertainty") -> str:
    keys = ("stochastic", "mean", "gain")
    rows = [["NPV less penalties", "Stochastic plan", "Plan for the mean", "Gain"]]
    for part, score in found.figures.items():
        scores = [money(score[key]) + "*" * (score.get(f"{key}_feasible") is False) for key in keys]
        rows.append([f"On {score['scenarios']} {part} scenarios", *scores])
        if "gain_interval" in score:
            reaches = [money(score[f"{key}_interval"][1] - score[key]) for key in keys]
            rows.append(["  95% interval, +/-", *reaches])
    gaps = " and ".join(percent(found.plans[key].gap) for key in keys[:2])
    notes = [f"The plans' proven gaps are {gaps}."]
    if any("*" in cell for row in rows for cell in row):
        notes.append("* This plan breaks a hard limit in some of those scenarios.")
    return _paragraphs(
        f"{name}: what planning on the scenarios is worth, by {found.plans['mean'].formulation}",
        table(rows, "<>>>"),
        "\n".join(notes),
    )


def _paragraphs(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def _heading(mine: "Mine", what: str) -> str:
    sizes = [count(mine.n_blocks, "block"), count(mine.n_periods, "period")]
    if (scenarios := mine.blocks.sizes.get("scenario", 1)) > 1:
        sizes.append(count(scenarios, "scenario"))
    return f"{mine.name} ({', '.join(sizes)}): {what}"


def _score(scored: "Result | Evaluation", assumed_grades: bool) -> list[tuple[str, str]]:
    from mineopt.evaluation.returns import initial_capital

    taxed, capital = "tax" in scored.production, initial_capital(scored.production)
    finance = [("Initial capital", money(capital))] * bool(capital)
    finance += [("NPV before tax", money(scored.npv_before_tax))] * taxed
    if finance:
        rate = scored.irr
        finance.append(("IRR", "undefined" if rate is None else f"{rate:.1%}"))
    figures = {"NPV" + " after tax" * taxed + ", realised" * assumed_grades: scored.npv}
    added = scored.objective + scored.penalty - scored.npv
    if "cvar" in scored.production:
        figures["CVaR"] = scored.production["cvar"].item()
    elif abs(added) >= 0.005 + 1e-12 * abs(scored.npv):
        figures["Piles at their assumed grade" if assumed_grades else "Added by the rules"] = added
    if scored.penalty:
        figures["Penalties"] = -scored.penalty
    if len(figures) > 1 or assumed_grades:
        figures["Objective" + ", linear model" * assumed_grades] = scored.objective
    return finance + [(name, money(value)) for name, value in figures.items()]


def _irr_note(production: "xr.Dataset") -> str:
    from mineopt.evaluation.returns import rate_of_return

    return rate_of_return(production).note if {"tax", "initial_capital"} & set(production) else ""


def _periods(production: "xr.Dataset") -> str:
    from mineopt.evaluation.findings import cash_flow

    mean = production.mean("scenario")
    unit, mark = ("tonnes", " (t)") if "tonnes" in mean else ("blocks", " (blocks)")
    names = [str(name) for name in mean["destination"].values]
    if "tonnes" not in mean:
        names = ["Mined"] if len(names) == 1 else [f"To {name}" for name in names]
    columns = dict(zip((name + mark for name in names), mean[unit].values.T, strict=True))
    if "pile_held" in mean:
        columns["On piles at end (t)"] = mean["pile_held"].sum("destination").values
    columns["Discounted cash"] = cash_flow(production).mean(axis=1)
    rows = [["Period", *columns]]
    for period, *amounts in zip(mean["period"].values, *columns.values(), strict=True):
        rows.append([str(period), *(f"{amount:z,.0f}" for amount in amounts)])
    return table(rows, ">" * len(rows[0]))


def _stages(result: "Result") -> str:
    """Return the table of stages, which only the papers' methods show."""
    stages = result.summary()["stages"]
    if result.method == "auto" or len(stages) < 2:
        return ""
    rows = [
        (step["stage"], money(step["objective"]), percent(step["gap"]), f"{step['seconds']:.1f}")
        for step in stages
    ]
    return table([("Stage", "Objective", "Gap", "Seconds"), *rows], "<>>>")


def _decisions(scored: "Result | Evaluation") -> str:
    from mineopt.evaluation.findings import purchases_of

    bought = [tuple(map(str, each.values())) for each in purchases_of(scored.production)]
    levels = [(name, f"{level:,.6g}") for name, level in scored.variables.items() if level]
    rest = [(f"and {len(levels) - MOST_SHOWN:,} more", "")] * (len(levels) > MOST_SHOWN)
    return _paragraphs(
        table([("Investment", "Period", "Count"), *bought], "<>>") if bought else "",
        table([("Variable", "Value"), *levels[:MOST_SHOWN], *rest], "<>") if levels else "",
    )


def _misses(limits: "xr.Dataset") -> str:
    from mineopt.results.headline import missed_sides

    rows = [("Soft limit missed", "How often", "Penalty")]
    for key, side, missed, penalty in missed_sides(limits):
        if penalty >= 0.005:
            rows.append((f"{key}.{side}", f"{missed.mean():.0%}", f"{penalty:,.0f}"))
    return table(rows, "<>>") if len(rows) > 1 else ""


def _violations(violations: Sequence["Violation"]) -> str:
    lines = [violation.message for violation in violations[:MOST_SHOWN]]
    if len(violations) > MOST_SHOWN:
        lines.append(f"and {len(violations) - MOST_SHOWN:,} more; --json lists them")
    return "\n  ".join(["Violations:", *lines]) if lines else ""
