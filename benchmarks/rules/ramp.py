"""A rule over totals: the tonnes mined change by at most 1,800,000 from one period to the next."""

from typing import Any


def rules(model: Any, mine: Any) -> None:
    @model.Constraint(list(model.periods)[1:], model.scenarios)
    def ramp(model: Any, t: int, s: int) -> Any:
        return -1_800_000, model.total_mined[t, s] - model.total_mined[t - 1, s], 1_800_000
