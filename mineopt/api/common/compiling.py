"""What `mineopt compile` does: each kernel is called once, on small synthetic mines."""

import logging
import tempfile
from collections.abc import Iterator
from concurrent.futures import as_completed
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from mineopt.api.bound import bound
from mineopt.api.generate import generate
from mineopt.api.read import read
from mineopt.api.solve import solve
from mineopt.runtime.processes import start_processes

WORK = 1.5
"""Enough for each operator of `auto` that has kernels of its own to be called."""


class Exercise(NamedTuple):
    dataset: str
    shape: tuple[int, int, int] | None
    methods: tuple[str, ...]
    overrides: dict[str, float] | None = None
    """Study keys that bring kernels of their own. `auto` runs once more with them."""
    of_jobs: bool = False
    """Whether the kernels for other people's models, and for warm starts, are compiled too."""


EXERCISES = (
    Exercise("tiny-complex", None, ("auto", "alns"), {"mining.width": 20}),
    Exercise("demo", (8, 8, 6), ("auto",)),
    Exercise(
        "copper-22k", (12, 12, 12), ("auto", "bz-tabu"), {"risk.level": 0.5, "risk.weight": 0.5}
    ),
    Exercise("tiny-gold", None, ("auto", "network-flow"), of_jobs=True),
)


def compile_kernels(workers: int) -> Iterator[str]:
    """Compile every kernel in so many processes, and yield the name of each finished part."""
    with start_processes(min(workers, len(EXERCISES))) as pool:
        for done in as_completed([pool.submit(_exercise, each) for each in EXERCISES]):
            yield done.result()


def _exercise(exercise: Exercise) -> str:
    logging.getLogger("mineopt").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        study = generate(exercise.dataset, folder, shape=exercise.shape, scenarios=2)
        mine = read(study)
        altered = read(study, exercise.overrides) if exercise.overrides else None
    # Only the cubes of a large mine call this one.
    mine.precedence.hastened(np.zeros(mine.n_blocks, np.int32), mine.n_periods)
    if exercise.of_jobs:
        _solve_jobs()
    for method in exercise.methods:
        solve(mine, method=method, threads=1, work_limit=WORK)
    if altered is not None:
        solve(altered, threads=1, work_limit=WORK)
    return f"{' and '.join(exercise.methods)} on {exercise.dataset}"


def _solve_jobs() -> None:
    """Solve a chain of jobs with start times, whose rows are probed and whose lags bring shifts."""
    jobs, periods, model = range(6), range(9), pyo.ConcreteModel()
    starts = model.starts = pyo.Var(jobs, periods, within=pyo.Binary)
    rows = model.rows = pyo.ConstraintList()
    times = [sum(t * starts[j, t] for t in periods) for j in jobs]
    for j in jobs:
        rows.add(sum(starts[j, t] for t in periods) == 1)
    for j in jobs[2:]:
        rows.add(times[j] >= times[j - 2] + 1)
    for t in periods:
        rows.add(sum((j + 4) * starts[j, t] for j in jobs) <= 10)
    model.delay = pyo.Objective(expr=sum(times))
    solve(model, threads=1, work_limit=WORK / 5, without="mip")
    bound(model, start=bound(model, threads=1), threads=1)
