"""The runs of a sensitivity analysis: each price, cost or recovery lowered and raised in turn."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

from mineopt.api.common.designs import with_phases_of
from mineopt.api.common.schedules import shares_from
from mineopt.api.common.trials import Trial
from mineopt.mine.mine import Mine
from mineopt.mine.scaling import GROUPS, scalable, scaled
from mineopt.mine.shares import Shares
from mineopt.models.formulation import with_rules
from mineopt.results.comparison import BASE, SENSITIVITY
from mineopt.results.result import Result
from mineopt.runtime.errors import InputError, hint


def changed_mines(mine: Mine, changes: Mapping[str, float]) -> dict[str, Mine]:
    """Return the study as it is and then with each change, by their labels."""
    known, found = scalable(mine), {BASE: mine}
    for name, share in changes.items():
        if name not in known:
            cause = "the study has none" if name in GROUPS else hint(name, known)
            raise InputError(f"{mine.origin}: sensitivity to '{name}': {cause}")
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 < float(share) <= 1:
            raise InputError(
                f"sensitivity to '{name}': the change must be a share above 0 and at most 1, such "
                f"as 0.1 for 10%, not {share!r}"
            )
        for change in (-float(share), float(share)):
            found[f"{name} {100 * change:+g}%"] = scaled(mine, known[name], 1 + change)
    return found


def with_kept_schedules(
    rows: Mapping[int, dict[str, Any]],
    trials: Sequence[Trial],
    mines: Mapping[str, Mine],
    results: Mapping[int, Result],
) -> None:
    """Add to each row what the schedule of its base run is worth under its change."""
    width = len(trials) // len(mines)
    for number, trial in enumerate(trials):
        if (result := results.get(number % width)) and result.feasible and trial.formulation:
            mine = mines[trial.swept[SENSITIVITY]]
            chosen = trial.formulation
            chosen = with_rules(chosen, trial.rules) if trial.rules else chosen
            with quietly():
                prepared = chosen.prepare(with_phases_of(mine, result))
                shares = shares_from(result, prepared)
                kept = chosen.evaluate(prepared, _routed_as_it_must(prepared, shares))
            rows[number] |= {"kept_objective": kept.objective, "kept_feasible": kept.feasible}


def _routed_as_it_must(mine: Mine, shares: Shares) -> Shares:
    """Send blocks to their new best destinations, if the study fixes destinations by value."""
    if not mine.settings.fixed_destinations or mine.policy.piles == "tracked":
        return shares
    return shares.at_their_best(mine)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the log, for work whose warnings the runs have given already."""
    log = logging.getLogger("mineopt")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
