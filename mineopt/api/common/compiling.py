"""What `mineopt compile` does: each kernel is called once, on small synthetic mines."""

import logging
import tempfile
from collections.abc import Iterator
from concurrent.futures import as_completed
from typing import NamedTuple

import numpy as np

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


EXERCISES = (
    Exercise("tiny-complex", None, ("auto", "alns"), {"mining.width": 20}),
    Exercise("demo", (8, 8, 6), ("auto",)),
    Exercise(
        "copper-22k", (12, 12, 12), ("auto", "bz-tabu"), {"risk.level": 0.5, "risk.weight": 0.5}
    ),
    Exercise("tiny-gold", None, ("auto", "network-flow")),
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
    for method in exercise.methods:
        solve(mine, method=method, threads=1, work_limit=WORK)
    if altered is not None:
        solve(altered, threads=1, work_limit=WORK)
    return f"{' and '.join(exercise.methods)} on {exercise.dataset}"
