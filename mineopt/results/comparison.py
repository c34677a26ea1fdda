"""What `compare` returns."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mineopt.runtime.formatting import money, percent

LABELS = ("formulation", "method", "backend", "seed")
FIGURES = (
    "status", "feasible", "objective", "npv", "penalty", "bound", "lp_bound", "gap", "seconds",
    "blocks_mined", "basis", "common_score", "common_feasible", "warnings", "error", "run",
)  # fmt: skip
NUMBERS = ("objective", "npv", "penalty", "bound", "lp_bound", "gap", "seconds", "common_score")


SENSITIVITY, BASE = "sensitivity", "base"
"""The swept key of a sensitivity analysis, and its value for the study as it is."""
KEPT = ("kept_objective", "kept_feasible")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The runs of `compare`.

    Attributes
    ----------
    name
        The mine's.
    swept
        The study keys that vary.
    rows
        Each run's summary, with its seed, its swept keys, and its `error` if it failed. `basis`
        says what its objective measures. `common_score` is its schedule's realised NPV less
        penalties, on every scenario of the study as given, and `common_feasible` says whether it
        keeps the hard limits there. In a sensitivity analysis, `kept_objective` and `kept_feasible`
        are those of the base run's schedule under the run's change.
    """

    name: str
    swept: tuple[str, ...]
    rows: tuple[dict[str, Any], ...]

    @property
    def _keys(self) -> list[str]:
        return [*LABELS, *self.swept, *FIGURES, *KEPT * (SENSITIVITY in self.swept)]

    def summary(self) -> list[dict[str, Any]]:
        """Return the rows as plain values, all with the same keys."""
        keys = self._keys
        return [dict.fromkeys(keys) | {"violations": []} | row for row in self.rows]

    @property
    def table(self) -> pd.DataFrame:
        """The runs as a DataFrame, with a row for each."""
        table = pd.DataFrame(self.summary())[self._keys]
        table["warnings"] = ["; ".join(each or ()) for each in table["warnings"]]
        for key in (key for key in self.swept if table[key].dtype.kind == "O"):
            table[key] = [_text(row[key]) for row in self.rows]
        return table.astype(
            dict.fromkeys(NUMBERS, float) | {"blocks_mined": "Int64", "common_feasible": "boolean"}
        )

    @property
    def notes(self) -> list[str]:
        """Sentences that say where the objectives cannot be compared."""
        solved = [row for row in self.summary() if row["basis"]]
        bases = dict[str, dict[str, None]]()
        for row in solved:
            bases.setdefault(row["basis"], {})[row["formulation"]] = None
        notes = []
        if len(bases) > 1:
            kinds = "; ".join(f"{basis}: {', '.join(names)}" for basis, names in bases.items())
            notes.append(f"The objectives are not comparable, as their bases differ ({kinds}).")
        if SENSITIVITY in self.swept:
            notes.append(
                "The objective is that of a schedule made for the change. The base schedule is "
                "worth the figure beside it."
            )
            return notes + ["* That schedule then breaks a hard limit."] * any(
                row["kept_feasible"] is False for row in solved
            )
        if self.swept:
            notes.append(
                "Objectives at different values of a swept key belong to different studies."
            )
        if notes and any(row["common_score"] is not None for row in solved):
            notes.append(
                "The common score compares: it is each schedule's realised NPV less penalties, on "
                "every scenario of the study as given."
            )
        if any(row["common_feasible"] is False for row in solved):
            notes.append("* This schedule breaks a hard limit there.")
        return notes

    def cells(self) -> list[list[str]]:
        """Return the table for a person to read, under its heading."""
        labels = [key for key in LABELS if key != "seed" or len({r["seed"] for r in self.rows}) > 1]
        kept = SENSITIVITY in self.swept
        score, holds = KEPT if kept else ("common_score", "common_feasible")
        heading = "Base schedule" if kept else "Common score"
        figures = ["Objective", "Bound", "Gap", heading, "Seconds", "Status"]
        lines = [["Run", *map(str.capitalize, labels), *self.swept, *figures]]
        for number, row in enumerate(self.summary(), 1):
            line = [str(number), *(_text(row[key]) for key in (*labels, *self.swept))]
            if row["feasible"]:
                common = "" if row[score] is None else money(row[score])
                line += [money(row["objective"]), money(row["bound"]), percent(row["gap"])]
                line += [common + "*" * (row[holds] is False), f"{row['seconds']:.1f}"]
            status = row["status"] if row["feasible"] or row["error"] else "none feasible"
            lines.append([*line, *[""] * (len(lines[0]) - len(line) - 1), status])
        return lines

    def reasons(self) -> list[str]:
        """Return each distinct error and warning, with the runs that it belongs to."""
        runs: dict[str, list[str]] = {}
        for number, row in enumerate(self.summary(), 1):
            for text in filter(None, (row["error"], *(row["warnings"] or ()))):
                runs.setdefault(text, []).append(str(number))
        return [f"Run{'s' * (len(ids) > 1)} {', '.join(ids)}: {text}" for text, ids in runs.items()]

    def _repr_html_(self) -> str:
        return str(self.table.to_html(index=False))

    def __repr__(self) -> str:
        failed = sum(not row["feasible"] for row in self.rows)
        return f"<Comparison {self.name!r}: {len(self.rows)} runs, {failed} without a schedule>"


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
