"""Four answers to one problem, and whether they can all be true."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mineopt.runtime.formatting import finite
from mineopt.runtime.progress import relative_gap

TOLERANCE = 1e-6
"""How far, relative to its size, a value may lie above a bound and be put down to rounding."""
TITLES = {"bz": "BZ", "lp": "the direct LP", "mip": "the full MIP", "heuristic": "the heuristic"}
RELAXED = ("bz", "lp")


class Answer(NamedTuple):
    """One method's row: it found a solution worth `value`, and proved that none beats `bound`.

    Where it proved that there is no solution, `bound` is minus infinity. `fault` says how it
    contradicts the evaluator, if it does.
    """

    status: str
    value: float | None = None
    bound: float = math.inf
    seconds: float = 0.0
    note: str = ""
    fault: str = ""


@dataclass(frozen=True)
class Validation:
    """BZ, the direct LP, the full MIP and the heuristic, side by side.

    Attributes
    ----------
    rows
        By the names `bz`, `lp`, `mip` and `heuristic`: each one's `status`, `value`, `bound`,
        `seconds` and `note`.
    blocks
        How many blocks were solved, after any cut; for a linear model, how many variables.
    unit
        The size of one block's value, below a millionth of which no difference counts.
    sense
        `maximise`; or `minimise` for such a model, whose bounds are lower ones.
    """

    formulation: str
    backend: str
    blocks: int
    rows: Mapping[str, Answer]
    unit: float = 1.0
    sense: str = "maximise"

    @property
    def _sign(self) -> int:
        return 1 if self.sense == "maximise" else -1

    def figure(self, name: str) -> float | None:
        """Return a relaxation's bound, or a schedule's objective."""
        row = self.rows[name]
        figure = row.bound if name in RELAXED else row.value
        return figure if figure is not None and math.isfinite(figure) else None

    @property
    def integrality_gap(self) -> float | None:
        """The share (LP - MIP) / |LP|, which is an upper limit unless both were solved fully."""
        tightest = self._sign * min(self._sign * self.rows[name].bound for name in RELAXED)
        return relative_gap(self.rows["mip"].value, tightest, self._sign < 0)

    @property
    def contradictions(self) -> list[str]:
        """A sentence for each solution that beats a bound which holds for it."""
        found = [f"{TITLES[name]} {row.fault}" for name, row in self.rows.items() if row.fault]
        for name, row in self.rows.items():
            for other, limit in self.rows.items():
                if row.value is None or (name in RELAXED and other not in RELAXED):
                    continue
                if self._sign * (row.value - limit.bound) > TOLERANCE * max(
                    abs(row.value), self.unit
                ):
                    is_finite = math.isfinite(limit.bound)
                    proof = f"a bound of {limit.bound:,.4f}" if is_finite else "infeasibility"
                    found.append(
                        f"{TITLES[name]} reaches {row.value:,.4f}, "
                        f"but {TITLES[other]} proves {proof}"
                    )
        return found

    @property
    def verdict(self) -> str:
        """One of `consistent`, `contradiction`, `infeasible`, or `incomplete` if a row is empty."""
        if self.contradictions:
            return "contradiction"
        if any(self._sign * row.bound == -math.inf for row in self.rows.values()):
            return "infeasible"
        done = ("unavailable", "optimal")  # under a width, BZ has a bound and no value
        empty = any(r.value is None and r.status not in done for r in self.rows.values())
        return "incomplete" if empty else "consistent"

    def summary(self) -> dict[str, Any]:
        """Return the figures as plain values, for JSON."""
        return {
            "formulation": self.formulation,
            "backend": self.backend,
            "blocks": self.blocks,
            "sense": self.sense,
            **{name: self.figure(name) for name in self.rows},
            "integrality_gap": self.integrality_gap,
            "verdict": self.verdict,
            "contradictions": self.contradictions,
            "rows": {name: finite(row._asdict()) for name, row in self.rows.items()},
        }
