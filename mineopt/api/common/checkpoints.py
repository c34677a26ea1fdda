"""Checkpointing: a solve is saved as it goes, and on Ctrl-C.

The method runs on a thread of its own, since Python sees no signal during a solver call.
"""

import logging
import math
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from mineopt.api.save import save
from mineopt.backends.interruption import stop_solvers
from mineopt.heuristics.search.found import Found
from mineopt.io.folders import OutputFolder
from mineopt.io.results import FILES, claim_results, write_result
from mineopt.results.result import Result, is_of_a_model
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import ContradictionError, InputError
from mineopt.runtime.run import Run, in_background
from mineopt.runtime.warnings import warn

log = logging.getLogger(__name__)

GRACE = 2.5
"""The seconds that an interrupted method gets to hand in its schedule."""
LEAST_SECONDS, SAVING_SHARE = 2.0, 0.05
"""The least time between two saves, and the largest share of the time that saving takes."""
TICK = 0.1


class Interrupted(KeyboardInterrupt):
    """A Ctrl-C that carries the saved result and its folder, if a schedule was feasible."""

    def __init__(self, result: Result | None, folder: Path) -> None:
        super().__init__()
        self.result, self.folder = result, folder


@dataclass
class Checkpointer:
    """Saves a solve as it goes. `score` makes a result, of `fallback` until there is better."""

    folder: OutputFolder
    run: Run
    score: Callable[[Found], Result]
    fallback: Any

    def solve(self, method: Callable[[], Found]) -> Result:
        """Run a method, save its result and return it."""
        claim_results(self.folder.asked)
        found = self._watch(method)
        try:
            result = self.score(found)
        except ContradictionError as error:
            save(self._unbounded(found), self.folder)
            message = f"{error}. The schedule is saved without a bound in {self.folder.path}"
            raise ContradictionError(message) from None
        self.run.progress.report("saving")
        save(result, self.folder)
        return result

    def _unbounded(self, found: Found) -> Result:
        return self.score(found._replace(bound=math.inf, lp_bound=None))

    def _watch(self, method: Callable[[], Found]) -> Found:
        with suppress(ImportError):  # xarray imports it on first use, which two threads would break
            import dask.array  # noqa: F401
        future = in_background(method)
        saved, due = None, self.run.clock.elapsed + LEAST_SECONDS
        try:
            while not wait([future], TICK).done:
                kept = self.run.progress.kept
                if (
                    kept is not saved
                    and self.run.clock.elapsed >= due
                    and not self.run.clock.expired
                ):
                    watch = Clock()
                    self._save_so_far()
                    saved = kept
                    due = self.run.clock.elapsed + max(LEAST_SECONDS, watch.elapsed / SAVING_SHARE)
        except KeyboardInterrupt:
            raise Interrupted(self._wind_up(future), self.folder.path) from None
        except BaseException:
            self.run.clock.cancel()
            raise
        return future.result()

    def _save_so_far(self) -> None:
        result = self._so_far("running")
        if result.feasible and (result.blocks_mined or is_of_a_model(result)):
            try:
                self.folder.write(partial(write_result, result), FILES)
            except InputError as error:
                warn("%s; the search goes on", error)

    def _so_far(self, status: str) -> Result:
        progress = self.run.progress
        bound = math.inf if progress.latest.bound is None else progress.latest.bound
        found = Found(progress.kept() if progress.kept else self.fallback, status, bound)
        try:
            return self.score(found)
        except ContradictionError:  # which is an error only if it lasts to the end
            return self._unbounded(found)

    def _wind_up(self, future: "Future[Found]") -> Result | None:
        log.info("Interrupted. Saving the best schedule so far.")
        self.run.clock.cancel()
        grace = Clock(GRACE)
        while not (grace.expired or future.done()):
            stop_solvers()
            wait([future], TICK)
        results = [self._so_far("interrupted")]
        if future.done() and not future.exception():
            results.insert(0, replace(self.score(future.result()), status="interrupted"))
        result = max(results, key=lambda each: (each.feasible, each.objective))
        if not result.feasible:
            return None
        save(result, self.folder)
        return result
