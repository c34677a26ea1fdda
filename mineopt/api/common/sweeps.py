"""Warm starts for a sweep: its first LP is solved once, and every run's BZ starts from that."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mineopt.api.bound import bound
from mineopt.api.common.sensitivity import quietly
from mineopt.api.common.trials import Subject, Trial
from mineopt.decomposition.bz.warm_start import fits
from mineopt.mine.mine import Mine
from mineopt.models.encodings.assignments import first_stage_assignments
from mineopt.results.bound import Bound
from mineopt.runtime.errors import MineoptError
from mineopt.runtime.run import Run

GAP = 1e-3
"""A sweep's changes move the LP by more than this, so further digits would help no run."""
SHARE = 0.2
"""The most that these LPs may take of a limit, be it the comparison's or one run's."""


def warm_starts(
    trials: Sequence[Trial],
    mines: Mapping[str, Subject | str],
    options: Callable[[Trial], Mapping[str, Any]],
    run: Run,
    run_limit: float | None,
) -> Callable[[Trial], Bound | None]:
    """Return a function that gives each of these runs its start, if it has a use for one."""
    usable = {key: mine for key, mine in mines.items() if isinstance(mine, Mine)}
    suited = [t for t in trials if t.formulation and t.method != "mip" and len(usable) > 1]
    first = {(t.labels()["formulation"], t.backend): t for t in suited}
    found, clock = dict[tuple[str, str], Bound](), run.clock.share(SHARE)
    for left, (key, trial) in zip(range(len(first), 0, -1), first.items(), strict=True):
        run.progress.report("comparing", "the LP that the runs start from")
        limit = clock.at_most(SHARE * run_limit) if run_limit else clock.share(1 / left)
        # A run that fails in the same way says so in its own row.
        with suppress(MineoptError), quietly():
            start = bound(
                next(iter(usable.values())),
                key[0],
                backend=trial.backend,
                time_limit=limit,
                gap=GAP,
                threads=run.threads,
                rules=trial.rules,
                solver_options=options(trial),
            )
            found[key] = replace(start, _expand=None, prices=None, history=None)

    def start_of(trial: Trial) -> Bound | None:
        start = found.get((trial.labels()["formulation"], trial.backend))
        if not (start and start.state is not None and trial.formulation) or trial.method == "mip":
            return None
        with suppress(MineoptError), quietly():
            mine = trial.formulation.prepare(usable[repr(trial.swept)])
            if fits(start.state, mine.n_blocks, len(first_stage_assignments(mine).period)):
                return start
        return None

    return start_of
