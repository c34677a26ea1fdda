"""What a formulation consists of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mineopt.core.evaluation import Evaluation, evaluate
from mineopt.core.mine import Mine
from mineopt.core.problem import Problem
from mineopt.core.schedule import Shares
from mineopt.core.two_stage import TwoStage

ENCODINGS = ("by", "at")
DIRECT_METHODS = ("auto", "mip")


@dataclass(frozen=True)
class Formulation:
    """A named way to turn a mine into an optimisation problem.

    `prepare` refuses what the formulation cannot honour and returns the mine as the formulation
    sees it. Everything else here takes that prepared mine.
    """

    name: str
    summary: str
    prepare: Callable[[Mine], Mine]
    model: Callable[[Mine, str], Any]
    """Builds the Pyomo `ConcreteModel` of all periods, in one of the `ENCODINGS`."""
    arrays: Callable[[Mine], Problem] | None
    """Without these or `two_stage`, BZ works on the Pyomo model and `auto` solves the MIP."""
    methods: tuple[str, ...] = ("auto", "bz-round", "bz-tabu", "mip")
    first_model: Callable[[Mine, str], Any] | None = None
    """Where a schedule comes from a sequence of models: the first. `model` then gives the bound."""
    evaluate: Callable[[Mine, Shares], Evaluation] = evaluate
    base: str | None = None
    """For a user's formulation, the built-in one that it comes from."""
    two_stage: Callable[[Mine], TwoStage] | None = None
    """The arrays of a formulation that leaves a choice of destination in each scenario."""

    rules: tuple[Callable[[Any, Mine], object], ...] = ()
    """A user's changes to the Pyomo model, in order."""
    plain_model: Callable[[Mine, str], Any] | None = None
    """Where there are `rules`, builds the model as it is before them."""

    @property
    def compiled(self) -> bool:
        """Whether BZ and the heuristics run without the Pyomo model."""
        return bool(self.arrays or self.two_stage)
