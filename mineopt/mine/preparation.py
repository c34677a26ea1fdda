"""The steps that formulations share in preparing a mine."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mineopt.mine.geometry_checks import check_geometry
from mineopt.mine.minability import geometry_keys, without_geometry, without_phases
from mineopt.mine.mine import Mine
from mineopt.mine.policy import Policy
from mineopt.mine.resources import GeneralConstraints
from mineopt.mine.routes import accepted, restricted
from mineopt.mine.settings.economics import Product
from mineopt.mine.settings.rates import is_by_period
from mineopt.runtime.errors import InputError, listing
from mineopt.runtime.warnings import warn


def require_study(mine: Mine, formulation: str) -> Mine:
    """Refuse a mine that is no study with periods."""
    if mine.minelib:
        raise InputError(
            f"{mine.origin}: {formulation} needs a study; for this file use {mine.minelib}"
        )
    require_periods(mine, formulation)
    return mine


def require_periods(mine: Mine, formulation: str) -> None:
    refuse_mixing(mine, formulation)
    if mine.minelib == "upit":
        raise InputError(f"{mine.origin}: a .upit file has no periods, which {formulation} needs")
    if mine.settings.periods is None:
        raise InputError(f"{mine.origin}: periods: {formulation} needs this key")
    if not mine.periods_past:
        check_geometry(mine)
    if mine.n_periods > 1 and "discount_rate" not in mine.settings.model_fields_set:
        warn("%s: has no discount_rate, so cash is not discounted", mine.origin)


def refuse_mixing(mine: Mine, formulation: str) -> None:
    """Refuse piles and divided outputs, unless the mine's policy mixes."""
    keys = [
        f"destinations.{name}.{'storage' if place.storage else 'feeds'}"
        for name, place in mine.destinations.items()
        if place.divides and mine.policy.mixing == "none"
    ]
    cause = (
        f"{formulation} has no mixed piles or divided outputs; use the formulation mining-complex"
    )
    refuse(mine, keys, cause)


def traced(mine: Mine) -> Mine:
    """Return the mine whose whole model is linear, since each block keeps its identity in it."""
    return (
        mine.altered(policy=mine.policy._replace(mixing="traced"))
        if mine.flowsheet.shared
        else mine
    )


def unmixed(mine: Mine, who: str) -> Mine:
    """Leave the piles out, and each plant the feed that pays most, for a question about the pit."""
    if not mine.flowsheet.shared:
        return mine
    changes = [f"nothing to the pile {name}" for name in mine.flowsheet.piles]
    for name in reversed(mine.flowsheet.order):
        if (place := mine.destinations[name]).divides:
            choices = {d: _feeding(mine, name, d) for d in place.feeds}
            best = max(choices, key=lambda d: choices[d].best_routing()[0].clip(0).sum())
            changes += [] if place.storage else [f"all of the output of {name} to {best}"]
            mine = choices[best]
    warn("%s knows no mixing, so it sends %s", who, ", and ".join(changes))
    return mine.altered(lots={})


def _feeding(mine: Mine, name: str, fed: str) -> Mine:
    """Give a destination one feed. A pile is closed, and passes a plant's product on at once."""
    place = mine.destinations[name]
    keys: dict[str, Any] = {"feeds": {fed: place.feeds[fed]}}
    if place.storage:
        whole = dict.fromkeys(mine.settings.elements, 1.0)
        keys |= {"storage": None, "accepts": [], "recovery": whole, "tonnes": None, "grades": {}}
        keys["product"] = Product.model_validate({"yield": 1})
    return mine.altered(
        settings=mine.settings.replaced({("destinations", name): place.model_copy(update=keys)})
    )


