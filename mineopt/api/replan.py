"""`mineopt.replan`."""

import os
from collections import defaultdict
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mineopt.api.common.as_solved import result_of
from mineopt.api.common.designs import with_phases_of
from mineopt.api.common.formulations import formulate
from mineopt.api.common.options import Source
from mineopt.api.common.schedules import Schedule, shares_from
from mineopt.evaluation.evaluator import as_scored, evaluate
from mineopt.evaluation.findings import Evaluation, purchases_of
from mineopt.evaluation.flowsheet import lots_after
from mineopt.evaluation.pooled import pooled_shares
from mineopt.io.studies.ground import Past
from mineopt.io.studies.study import Study
from mineopt.io.studies.study_file import with_overrides
from mineopt.io.studies.writing import write_study
from mineopt.mine.blocks import carried_in, gone_in, parcels_in, piled_in
from mineopt.mine.horizon import calendar
from mineopt.mine.mine import Mine
from mineopt.mine.settings.limits import ACROSS_PERIODS, Limit
from mineopt.mine.settings.rates import Key, is_by_period
from mineopt.mine.settings.study import Settings
from mineopt.mine.shares import Shares
from mineopt.models.registry import FORMULATIONS
from mineopt.results.result import Result
from mineopt.runtime.arrays import Bools, Floats
from mineopt.runtime.errors import InputError


def replan(
    study: Source,
    schedule: Schedule,
    period: int,
    formulation: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
) -> Mine:
    """Return the study that remains when a schedule has been followed up to a period's start.

    That period becomes period 1, and cash is discounted to its start. What was mined is gone, what
    waits on a stockpile is there with its grades, and what was bought still serves.

    Parameters
    ----------
    study
        The study, or its path. For new simulations, give a study of the same blocks that has them.
    schedule
        In any form that `check` takes. Only its periods before `period` count.
    period
        The first period that is planned anew, from 2.
    formulation
        The one that the schedule was made for; by default a result's own, or the study's.
    overrides
        Keys of the remaining study to replace, such as new prices for the periods that are left.
    out
        A folder in which to write that study, as `study.toml` with a copy of each of its files.

    Returns
    -------
    Study
        Its blocks keep their numbers.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> result = mineopt.solve(study, "conventional", method="mip")
    >>> mineopt.replan(study, result, 2, overrides={"elements.Au.price": 2000}).n_periods
    2
    """
    if isinstance(schedule, str | os.PathLike):
        result, edited = result_of(schedule)
        if result and result.formulation in FORMULATIONS:
            formulation = formulation or result.formulation
        schedule = result if result and not edited else schedule
    if isinstance(schedule, Result) and schedule.formulation in FORMULATIONS:
        formulation = formulation or schedule.formulation
    mine, chosen = formulate(study, formulation)
    mine = with_phases_of(mine, schedule)
    if not isinstance(mine, Study):
        raise InputError(f"{mine.origin}: only a study can be replanned")
    if not isinstance(period, Integral) or not 2 <= period <= mine.n_periods:
        raise InputError(
            f"{mine.origin}: period must be from 2 to {mine.n_periods}, not {period!r}"
        )
    prepared, done = chosen.prepare(mine), int(period) - 1
    shares = as_scored(shares_from(schedule, prepared))
    if prepared.n_scenarios < mine.n_scenarios:  # what happened is judged in every scenario
        prepared = mine
    scored = evaluate(prepared, shares, _purchases(schedule, mine))
    settings = _later_settings(mine, done, scored.production)
    if prepared.policy.piles == "tracked" and settings.stockpiles and settings.stockpiles.max_total:
        left = max(settings.stockpiles.max_total - _piles_emptied(prepared, shares, done), 0)
        settings = settings.replaced({("stockpiles", "max_total"): left})
    rest = mine.altered(
        settings=settings.replaced({("formulation",): chosen.name} if formulation else {}),
        attribute_limits=tuple(
            a._replace(limit=_later(a.limit, done)) for a in mine.attribute_limits
        ),
        overrides={},
        past=_past(mine, prepared, shares, scored, done),
    )
    remaining = with_overrides(rest, overrides or {})
    if out is not None:
        assert isinstance(remaining, Study)
        write_study(remaining, Path(out))
    return remaining


def _purchases(schedule: Schedule, mine: Mine) -> Floats | None:
    """Return the purchases that a result records, if they are of the study's investments."""
    if not isinstance(schedule, Result) or "purchases" not in schedule.production:
        return None
    bought = schedule.production["purchases"]
    alike = list(bought["investment"].values) == list(mine.settings.investments)
    return bought.values if alike and bought.sizes["period"] == mine.n_periods else None


