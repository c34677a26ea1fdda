"""`mineopt.pit`, and its nested pits by a factor on the revenue."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import xarray as xr

from mineopt.api.common.options import Listener, Source, as_mine, start_run
from mineopt.api.common.pit_sequences import pit_cases
from mineopt.api.common.provenance import checksum_of, provenance
from mineopt.api.common.results import Asked, make_result
from mineopt.evaluation import evaluate
from mineopt.evaluation.reserves import reserve_table
from mineopt.heuristics.operators.ultimate_pit import find_pit, pit_within_windows
from mineopt.heuristics.search.found import Found
from mineopt.mine.geometry.squares import unreachable
from mineopt.mine.minability import widths
from mineopt.mine.mine import Mine
from mineopt.mine.preparation import timeless, unmixed
from mineopt.mine.scaling import scalable, scaled
from mineopt.mine.shares import Shares
from mineopt.results.result import Result, with_metadata
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import InputError
from mineopt.runtime.run import Run
from mineopt.runtime.warnings import collecting

MOST_FACTORS = 200


@collecting()
def pit(
    mine: Source,
    *,
    factors: Sequence[float] | None = None,
    time_limit: float | Clock | None = None,
    progress: Listener | None = None,
) -> Result:
    """Find the ultimate pit, the smallest where several tie.

    Each block counts at its most valuable destination, averaged over the scenarios. Periods,
    discounting and limits play no part. Under a `mining.bottom_width` the pit is found by a search,
    and its `bound` may be above its value.

    Parameters
    ----------
    mine
        A study, a MineLib instance, or the path of one.
    factors
        Revenue factors, for nested pits in the result's `pits`. They scale the prices, and any
        ready value that is a gain. With `periods`, each pit also gets its life, and its best-case
        and worst-case NPV at the capacities.
    time_limit, progress
        As for `solve`. If time runs out, the pit is empty and the status says so.

    Returns
    -------
    Result
        With the pit's value as `objective`, its size as `blocks_mined`, and period 1 for its
        blocks in `schedule`.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> round(mineopt.pit(study).objective)
    131048
    """
    run = start_run(time_limit, progress, threads=1)
    checked = None if factors is None else check_factors(factors)
    mine = as_mine(mine)
    asked = Asked(mine, "upit", "auto", None, {}, provenance(checksum_of(mine), None))
    timed = unmixed(mine, "pit")
    prepared = timeless(timed)
    found = _with_a_wide_bottom(prepared, run) if widths(prepared) else find_pit(prepared, run)
    result = make_result(asked, prepared, found, run)
    return with_nested_pits(result, prepared, timed, checked, run) if checked else result


def _with_a_wide_bottom(mine: Mine, run: Run) -> Found:
    from mineopt.backends import open_backend
    from mineopt.heuristics.portfolio.method import Auto
    from mineopt.heuristics.portfolio.pipeline import search_mine
    from mineopt.heuristics.search.job import Job
    from mineopt.models.upit import FORMULATION

    with open_backend("highs") as backend:
        found = search_mine(Job(mine, FORMULATION, backend, run.wrapping_up()), Auto().strategy)
    has_a_pit = found.status == "time_limit" and len(found.shares.block)
    return found._replace(status="finished") if has_a_pit else found


def check_factors(factors: Sequence[float]) -> list[float]:
    given = list(factors)
    if not 0 < len(given) <= MOST_FACTORS or not all(
        isinstance(f, Real) and 0 < f < np.inf for f in given
    ):
        raise InputError(f"the revenue factors must be 1 to {MOST_FACTORS} numbers above 0")
    return sorted({float(factor) for factor in given})


def with_nested_pits(
    result: Result, mine: Mine, timed: Mine, factors: list[float], run: Run
) -> Result:
    """Add nested pits to the ultimate pit's result, each scored at the base price.

    The `timed` mine still has the periods and the capacities.
    """
    values, destination = mine.best_routing()
    first, rows = np.full(mine.n_blocks, np.nan), []
    ore = _is_ore(mine, values, destination)
    units = {}
    for name, element in mine.settings.elements.items():
        units[f"grade_{name}"] = {
            "long_name": f"{name} grade of the ore",
            "units": element.unit or "1",
        }
        units[f"metal_{name}"] = {"long_name": f"{name} in the ore", "units": element.per or "t"}
    for number, factor in enumerate(factors, 1):
        run.progress.report("nested pits", f"factor {factor:g}")
        inside = pit_at(mine, factor, run.clock)
        if inside is None:
            return replace(result, status="time_limit")
        if rules := widths(mine):
            inside = ~unreachable(mine.cells.box(), rules, mine.precedence, ~inside)
        first[inside & np.isnan(first)] = number
        inside = ~np.isnan(first)
        shares = Shares.whole(inside.astype(np.int32) - 1, destination)
        row = {"factor": factor, "blocks": inside.sum()}
        row["ore_blocks"] = ore[inside].mean(axis=1).sum()
        if "tonnes" in mine.blocks:
            row["tonnes"] = float(mine.tonnes[inside].mean(axis=1).sum())
            reserves = reserve_table(mine, shares, []).iloc[0]
            row["ore_tonnes"] = reserves["tonnes"]
            row |= {name: reserves[name] for name in units if name in reserves}
        rows.append(row | {"value": evaluate(mine, shares).npv})
    columns = {name: ("pit", [row[name] for row in rows], units.get(name)) for name in rows[0]}
    pits = xr.Dataset(columns, {"pit": np.arange(1, len(rows) + 1)})
    if timed.settings.periods and timed.minelib != "upit":
        cases = pit_cases(timed, values, destination, first, len(rows))
        pits = pits.assign({name: ("pit", figures) for name, figures in cases.items()})
    schedule = result.schedule.assign(pit=("block", first))
    return with_metadata(replace(result, schedule=schedule, pits=pits, seconds=run.clock.elapsed))


def pit_at(mine: Mine, factor: float, clock: Clock) -> Bools | None:
    """Return the blocks of the best pit at a revenue factor, or None if time runs out."""
    return pit_within_windows(mine, _values_at(mine, factor), clock).inside


def _is_ore(mine: Mine, values: Floats, destination: Ints) -> Bools:
    """Mark the blocks that go to a plant, by scenario. Without a dump, mark those that pay."""
    if "value" not in mine.blocks:
        dumps = np.array([place.is_dump for place in mine.destinations.values()])
        if dumps.any():
            return np.reshape(~dumps[destination], (mine.n_blocks, -1))
    return values[:, None] > 0


def _values_at(mine: Mine, factor: float) -> Floats:
    """Return the block values at a revenue factor. A ready value is scaled only if it is a gain."""
    blocks = mine.blocks.copy()
    for name in {"value", "destination_value"} & set(blocks):
        values = blocks[name].values
        blocks[name] = blocks[name].copy(data=np.where(values > 0, factor * values, values))
    prices = scalable(mine).get("price", [])
    return scaled(mine.altered(blocks=blocks), prices, factor).best_routing()[0]