def timeless(mine: Mine) -> Mine:
    """Return the mine of the ultimate pit: one undiscounted period, with every limit taken off."""
    refuse_mixing(mine, "upit")
    added = (each.key for each in mine.attribute_limits)
    timed = [key for key in geometry_keys(mine) if key != "mining.bottom_width"]
    mine = without_geometry(mine, timed) if timed else mine
    check_geometry(without_phases(mine))
    if keys := [*timed, *mine.settings.targets(), *added, *mine.planning_keys()]:
        warn("upit has no periods or limits, so it ignores %s", listing(keys, 3))
    if mine.minelib not in (None, "upit"):
        warn("upit ignores the periods and limits of %s", mine.origin)
    note_ignored_stockpiles(mine, "upit")
    # Where the material is uncertain, no one destination may suit every scenario.
    uncertain = mine.n_scenarios > 1 and restricted(mine.blocks)
    routes = accepted(mine.settings, mine.blocks, mine.origin) if uncertain else np.ones((1, 1))
    mine = at_mean_prices(mine.without_planning())
    if mine.precedence.timed or "latest" in mine.blocks:
        mine = _with_one_window(mine)
    return mine.altered(
        settings=mine.settings.with_targets(lambda *_: None),
        attribute_limits=(),
        resources=(),
        general=GeneralConstraints.none(),
        policy=Policy(by_scenario=bool((routes != routes[:, :1]).any())),
    ).with_settings(periods=1, discount_rate=0.0, split_blocks=False)


def changing_keys(mine: Mine) -> list[str]:
    """Return the prices and costs that differ between periods."""
    rates = mine.settings.rates() | {
        ("elements", e, "price"): p for e, p in mine.price_paths.items()
    }
    return [
        ".".join(key)
        for key, given in rates.items()
        if (is_by_period(given) or isinstance(given, np.ndarray))
        and np.ptp(given, axis=0).any()
        and key != ("period_length",)
    ]


def at_mean_prices(mine: Mine, who: str | None = "upit") -> Mine:
    """Take each price and cost at its mean over the periods, and warn in the name of `who`."""
    rates = mine.settings.rates()
    means = {key: _mean(given) for key, given in rates.items() if is_by_period(given)}
    if who and (keys := changing_keys(mine)):
        paths = {f"elements.{e}.price": path for e, path in mine.price_paths.items()}
        used = {".".join(key): each for key, each in means.items()} | paths
        named = (f"{key} = {np.mean(used[key]):.6g}" for key in keys)
        warn("%s takes the mean over the periods: %s", who, ", ".join(named))
    mine = mine.with_prices(lambda paths: paths.mean(axis=0, keepdims=True))
    return mine.altered(settings=mine.settings.replaced(means))


def _mean(numbers: list[float]) -> float:
    """Return the mean, without a rounding error if all the numbers are equal."""
    return float(np.mean(numbers)) if np.ptp(numbers) else numbers[0]


def _with_one_window(mine: Mine) -> Mine:
    """Fold the windows into one period: protected ground stays, and a due block is mined."""
    protected, blocks = mine.precedence.release >= mine.n_periods, mine.blocks
    if "latest" in blocks:
        blocks = blocks.assign(latest=("block", 1 * (mine.due < mine.n_periods)))
    if "earliest" in blocks:
        blocks = blocks.assign(earliest=2 * (blocks["earliest"] > mine.n_periods))
    precedence = mine.precedence.untimed().without(np.zeros_like(protected), protected.astype(int))
    return mine.altered(blocks=blocks, precedence=precedence)


def refuse(mine: Mine, keys: Sequence[str], cause: str) -> None:
    """Raise an error that names these keys and the cause, if there are any keys."""
    if keys:
        raise InputError(f"{mine.origin}: {listing(keys, 4)}: {cause}")


def refuse_split_blocks(mine: Mine, formulation: str) -> None:
    refuse(
        mine,
        ["split_blocks"] * mine.settings.split_blocks,
        f"{formulation} sends each block whole to one destination in each scenario; use the "
        "formulation multi-element or stockpile",
    )


def refuse_soft_limits(mine: Mine, formulation: str) -> None:
    soft = [key for key, limit in mine.settings.targets().items() if limit.soft]
    advice = "remove the penalties, or use the formulation multi-element"
    refuse(mine, soft, f"{formulation} has hard limits only; {advice}")


def note_ignored_stockpiles(mine: Mine, formulation: str) -> None:
    keys = [
        f"destinations.{name}.stockpile" for name, d in mine.destinations.items() if d.stockpile
    ]
    keys += ["the opening piles"] * ("stock" in mine.blocks and not mine.lots)
    keys += ["stockpiles"] if mine.settings.stockpiles else []
    if keys:
        warn("%s has no stockpiles, so it ignores %s", formulation, listing(keys))


def note_absent_stockpiles(mine: Mine, formulation: str) -> None:
    if not mine.piles:
        warn(
            "%s: no destination has a 'stockpile' key, so %s stockpiles nothing",
            mine.origin,
            formulation,
        )
