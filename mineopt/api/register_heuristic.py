"""`mineopt.register_heuristic`."""

import inspect
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from mineopt.api.common.schedules import blocks_from
from mineopt.evaluation import worth
from mineopt.evaluation.evaluator import as_scored
from mineopt.evaluation.sequence import sequence_violations
from mineopt.heuristics.portfolio.fall_backs import repair
from mineopt.heuristics.portfolio.method import ROUNDED
from mineopt.heuristics.portfolio.mine_search import MineSearch
from mineopt.heuristics.portfolio.operator import Call
from mineopt.heuristics.portfolio.pipeline import search_of
from mineopt.heuristics.portfolio.search import Search
from mineopt.heuristics.portfolio.starts import Cool
from mineopt.heuristics.registry import BUILT_IN_METHODS, HEURISTICS, Method, Solver
from mineopt.heuristics.search.found import Found, search_status
from mineopt.heuristics.search.job import Job
from mineopt.heuristics.search.reduced import Reduced
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.registry import BUILT_IN, FORMULATIONS
from mineopt.problem.schedule import Schedule
from mineopt.results.schedule import schedule_dataset
from mineopt.runtime.errors import InputError, check_choice
from mineopt.runtime.warnings import warn

LP_SHARE = 0.6
"""The most of a time limit that the LP may use before the user's function is called."""
FROM_THE_RUN = ("seed", "time_limit", "incumbent", "prices")


def register_heuristic(
    name: str,
    heuristic: Callable[..., Any],
    *,
    formulations: str | Sequence[str] | None = None,
    summary: str | None = None,
) -> None:
    """Add a method, which `solve`, `compare` and `validate` then take by its name.

    `auto` also takes the name among its `operators`.

    Parameters
    ----------
    name
        Not that of a built-in method. Registering a name again replaces it.
    heuristic
        Takes the mine and its LP solution, and returns a schedule: a Dataset over `block` with
        `period`, from 1 and NaN for an unmined block, and perhaps `destination`. Without that, each
        block goes where it is worth most. The LP solution is a Dataset with `mined_by`, `mined_at`
        and, for one destination in all scenarios, `sent_at`. Further parameters are the method's
        options. One named `seed` gets the run's, `time_limit` the seconds that are left,
        `incumbent` the best schedule so far, and `prices` the LP's shadow prices. A schedule that
        breaks a limit is repaired.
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
    method = _Heuristic(name, summary or "A user's heuristic", names, heuristic)
    HEURISTICS[name] = replace(method, operator=partial(_AsOperator, method))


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
        return partial(self._solve, options), plain

    def takes(self, parameter: str) -> bool:
        return parameter in list(inspect.signature(self.run).parameters)[2:]

    def called(self, search: MineSearch, options: Mapping[str, Any], seed: int) -> Shares:
        """Call the user's function, with what its signature asks for."""
        mine, clock = search.job.mine, search.run.clock
        search.run.progress.report(self.name)
        known: dict[str, Callable[[], Any]] = {
            "seed": lambda: seed,
            "time_limit": lambda: clock.remaining if clock.limited else None,
            "incumbent": lambda: schedule_dataset(mine, search.best_answer),
            "prices": lambda: search.relaxation.prices(search.relaxed),
        }
        wanted = {name: known[name]() for name in FROM_THE_RUN if self.takes(name)}
        heuristic: Callable[..., Any] = self.run
        lp = search.reduced._replace(problem=search.relaxed).lp_dataset(search.relaxation.solution)
        schedule = heuristic(mine, lp, **options, **wanted)
        if not clock.remaining:
            warn("%s used up the time limit, and cannot be stopped from outside", self.name)
        return search.with_link_shares(self._shares(schedule, mine))

    def _solve(self, options: Mapping[str, Any], job: Job) -> Found:
        search, run = search_of(job, Reduced.of(job)), job.run
        search.relax(LP_SHARE)
        if self.takes("incumbent"):
            ROUNDED.search(search)
        shares = self.called(search, options, run.seed)
        value = worth(job.formulation.evaluate(job.mine, shares))
        if value == -math.inf and not sequence_violations(job.mine, as_scored(shares)):
            warn("%s has broken a hard limit, so its schedule is repaired", self.name)
            repair(search, search.reduced.schedule(shares))
            shares, value = search.best_answer, search.best_value
        relaxation = search.relaxation
        closed = search.problem.within_gap(value, search.bound, run.gap)
        status = search_status(closed, run.clock.expired or relaxation.status == "time_limit")
        prices = relaxation.prices(search.relaxed)
        return Found(shares, status, search.bound, relaxation.lp_bound, prices=prices)

    def _shares(self, schedule: Any, mine: Mine) -> Shares:
        if isinstance(schedule, xr.DataArray):
            schedule = schedule.drop_vars("period", errors="ignore").to_dataset(name="period")
        if not isinstance(schedule, xr.Dataset | pd.DataFrame):
            raise InputError(
                f"{self.name}: must return a Dataset over block, not {type(schedule).__name__}"
            )
        routed = any(str(name).startswith("destination") for name in schedule)
        try:
            shares = blocks_from(schedule, mine, routed)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return shares if routed else shares.at_their_best(mine)


class _AsOperator(Cool):
    """A user's heuristic as a start. It is called again if it takes the incumbent or a seed."""

    alone = True

    def __init__(self, method: _Heuristic) -> None:
        method.bind({}, f"the operator {method.name}")
        self.name, self._method = method.name, method
        self.goes_on = method.takes("incumbent") or method.takes("seed")

    def supports(self, search: Search) -> bool:
        own = search.job.formulation if isinstance(search, MineSearch) else None
        return bool(own and {own.name, own.family} & {*self._method.formulations})

    def ready(self, search: Search, call: Call) -> bool:
        return search.solved

    def insists(self, search: Search, call: Call) -> bool:
        return not call.number

    def begin(self, own: Search, call: Call) -> Schedule:
        assert isinstance(own, MineSearch)
        shares = self._method.called(own, {}, own.run.seed + call.number)
        return own.problem.within_slopes(own.reduced.schedule(shares))
