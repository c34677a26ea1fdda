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
        keeps the hard limits there.
    """

    name: str
    swept: tuple[str, ...]
    rows: tuple[dict[str, Any], ...]

    def summary(self) -> list[dict[str, Any]]:
        """The rows as plain values, all with the same keys."""
        keys = (*LABELS, *self.swept, *FIGURES)
        return [dict.fromkeys(keys) | {"violations": []} | row for row in self.rows]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each run."""
        table = pd.DataFrame(self.summary())[[*LABELS, *self.swept, *FIGURES]]
        table["warnings"] = ["; ".join(each or ()) for each in table["warnings"]]
        for key in (key for key in self.swept if table[key].dtype.kind == "O"):
            table[key] = [_text(row[key]) for row in self.rows]
        return table.astype(
            dict.fromkeys(NUMBERS, float) | {"blocks_mined": "Int64", "common_feasible": "boolean"}
        )

    @property
    def notes(self) -> list[str]:
        """Where the objectives do not compare, and why runs failed."""
        solved = [row for row in self.summary() if row["basis"]]
        bases = dict[str, dict[str, None]]()
        for row in solved:
            bases.setdefault(row["basis"], {})[row["formulation"]] = None
        notes = []
        if len(bases) > 1:
            kinds = "; ".join(f"{basis}: {', '.join(names)}" for basis, names in bases.items())
            notes.append(f"The objectives are not comparable, as their bases differ ({kinds}).")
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
        """The table for a person to read, under its heading."""
        labels = [key for key in LABELS if key != "seed" or len({r["seed"] for r in self.rows}) > 1]
        figures = ["Objective", "Bound", "Gap", "Common score", "Seconds", "Status"]
        lines = [["Run", *map(str.capitalize, labels), *self.swept, *figures]]
        for number, row in enumerate(self.summary(), 1):
            line = [str(number), *(_text(row[key]) for key in (*labels, *self.swept))]
            if row["feasible"]:
                common = "" if row["common_score"] is None else money(row["common_score"])
                line += [money(row["objective"]), money(row["bound"]), percent(row["gap"])]
                line += [common + "*" * (row["common_feasible"] is False), f"{row['seconds']:.1f}"]
            status = row["status"] if row["feasible"] or row["error"] else "none feasible"
            lines.append([*line, *[""] * (len(lines[0]) - len(line) - 1), status])
        return lines

    def reasons(self) -> list[str]:
        """Each distinct error and warning, with the runs that it belongs to."""
        runs: dict[str, list[str]] = {}
        for number, row in enumerate(self.summary(), 1):
            for text in filter(None, (row["error"], *(row["warnings"] or ()))):
                runs.setdefault(text, []).append(str(number))
        return [f"Run{'s' * (len(own) > 1)} {', '.join(own)}: {text}" for text, own in runs.items()]

    def _repr_html_(self) -> str:
        return str(self.table.to_html(index=False))

    def __repr__(self) -> str:
        failed = sum(not row["feasible"] for row in self.rows)
        return f"<Comparison {self.name!r}: {len(self.rows)} runs, {failed} without a schedule>"


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
