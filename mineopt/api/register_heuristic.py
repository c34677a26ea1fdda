"""`mineopt.register_heuristic`."""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from mineopt.api.common.schedules import shares_from
from mineopt.evaluation import worth
from mineopt.heuristics.registry import BUILT_IN_METHODS, HEURISTICS, Method, Solver
from mineopt.heuristics.search.found import Found, search_status
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.registry import BUILT_IN, FORMULATIONS
from mineopt.runtime.errors import InputError, check_choice
from mineopt.runtime.warnings import warn

LP_SHARE = 0.6
"""The most of a time limit that the LP may use before the user's function is called."""
FROM_THE_RUN = ("seed", "time_limit")


def register_heuristic(
    name: str,
    heuristic: Callable[..., Any],
    *,
    formulations: str | Sequence[str] | None = None,
    summary: str | None = None,
) -> None:
    """Add a method, which `solve`, `compare` and `validate` then take by its name.

    Parameters
    ----------
    name
        Not that of a built-in method. Registering a name again replaces it.
    heuristic
        Takes the mine and its LP solution, and returns a schedule: a Dataset over `block` with
        `period`, from 1 and NaN for an unmined block, and perhaps `destination`. Without that, each
        block goes where it is worth most. The LP solution is a Dataset with `mined_by`, `mined_at`
        and, for one destination in all scenarios, `sent_at`. Further parameters are the method's
        options. One named `seed` gets the run's, and `time_limit` the seconds that are left.
    formulations
        Those that it suits; by default all.
    summary
        One line about it.

    Returns
    -------
    None
        The method holds for the rest of the process.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> def half_mined(mine, lp):
    ...     started = lp["mined_by"] >= 0.5
    ...     return started.idxmax("period").where(started.any("period")).to_dataset(name="period")
    >>> mineopt.register_heuristic("half-mined", half_mined)
    >>> mineopt.solve(study, method="half-mined").method
    'half-mined'
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a heuristic needs a name, not {name!r}")
    if any(name == each.name for each in BUILT_IN_METHODS):
        raise InputError(f"'{name}' is a built-in method; choose another name")
    if not callable(heuristic):
        raise InputError(
            f"{name}: the heuristic must be a function, not {type(heuristic).__name__}"
        )
    try:
        inspect.signature(heuristic).bind_partial("mine", "lp")
    except TypeError:
        raise InputError(f"{name}: the heuristic must take the mine and its LP solution") from None
    given = [formulations] if isinstance(formulations, str) else formulations
    names = tuple(each.name for each in BUILT_IN) if given is None else tuple(given)
    for each in names:
        check_choice("formulation", each, FORMULATIONS)
    HEURISTICS[name] = _Heuristic(name, summary or "A user's heuristic", names, heuristic)


class _Heuristic(Method):
    """A method whose `run` is a user's function."""

    def bind(self, options: Mapping[str, Any], where: str) -> tuple[Solver, dict[str, Any]]:
        parameters = list(inspect.signature(self.run).parameters.values())[2:]
        named = {p.name: p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
        optional = [name for name in named if name not in FROM_THE_RUN]
        if not any(each.kind is each.VAR_KEYWORD for each in parameters):
            for option in options:
                check_choice("option", option, optional, where)
        for name in optional:
            if named[name].default is inspect.Parameter.empty and name not in options:
                raise InputError(f"{where}: needs the option '{name}'")
        plain = json.loads(json.dumps(dict(options), default=repr))
        return partial(self._solve, options, named.keys() & FROM_THE_RUN), plain

    def _solve(self, options: Mapping[str, Any], wanted: set[str], job: Job) -> Found:
        reduced, mine, clock = Reduced.of(job), job.mine, job.run.clock
        relaxation = reduced.relax(job, LP_SHARE)
        job.run.progress.report(self.name)
        known = {"seed": job.run.seed, "time_limit": clock.remaining if clock.limited else None}
        heuristic: Callable[..., Any] = self.run
        lp = reduced.lp_dataset(relaxation.solution)
        schedule = heuristic(mine, lp, **options, **{name: known[name] for name in wanted})
        if clock.expired:
            warn("%s used up the time limit, and cannot be stopped from outside", self.name)
        shares = self._shares(schedule, mine)
        value = worth(job.formulation.evaluate(mine, shares))
        closed = reduced.problem.within_gap(value, relaxation.bound, job.run.gap)
        return Found(
            shares,
            search_status(closed, clock.expired or relaxation.status == "time_limit"),
            relaxation.bound,
            relaxation.lp_bound,
            prices=relaxation.prices(reduced.problem),
        )

    def _shares(self, schedule: Any, mine: Mine) -> Shares:
        if isinstance(schedule, xr.DataArray):
            schedule = schedule.drop_vars("period", errors="ignore").to_dataset(name="period")
        if not isinstance(schedule, xr.Dataset | pd.DataFrame):
            raise InputError(
                f"{self.name}: must return a Dataset over block, not {type(schedule).__name__}"
            )
        routed = any(str(name).startswith("destination") for name in schedule)
        try:
            shares = shares_from(schedule, mine, routed)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return shares if routed else shares.at_their_best(mine)
