"""One run of a comparison. It may take place on another machine, so it touches no file."""

import io
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from mineopt import __version__
from mineopt.api.check import check
from mineopt.api.common.linear_models import LINEAR_MODEL, ModelFile
from mineopt.api.common.provenance import checksum, checksum_of
from mineopt.api.solve import solve
from mineopt.heuristics.registry import HEURISTICS, Method
from mineopt.mine.blocks import n_in_table
from mineopt.mine.mine import Mine
from mineopt.models.formulation import Formulation
from mineopt.models.registry import FORMULATIONS
from mineopt.models.rules.applying import Rules
from mineopt.results.result import Result
from mineopt.runtime.errors import InfeasibleError, MineoptError

Subject = Mine | ModelFile


class Trial(NamedTuple):
    """One run to make. `swept` has the study keys that it changes, and `options` go to `solve`."""

    formulation: Formulation | None
    """The formulation, or None for a model file."""
    method: str
    backend: str
    seed: int
    swept: Mapping[str, Any]
    options: Mapping[str, Any]
    logged: bool = False
    """Whether the solver's log is wanted."""
    heuristic: Method | None = None
    """The method, if a user registered it."""
    rules: Rules | None = None

    @property
    def built_in(self) -> bool:
        """Whether the run uses no code of the user's, which could change between runs."""
        return not ((self.formulation and self.formulation.base) or self.heuristic or self.rules)

    def labels(self) -> dict[str, Any]:
        name = self.formulation.name if self.formulation else LINEAR_MODEL
        choices = {"method": self.method, "backend": self.backend, "seed": self.seed}
        return {"formulation": name, **choices, **self.swept}

    def failed(self, reason: str, status: str = "error") -> "TrialResult":
        return TrialResult(
            self.labels() | {"status": status, "feasible": False, "error": reason}, None
        )


class TrialResult(NamedTuple):
    row: dict[str, Any]
    result: Result | None
    log: str = ""


def run_trial(trial: Trial, mine: Subject, base: Subject) -> TrialResult:
    """Solve `mine`, and score the schedule on `base` too. A failure is a row with its reason."""
    if not trial.logged:
        return _outcome(trial, mine, base)
    options = {**trial.options, "solver_log": (log := io.StringIO())}
    return _outcome(trial._replace(options=options), mine, base)._replace(log=log.getvalue())


def _outcome(trial: Trial, mine: Subject, base: Subject) -> TrialResult:
    name = trial.formulation and trial.formulation.name
    if trial.formulation and trial.formulation.base:  # a user's own, unknown to this process
        FORMULATIONS[trial.formulation.name] = trial.formulation
    if trial.heuristic:
        HEURISTICS[trial.method] = trial.heuristic
    try:
        choices = {"method": trial.method, "backend": trial.backend, "seed": trial.seed}
        result = solve(mine, name, rules=trial.rules, **choices, **trial.options)  # type: ignore[arg-type]
        common = _common_score(result, trial, base)
    except InfeasibleError as error:
        return trial.failed(str(error), "infeasible")
    except MineoptError as error:
        return trial.failed(str(error))
    except Exception as error:
        return trial.failed(f"{type(error).__name__}: {error}")
    extra: dict[str, Any] = {"basis": _basis(result, mine), **common, "error": None}
    if not trial.formulation:  # its solution is in its own folder
        extra["variables"] = {}
    return TrialResult(trial.labels() | result.summary() | extra, result)


def _basis(result: Result, mine: Subject) -> str:
    """Name what a run's objective measures."""
    if not isinstance(mine, Mine):
        return LINEAR_MODEL
    if result.production.sizes["scenario"] < mine.n_scenarios:
        return "mean scenario"
    chosen = FORMULATIONS[result.formulation]
    special = {"grade-stockpile": "assumed pile grades", "upit": "undiscounted"}
    return special.get(chosen.family, "all scenarios")


def _common_score(result: Result, trial: Trial, base: Subject) -> dict[str, Any]:
    """Score a schedule by realised NPV less penalties, on all scenarios of the base study."""
    blank = {"common_score": None, "common_feasible": None}
    if not (isinstance(base, Mine) and (formulation := trial.formulation)):
        return blank
    if not result.feasible or formulation.family == "upit":
        return blank
    if n_in_table(result.schedule) != base.n_blocks:
        return blank
    on_mean = result.production.sizes["scenario"] < base.n_scenarios
    try:
        scored = check(
            base, result, "multi-element" if on_mean else formulation.name, rules=trial.rules
        )
    except MineoptError:  # as when the sweep has added periods
        return blank
    return {"common_score": scored.npv - scored.penalty, "common_feasible": scored.feasible}


def digest_of(subject: Subject) -> str:
    return checksum_of(subject) if isinstance(subject, Mine) else checksum(subject.text)


def fingerprint(trial: Trial, *inputs: object) -> str:
    text = json.dumps([__version__, trial.labels(), inputs], sort_keys=True, default=repr)
    return checksum(text)[:16]
