"""What `bound` returns."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import xarray as xr

from mineopt.results.arrays import Arrays
from mineopt.runtime.formatting import count, finite
from mineopt.runtime.progress import relative_gap


@dataclass(frozen=True)
class Structure:
    """What BZ found in a linear model.

    Attributes
    ----------
    encoding
        `by` if the precedence rows were there as such, `at` if they appeared once variables were
        replaced by their running sums, None if there are none.
    variables
        Those between 0 and 1, which the closure prices.
    precedence_rows
        The rows that say that one of these is at most another.
    side_rows, extra_columns
        The side constraints, and the other variables. A column that only prices one row's miss
        counts as part of that row.
    blocks, periods, destinations
        How the variables were read. A block may be a job. If no periods show, each variable is
        a block of one period.
    longest_lag
        The most periods by which a block must follow a predecessor.
    tied_shares
        Whether shares that sum to what is mined in a period were read as destinations.
    partial_blocks
        Whether a block may be mined over several periods.
    tightened_rows
        How many weak precedence rows `solve` replaced with tight ones. `bound` replaces none.
    """

    encoding: str | None
    variables: int
    precedence_rows: int
    side_rows: int
    extra_columns: int
    blocks: int = 0
    periods: int = 0
    destinations: int = 0
    longest_lag: int = 0
    tied_shares: bool = False
    partial_blocks: bool = False
    tightened_rows: int = 0

    def __str__(self) -> str:
        if not self.encoding:
            return "no precedence rows"
        sizes = (self.periods, "period"), (self.destinations, "destination")
        layout = [count(self.blocks, "block"), *(count(*each) for each in sizes if each[0] > 1)]
        forms = (
            (len(layout) > 1, "read as " + ", ".join(layout)),
            (self.tied_shares, "shares tied to what is mined"),
            (self.partial_blocks, "partly mined blocks"),
            (self.longest_lag, f"lags of up to {count(self.longest_lag, 'period')}"),
            (self.tightened_rows, f"{count(self.tightened_rows, 'weak row')} tightened"),
        )
        return (
            f"{self.precedence_rows:,} precedence rows on {self.variables:,} variables in the "
            f'"{self.encoding}" encoding; side constraints: {self.side_rows:,}; '
            f"extra columns: {self.extra_columns:,}"
        ) + "".join(f"; {text}" for found, text in forms if found)


@dataclass(frozen=True)
class Iteration:
    """One iteration of BZ: a closure, and then a master LP.

    Attributes
    ----------
    iteration
        Its number, from 1.
    bound
        The best bound so far.
    master
        The value of the master's solution; NaN while that breaks a hard limit.
    classes, active_rows
        The master's variables, and the side constraints that it holds.
    pricing_seconds, master_seconds
        The time of the closure, and that of the master.
    duals
        The master's duals, in the form of a bound's `prices`.
    """

    iteration: int
    bound: float
    master: float
    classes: int
    active_rows: int
    pricing_seconds: float
    master_seconds: float
    duals: xr.Dataset | None = field(default=None, repr=False, compare=False)

    def __getitem__(self, name: str) -> Any:
        """Give a figure by its name, as `Bound.history` does."""
        return vars(self)[name]


DATASETS = ("prices", "history", "state")
"""The fields of a bound that are Datasets."""


@dataclass(frozen=True)
class Bound:
    """The optimum of the LP relaxation, held between two figures.

    Attributes
    ----------
    status
        `optimal` once the gap asked for is reached, `time_limit`, `solver_limit`, `interrupted` by
        the callback, or `stalled` if rounding error keeps the gap above it.
    bound
        No schedule, whole or fractional, has a better objective.
    lp_value
        The value of the best fractional solution found, if any.
    sense
        `maximise`; or `minimise` for such a model, whose `bound` is a lower one.
    structure
        What BZ found, where it worked on a linear model and not on a formulation's arrays.
    prices
        The duals: a `price` over limit and period, and a `dual` over the other named constraints.
        Each is what one unit more on its limit adds to the LP's value.
    history
        A Dataset over BZ's `iteration`: `bound`, `master`, `classes`, `active_rows`,
        `pricing_seconds` and `master_seconds`.
    state
        BZ's last prices and partition, from which a later `bound` or `solve` can start.
    warnings
        The text of each warning of the run.
    """

    formulation: str | None
    method: str
    backend: str
    status: str
    bound: float
    lp_value: float | None
    iterations: int | None
    seconds: float
    sense: str = "maximise"
    structure: Structure | None = None
    prices: xr.Dataset | None = field(default=None, repr=False, compare=False)
    warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)
    history: xr.Dataset | None = field(default=None, repr=False, compare=False)
    state: xr.Dataset | None = field(default=None, repr=False, compare=False)
    _expand: Callable[[], xr.Dataset | None] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def solution(self) -> xr.Dataset | None:
        """The best fractional solution, if any. It can be large, so it is made on first use.

        For a mine it is a Dataset over block and period with `mined_at`, `mined_by` and
        `sent_at`; for a linear model, a `level` over `variable`.
        """
        return self._expand() if self._expand else None

    @cached_property
    def arrays(self) -> Mapping[str, xr.DataArray]:
        """A linear model's indexed variables in that solution, each as a labelled array."""
        if self.solution is None or "level" not in self.solution:
            return Arrays({})
        level = self.solution["level"]
        levels = dict(zip(level["variable"].values, level.values.tolist(), strict=True))
        return Arrays(levels, json.loads(self.solution.attrs.get("dimensions", "{}")))

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "arrays"} | {
            "solution": self.solution,
            "_expand": None,
        }

    @property
    def gap(self) -> float | None:
        """How exactly the LP is solved: |bound - lp_value| / |bound|."""
        return relative_gap(self.lp_value, self.bound, self.sense == "minimise")

    def summary(self) -> dict[str, Any]:
        """Return the figures as plain values, for JSON."""
        large: dict[str, Any] = dict.fromkeys((*DATASETS, "_expand"))
        figures = asdict(replace(self, **large)) | {"gap": self.gap, "warnings": [*self.warnings]}
        return finite({name: value for name, value in figures.items() if name not in large})
