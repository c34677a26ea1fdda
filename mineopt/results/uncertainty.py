"""What `uncertainty` returns."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from mineopt.results.result import Result
from mineopt.runtime.formatting import finite, money


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """What planning on the simulations is worth, against planning on their mean.

    Attributes
    ----------
    plans
        The `stochastic` and the `mean` plan's results.
    scores
        A Dataset over plan and scenario: `score`, realised NPV less penalties; and over scenario,
        `seen`, whether the plans were made on it.
    figures
        For the `seen` scenarios, and for the `unseen` ones if any: their number, each plan's mean
        score and whether it keeps the hard limits, and the stochastic plan's `gain`. For unseen
        ones, each mean also has a 95% interval.
    """

    plans: dict[str, Result]
    scores: xr.Dataset
    figures: dict[str, dict[str, Any]]

    def summary(self) -> dict[str, Any]:
        """Return the figures as plain values, for JSON."""
        plans = {name: result.summary() for name, result in self.plans.items()}
        return {**{name: finite(each) for name, each in self.figures.items()}, "plans": plans}

    def __repr__(self) -> str:
        gains = ", ".join(f"{money(each['gain'])} {name}" for name, each in self.figures.items())
        return f"<Uncertainty: the stochastic plan gains {gains}>"
