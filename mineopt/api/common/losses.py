"""Solving again where the hard limits force a choice whose loss the models had capped."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeVar

from mineopt.heuristics.search.job import Job
from mineopt.models.prohibitive import forced_below, loss_ceiling
from mineopt.runtime.progress import Progress, Update
from mineopt.runtime.warnings import warn


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...


Answer = TypeVar("Answer", bound=Bounded)


def despite_prohibitive_losses(step: Callable[[Job], Answer], job: Job) -> Answer:
    """Run a step, and run it again on the uncapped losses if its bound shows that one is forced."""
    if math.isinf(ceiling := loss_ceiling(job.mine)):
        return step(job)
    floor, outer, attempt = forced_below(job.mine, ceiling), job.run.progress, job.run.share()

    def relay(update: Update) -> None:
        outer.report(update.stage, update.detail, best=update.best, bound=update.bound)
        if update.bound is not None and update.bound < floor:
            attempt.clock.cancel()

    found = step(job._replace(run=replace(attempt, progress=Progress(attempt.clock, relay, outer))))
    if found.bound >= floor:
        return found
    warn(
        "%s: the hard limits can be met only by a choice that loses far more than the whole "
        "deposit earns; if such a cost means 'not allowed', the study is infeasible",
        job.mine.origin,
    )
    return step(job._replace(mine=job.mine.altered(exact_losses=True)))
