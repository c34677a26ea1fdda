"""The options of `alns`. The paper gives no values for beta, the temperature or the stop."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from mineopt.heuristics.papers.alns.destroy import DESTROY
from mineopt.heuristics.papers.alns.plan import Operator
from mineopt.heuristics.papers.alns.repair import REPAIR
from mineopt.heuristics.papers.variants import Variant
from mineopt.mine.settings import Amount, Count, Number, Quota
from mineopt.runtime.errors import hint

WARM_BLOCKS = 100
"""Each block loses about the temperature, so a larger mine must be cooler to keep a good start."""


def _among(known: Mapping[str, Operator]) -> Callable[[Any], dict[str, Any]]:
    def named(given: Any) -> dict[str, Any]:
        """Collect operators from names, functions, or names joined by commas."""
        items = given.split(",") if isinstance(given, str) else given
        items = [items] if callable(items) else items
        if not isinstance(items, Sequence) or not items:
            raise ValueError("needs at least one operator: a name or a function")
        chosen: dict[str, Any] = {}
        for item in items:
            if callable(item):
                name = getattr(item, "__name__", type(item).__name__)
                while name in chosen:
                    name += "'"
                chosen[name] = item
            elif (name := str(item).strip().upper()) in known:
                chosen[name] = known[name]
            else:
                raise ValueError(f"no operator '{item}'; {hint(name, known)}")
        return chosen

    return named


_NAMES = PlainSerializer(lambda operators: list(operators))


class AlnsOptions(Variant):
    extraction: Literal["lp", "mip", "rp"] | None = None
    """How the start chooses each period's blocks: `lp` by default, and `mip` as printed."""
    routing: Literal["mip", "mcfp", "gd", "rd"] = "mcfp"
    destroy: Annotated[dict[str, Any], BeforeValidator(_among(DESTROY)), _NAMES] = DESTROY
    repair: Annotated[dict[str, Any], BeforeValidator(_among(REPAIR)), _NAMES] = REPAIR
    weights: Literal["work", "clock"] = "work"
    iterations: Quota | None = None
    patience: Count = 10_000
    beta_min: Count | None = None
    beta_max: Count | None = None
    temperature: Amount | None = None
    """The first temperature in typical block values: 1, or less above `WARM_BLOCKS` blocks."""
    cooling: Annotated[Number, Field(gt=0, le=1)] = 0.9997

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.beta_min and self.beta_max and self.beta_min > self.beta_max:
            raise ValueError("beta_min is above beta_max")
        return self

    def first_temperature(self, n_blocks: int) -> float:
        given = self.temperature
        return WARM_BLOCKS / max(n_blocks, WARM_BLOCKS) if given is None else given

    def betas(self, n_blocks: int) -> tuple[int, int]:
        least = self.beta_min or min(max(2, n_blocks // 2000), self.beta_max or n_blocks)
        return least, max(least, self.beta_max or max(8, n_blocks // 100))
