"""Scoring a plan's periods with the destinations that suit each scenario best."""

from contextlib import suppress

import numpy as np
import xarray as xr

from mineopt.api.common.results import for_users
from mineopt.api.common.schedules import Schedule, shares_from
from mineopt.evaluation import Evaluation, Violation, evaluate
from mineopt.evaluation.finance import worst_mean
from mineopt.evaluation.findings import scenario_npv
from mineopt.heuristics.operators.rerouting import route_again
from mineopt.heuristics.portfolio.method import Auto
from mineopt.heuristics.portfolio.pipeline import search_mine
from mineopt.heuristics.search.job import Job
from mineopt.mine.blocks import gone_in
from mineopt.mine.excerpts import some_scenarios
from mineopt.mine.minability import geometry_keys, without_geometry
from mineopt.mine.mine import Mine
from mineopt.mine.policy import Policy
from mineopt.mine.preparation import refuse
from mineopt.mine.settings.limits import ACROSS_PERIODS
from mineopt.mine.shares import Shares
from mineopt.models import smsc
from mineopt.runtime.errors import InfeasibleError, InputError
from mineopt.runtime.warnings import warn


def rerouted(job: Job, schedule: Schedule) -> Evaluation:
    """Score a schedule's periods. The job's mine is not yet prepared."""
    chosen, given = job.formulation, job.mine
    mine = chosen.prepare(given)
    if chosen.family == "upit":
        mine = mine.altered(policy=Policy(by_scenario=True))
    elif not mine.policy.by_scenario:
        if chosen.rules or chosen.base or _ties_choices(mine):
            return _one_by_one(job, _first_routing(schedule, mine))
        chosen, mine = (
            smsc.FORMULATION,
            given.with_settings(fixed_destinations=mine.settings.fixed_destinations),
        )
        mine = mine.altered(policy=Policy(by_scenario=True))
    plan = shares_from(schedule, mine, routed=False)
    if mine.policy.two_stage and chosen.family != "upit":
        # The router takes a period at a time, and would hold the carried losses as hard limits.
        untaxed = mine.altered(settings=mine.settings.replaced({("finance", "tax_rate"): 0.0}))
        plan = route_again(
            job._replace(mine=mine if chosen.rules else untaxed, formulation=chosen), plan
        )
    else:
        plan = plan.at_their_best(mine)
    return for_users(mine, plan, chosen.evaluate(mine, plan))


def _ties_choices(mine: Mine) -> bool:
    """Tell whether routing is more than one destination for each block, a period at a time."""
    spans = any(key.endswith(ACROSS_PERIODS) for key in mine.planning_keys())
    beyond = mine.piles or mine.flowsheet.shared or mine.splits or mine.minelib
    return bool(beyond or (spans and not mine.settings.investments))


def _first_routing(schedule: Schedule, mine: Mine) -> Shares:
    """Return the plan as it stands, or its periods at their best if its routing does not fit."""
    try:
        return shares_from(schedule, mine)
    except InputError:
        return shares_from(schedule, mine, routed=False).at_their_best(mine)


def _one_by_one(job: Job, plan: Shares) -> Evaluation:
    """Solve each scenario as a mine of its own, where piles or rules tie a block's choices."""
    chosen, mine, found = job.formulation, job.mine, []
    refuse(
        mine,
        [f"investments.{name}" for name in mine.settings.investments],
        "each scenario is routed by itself here, and would make its own purchases; put what is "
        "bought into the limits",
    )
    for s in range(mine.n_scenarios):
        alone = some_scenarios(mine, np.arange(mine.n_scenarios) == s)
        held, run = chosen.prepare(_held(alone, plan)), job.run.share(1 / (mine.n_scenarios - s))
        prepared = chosen.prepare(alone)
        routed = own = plan.only(plan.block < held.n_blocks)
        start = own if evaluate(held, own).feasible else None
        with suppress(InfeasibleError):  # the evaluator then names the limits that are broken
            routed = search_mine(
                job._replace(mine=held, run=run, start=start), Auto().strategy
            ).shares
        if not np.isin(own.block[~gone_in(held.blocks)[own.block]], routed.block).all():
            routed = own
        if run.clock.expired:
            warn("time ran out, so better destinations may exist")
        found.append(for_users(prepared, routed, chosen.evaluate(prepared, routed)))
    return _joined(found, mine)


def _held(mine: Mine, plan: Shares) -> Mine:
    """Return the mine in which each block's window is its period of the plan."""
    period = np.full(max(mine.n_blocks, plan.block.max(initial=0) + 1), mine.n_periods)
    period[plan.block] = plan.period
    period = np.where(gone_in(mine.blocks), mine.n_periods, period[: mine.n_blocks])
    mine = without_geometry(mine, geometry_keys(mine))
    latest = np.where(period < mine.n_periods, period + 1, 0)
    blocks = mine.blocks.assign(earliest=("block", period + 1), latest=("block", latest))
    return mine.altered(blocks=blocks, precedence=mine.precedence.without(period < 0, period))


def _joined(each: list[Evaluation], mine: Mine) -> Evaluation:
    """Put the scores of single scenarios side by side."""

    def stacked(parts: list[xr.Dataset]) -> xr.Dataset:
        if not parts[0]:
            return parts[0]
        whole = xr.concat(
            parts,
            "scenario",
            data_vars="different",
            coords="minimal",
            compat="equals",
            join="outer",
        )
        whole = whole.assign_coords(
            scenario=whole["scenario"].copy(data=np.arange(1, len(parts) + 1))
        )
        order = [dim for dim in whole.dims if dim not in ("scenario", "element")]
        ordered = {
            n: v.transpose(*(d for d in v.dims if d in order), "scenario", ...)
            for n, v in whole.items()
            if "scenario" in v.dims
        }
        return whole.assign(ordered)

    alike = ["curve_cut_off", "tonnes_above", "grade_above", "cvar"]
    production = stacked([one.production.drop_vars(alike, errors="ignore") for one in each])
    objective, npv, penalty = np.mean([(one.objective, one.npv, one.penalty) for one in each], 0)
    if risk := mine.settings.risk:
        production["cvar"] = cvar = worst_mean(scenario_npv(production), risk.level)
        objective += risk.weight * (cvar - npv)
    violations = tuple(
        Violation(rule, f"scenario {s}: {message}")
        for s, one in enumerate(each, 1)
        for rule, message in one.violations
    )
    flows = [one.flows for one in each if one.flows is not None]
    limits = stacked([one.limits for one in each])
    return Evaluation(
        float(objective),
        float(npv),
        float(penalty),
        violations,
        production,
        limits,
        flows=stacked(flows) if flows else None,
    )
