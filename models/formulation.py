"""What a formulation consists of, and how a user's is made from one of ours."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol, cast

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from mineopt.evaluation import Evaluation, Violation, evaluate
from mineopt.evaluation.evaluator import as_scored
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.compiler.arrays import compile_arrays
from mineopt.models.compiler.matrix import compile_model
from mineopt.models.encodings import at, by, over_totals
from mineopt.models.encodings.over_totals import ModelOverTotals, NeedsWholeModel
from mineopt.models.finishing import finish
from mineopt.models.rules.applying import Rules, apply_rules
from mineopt.models.rules.derived import has_derived_parts, without_outdated_parts
from mineopt.models.rules.scoring import RuledModel, can_be_held
from mineopt.models.size import refuse_if_too_large
from mineopt.models.whole.from_arrays import ArrayModel
from mineopt.models.whole.model import PyomoModel, WholeModel
from mineopt.models.whole.noting import Noting
from mineopt.problem.problem import Problem
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InfeasibleError, InputError, MineoptError


class Encoding(Protocol):
    """A module that declares the block variables and the constraints among them.

    Each gives a model `mined_by[b,t]`, `mined_at[b,t]` and `sent_at`, as variables or as
    expressions, and the totals over them. With one stage a block has one destination for all
    scenarios, and with two stages one in each.
    """

    def one_stage_variables(self, model: Any, mine: Mine) -> None: ...
    def one_stage_reserve(self, model: Any, mine: Mine) -> None: ...
    def two_stage_variables(self, model: Any, mine: Mine) -> None: ...
    def two_stage_reserve(self, model: Any, mine: Mine) -> None: ...
    def routing(self, model: Any, mine: Mine) -> None: ...
    def slope(self, model: Any, mine: Mine) -> None: ...

    def mixing(self, model: Any, mine: Mine) -> None: ...


ENCODINGS = ("by", "at")
MODULES: dict[str, Encoding] = {"by": by, "at": at, "over_totals": over_totals}
Equations = Callable[[Any, Mine, Encoding], None]
"""Declares a formulation's sets, parameters, variables and equations on an empty Pyomo model."""