def _past(study: Study, prepared: Mine, shares: Shares, scored: Evaluation, done: int) -> Past:
    before, count = study.past, study.n_blocks
    mined = np.zeros(prepared.n_blocks, dtype=bool)
    mined[shares.block[shares.period < done]] = True
    levels: dict[str, Floats] = {}
    for key in (k.rpartition(".")[0] for k in study.planning_keys() if k.endswith(ACROSS_PERIODS)):
        past = scored.limits["achieved"].sel(limit=key).values[:done]
        levels[key] = np.vstack([study.past_levels.get(key, past[:0]), past])
    if "carried_loss" in scored.production and np.ptp(
        losses := scored.production["carried_loss"].values[done - 1]
    ):
        levels["finance.opening_losses"] = losses[None] / losses.mean()
    piles: dict[str, Floats] = {}
    parcels: dict[str, Bools] = {}
    for plant in prepared.piles:
        key = f"destinations.{plant}.stockpile.initial"
        if prepared.policy.piles == "pooled":
            held, opening = pooled_shares(prepared, shares, plant, done)
            opening = opening * study.past_levels.get(key, np.ones((1, 1)))
        else:
            held, parcels[plant] = _on_a_tracked_pile(prepared, shares, plant, done)
            left = parcels[plant].sum() / max(len(parcels[plant]), 1)
            opening = np.full((1, study.n_scenarios), left)
        earlier = before.piles.get(plant, 1.0) if before else 1.0
        held = held[:count] * np.where(gone_in(study.blocks)[:, None], earlier, 1)
        piles |= {plant: held} if held.any() else {}
        levels |= {key: opening} if prepared.piles[plant].initial else {}
    lots = lots_after(prepared, shares, done)
    waited = np.zeros(prepared.n_blocks, np.int64)
    waited[shares.block] = np.maximum(done - shares.period, 0)
    mined, waited = mined[:count], waited[:count]
    if before:
        so_far = 0 if before.waited is None else before.waited
        waited = np.where(before.mined, done + so_far, waited)
        done, mined = before.periods + done, before.mined | mined
    named = any(own.blocks.phase for own in study.settings.each_deposit().values())
    phase = study.blocks["phase"].values if "phase" in study.blocks and not named else None
    return Past(done, mined, piles, levels, waited, parcels, lots, phase)


def _on_a_tracked_pile(mine: Mine, shares: Shares, plant: str, done: int) -> tuple[Floats, Bools]:
    """Return the share of each block that waits, by scenario, and which opening parcels do."""
    d, early = list(mine.destinations).index(plant), shares.only(shares.period < done)
    waiting = early.only(early.process_period >= done)
    parcel = parcels_in(mine.blocks)
    ways = np.bincount(waiting.block, minlength=mine.n_blocks)
    share = np.bincount(waiting.block, waiting.fraction * (waiting.destination == d), mine.n_blocks)
    if (divided := (ways > 1) | (parcel & (share > 0) & (share < 1))).any():
        raise InputError(
            f"{mine.origin}: split_blocks: block {divided.argmax()} is divided between piles, and "
            "replan takes what waits of a block as one lot"
        )
    untouched = piled_in(mine.blocks) & mine.allowed[:, d]
    untouched[early.block] = False
    share = share + untouched
    on_pile = parcel & (mine.blocks["pile"].values[:, 0] == d) if parcel.any() else parcel
    return np.tile(share[:, None], mine.n_scenarios), share[on_pile] > 0


def _piles_emptied(mine: Mine, shares: Shares, done: int) -> int:
    """Count the tracked piles, each a plant with its period of processing, that are past."""
    waited = (shares.process_period > shares.period) | carried_in(mine.blocks)[shares.block]
    past = shares.only(waited & (shares.process_period < done))
    return len(set(zip(past.destination, past.process_period, strict=True)))


def _raised_maximums(mine: Mine, production: xr.Dataset, done: int) -> dict[str, Floats]:
    """Return what the purchases made so far add to each limit, by key and period."""
    raised: dict[str, Floats] = defaultdict(lambda: np.zeros(mine.n_periods))
    for each in purchases_of(production):
        offer, bought = mine.settings.investments[each["name"]], each["period"] - 1
        serves = np.array([offer.serves(bought, t) for t in range(mine.n_periods)])
        for key, adds in offer.adds.items() if bought < done else ():
            raised[key] += each["count"] * adds * serves
    return raised


def _later_settings(mine: Mine, done: int, production: xr.Dataset) -> Settings:
    settings, raised = mine.settings, _raised_maximums(mine, production, done)
    changes: dict[Key, Any] = {("periods",): mine.n_periods - done}
    changes |= {key: rate[done:] for key, rate in settings.rates().items() if is_by_period(rate)}
    for key, limit in settings.limits_by_key().items():
        changes[key] = _later(limit, done, raised.get(".".join(key)))
    for name, offer in settings.investments.items():
        bought = production["purchases"].sel(investment=name).values[:done].sum()
        changes["investments", name, "count"] = offer.count - round(bought)
    finance = _later_finance(settings, done, production)
    return settings.replaced(changes | {("finance", key): each for key, each in finance.items()})


def _later_finance(settings: Settings, done: int, production: xr.Dataset) -> dict[str, Any]:
    """Return the keys of `finance` that change. Capital that is spent is still written off."""
    finance, changes = settings.finance, dict[str, Any]()
    if finance.start_year is not None:
        changes["start_year"] = float(calendar(settings)[done])
    if finance.initial_capital:
        changes["initial_capital"] = 0.0
    if finance.closure_cost:
        changes["operating"] = bool(production["closure_cost"].values[done:].any())
    if finance.tax_rate:
        left, life = production["depreciation"].values[done:], finance.depreciation
        later = production["capital"].values[done:] if "capital" in production else 0 * left
        left = left - np.convolve(later, np.ones(min(life, len(left))))[: len(left)] / life
        changes["opening_depreciation"] = left.clip(0).tolist()
        changes["opening_losses"] = float(production["carried_loss"].values[done - 1].mean())
    return changes


def _later(limit: Limit, done: int, raised: Floats | None = None) -> Limit:
    most = limit.max if raised is None else (limit.upper(len(raised)) + raised).tolist()
    sides = {"min": limit.min, "max": most}
    later = {side: levels[done:] for side, levels in sides.items() if isinstance(levels, list)}
    return limit.model_copy(update=later)
