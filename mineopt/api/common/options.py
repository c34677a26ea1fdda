"""The arguments that the public functions share."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real

from mineopt.api.read import read
from mineopt.backends import Backend, open_backend
from mineopt.backends.settings import LogTarget, SolverOptions, open_log, options_for
from mineopt.heuristics.search.found import Found
from mineopt.mine.mine import Mine
from mineopt.runtime.clock import Clock, as_clock
from mineopt.runtime.errors import InputError, check_count
from mineopt.runtime.progress import Progress, Update
from mineopt.runtime.run import Run
from mineopt.runtime.work import counting

Source = Mine | str | os.PathLike[str]
Listener = Callable[[Update], None]

DEFAULT_THREADS = 4
"""The threads that a run uses unless it is told, or unless there are fewer cores."""
NEARLY = 0.9
"""A search keeps some work back for its last steps, which may not need it."""
MOST_THREADS = 1024
"""The most threads or processes that may be asked for. More is surely a slip."""


def start_run(
    time_limit: float | Clock | None,
    progress: Listener | None,
    gap: float = 1e-6,
    seed: int = 0,
    threads: int | None = None,
) -> Run:
    """Check the options and start the clock, unless one that is already running is given."""
    clock = as_clock(time_limit)
    if not isinstance(clock.limit, Real) or not clock.limit > 0:
        raise InputError(f"the time limit must be a number of seconds above 0, not {clock.limit!r}")
    if not isinstance(gap, Real) or not 0 <= gap < 1:
        raise InputError(f"the gap must be a fraction from 0 up to 1, such as 0.01, not {gap!r}")
    if threads is None:
        threads = min(cores(), DEFAULT_THREADS)
    check_count("seed", seed, 0)
    check_count("threads", threads, 1, MOST_THREADS)
    return Run(clock, Progress(clock, progress), int(seed), int(threads), float(gap))


def within_work(run: Run, limit: float | None, search: Callable[[Run], Found]) -> Found:
    """Count a search's work, and stop it at any limit."""
    with counting(run.work):
        left = max((limit or math.inf) - run.work.own, 0)
        found = search(replace(run, clock=run.clock.for_work(left)))
    by_work = limit and (not run.clock.limited or run.work.own >= NEARLY * limit)
    return (
        found._replace(status="work_limit") if by_work and found.status == "time_limit" else found
    )


def checked_work_limit(limit: float | None) -> dict[str, float]:
    """Return the option as a result records it."""
    if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
        raise InputError(f"the work limit must be a number of units above 0, not {limit!r}")
    return {} if limit is None else {"work_limit": float(limit)}


@contextmanager
def solver_for(backend: str, run: Run, options: SolverOptions, log: LogTarget) -> Iterator[Backend]:
    """Open a backend with the user's settings, and close its licence and log afterwards."""
    with open_log(log) as sink:
        chosen = options_for(backend, options, [backend])
        with open_backend(backend, run.threads, run.seed, chosen, sink) as solver:
            yield solver


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


def as_mine(source: Source) -> Mine:
    if not isinstance(source, Mine | str | os.PathLike):
        raise InputError(
            f"expected a Study, a MineLib instance or a path, not {type(source).__name__}"
        )
    return source if isinstance(source, Mine) else read(source)


def is_pyomo(source: object) -> bool:
    """Tell whether this is a Pyomo model, without importing Pyomo. A kernel model is refused."""
    if any(kind.__module__.startswith("pyomo.core.kernel") for kind in type(source).__mro__):
        raise InputError(
            "a pyomo.kernel model is not read; build it with pyomo.environ, or write it to an .lp "
            "or .mps file and give that"
        )
    return hasattr(source, "component_data_objects")


def refuse_for_a_model(**options: object) -> None:
    """Raise for an option that was given, and only applies to a model that we build."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} applies to a study or a MineLib file, not to a ready model")