@dataclass(frozen=True)
class Formulation:
    """A named way to turn a mine into an optimisation problem.

    `prepare` refuses what the formulation cannot honour and returns the mine as the formulation
    sees it. Everything else here takes that prepared mine.
    """

    name: str
    summary: str
    prepare: Callable[[Mine], Mine]
    equations: Equations
    first_equations: Equations | None = None
    """The first model, where a schedule comes from a sequence. `equations` give the bound."""
    base: str | None = None
    """The built-in formulation that this one comes from, if it is a user's."""
    rules: tuple[Rules, ...] = ()
    """A user's changes to the Pyomo model, in order."""
    _built: dict[tuple[Mine, str], Any] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )
    """What the rules have made of each mine. A copy by `replace` starts with nothing."""

    @property
    def family(self) -> str:
        """The built-in formulation whose methods it has."""
        return self.base or self.name

    def model(self, mine: Mine, encoding: str) -> Any:
        """Return the whole Pyomo model of all periods, in one of the `ENCODINGS`."""
        model = build_model(self.equations, mine := self._as_ruled(mine), encoding)
        apply_rules(self.name, self.rules, model, mine)
        return model

    def whole(self, mine: Mine, encoding: str, clock: Clock, first: bool = False) -> WholeModel:
        """Return the same model from arrays, or the `first` of a sequence of models.

        Only rules that edit the rows over single blocks have it built in Pyomo.
        """
        equations = self.first_equations if first and self.first_equations else self.equations
        model = build_model(equations, ruled := self._as_ruled(mine), noted := Noting())
        try:
            if self.rules:
                model.total.add_bounds()
            apply_rules(self.name, self.rules, model, ruled)
            return ArrayModel(model, noted, encoding)
        except NeedsWholeModel as cause:
            refuse_if_too_large(mine, encoding, clock, f"Pyomo must build it, as {cause}")
            return PyomoModel(self.model(mine, encoding), mine)

    def arrays(self, mine: Mine) -> Problem:
        """Return the array problem, compiled from the model over totals."""
        if not self.rules:
            model = build_model(self.equations, mine, "over_totals")
            return compile_arrays(model, compile_model(model, mine.origin), mine)
        if isinstance(problem := self._ruled_arrays(mine), str):
            raise InputError(
                f"{self.name}: {problem}, so only the whole model will do; use --method mip"
            )
        return problem

    def compiles(self, mine: Mine) -> bool:
        """Tell whether there are `arrays`. Rules that edit the slope constraints leave none."""
        return not (self.rules and isinstance(self._ruled_arrays(mine), str))

    def only_costs(self, mine: Mine) -> bool:
        """Tell whether there are rules, under which no schedule can be worth more than without."""
        ruled = self._ruled(mine)[0] if self.rules else None
        return bool(ruled and ruled.mine is mine and ruled.changes.only_cost)

    def refuse_unscorable(self, mine: Mine) -> None:
        """Raise if the rules allow solutions that are no schedules, such as parts of blocks."""
        if self.rules and (cause := self._ruled(mine)[0].unscorable):
            raise InputError(
                f"{self.name}: the rules {cause}, so a solution may be no schedule. `bound`, "
                "`export` and `build` take these rules, and `solve` takes the model from `build`"
            )

    def evaluate(self, mine: Mine, shares: Shares) -> Evaluation:
        """Return the evaluator's score, with what the user's rules add to it or forbid."""
        evaluation = evaluate(mine, shares := as_scored(shares))
        if not self.rules or not can_be_held(evaluation):
            return evaluation
        try:
            self.refuse_unscorable(mine)
            return self._ruled(mine)[0].score(shares, evaluation)
        except InfeasibleError as error:
            causes = (f"{self.name}: the schedule breaks {each}" for each in error.limits)
            return replace(evaluation, violations=tuple(Violation(self.name, c) for c in causes))

    def _as_ruled(self, mine: Mine) -> Mine:
        """Return the mine without the derived parts that the rules have made untrue."""
        if not (self.rules and has_derived_parts(mine)):
            return mine
        try:
            return self._ruled(mine)[0].mine
        except MineoptError:  # a model that we cannot solve may still be built
            return mine.altered(implied_bounds=False, exact_losses=True)

    def _ruled(self, mine: Mine) -> tuple[RuledModel, str]:
        """Return the model under the rules, and the reason why it had to be a whole one, if any."""

        def under_rules(variant: Mine, encoding: str) -> RuledModel:
            model = build_model(self.equations, variant, encoding)
            apply = partial(apply_rules, self.name, self.rules, model, variant)
            return RuledModel(self.name, model, variant, apply)

        def ruled(encoding: str) -> RuledModel:
            found = under_rules(mine, encoding)
            anew = without_outdated_parts(mine, found.changes, found.model)
            return found if anew is mine else under_rules(anew, encoding)

        if (mine, "model") not in self._built:
            try:
                self._built[mine, "model"] = ruled("over_totals"), ""
            except NeedsWholeModel as cause:
                if mine.flowsheet.shared:
                    raise InputError(
                        f"{self.name}: {cause}, and with piles or divided outputs only `build` and "
                        "`export` take such rules; write them over the totals and `share`"
                    ) from None
                refuse_if_too_large(mine, "by", Clock(), f"it is needed as {cause}")
                self._built[mine, "model"] = ruled("by"), str(cause)
        return cast(tuple[RuledModel, str], self._built[mine, "model"])

    def _ruled_arrays(self, mine: Mine) -> Problem | str:
        """Return the arrays, or the reason why these rules need the whole model."""
        if (mine, "arrays") not in self._built:
            ruled, cause = self._ruled(mine)
            try:
                self._built[mine, "arrays"] = cause or compile_arrays(
                    ruled.model, ruled.matrix, ruled.mine
                )
            except NeedsWholeModel as late:
                self._built[mine, "arrays"] = str(late)
        return cast(Problem | str, self._built[mine, "arrays"])


def build_model(equations: Equations, mine: Mine, encoding: str | Noting) -> Any:
    """Build a model with these equations, in an encoding that is given or named."""
    model = (pyo.ConcreteModel if encoding in ENCODINGS else ModelOverTotals)(name=mine.name)
    with PauseGC():
        equations(model, mine, MODULES[encoding] if isinstance(encoding, str) else encoding)
    finish(model)
    return model


def with_preparation(base: Formulation, prepare: Callable[[Mine], Mine]) -> Formulation:
    """Return the base formulation on a changed mine. It keeps its arrays and its heuristics."""

    def prepared(mine: Mine) -> Mine:
        changed: object = prepare(mine)
        if not isinstance(changed, Mine):
            raise InputError(
                f"{base.name}: prepare must return a mine, not {type(changed).__name__}"
            )
        return base.prepare(changed)

    return replace(base, prepare=prepared)


def with_rules(base: Formulation, rules: Rules) -> Formulation:
    """Return the base formulation with rules, which only its Pyomo model can interpret."""
    if base.first_equations:
        raise InputError(
            f"{base.name}: a sequence of models takes no rules; use the formulation conventional"
        )

    return replace(base, rules=(*base.rules, rules))
