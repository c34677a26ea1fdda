"""The size of an experiment, its deposits and its runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import mineopt
from mineopt import Result
from mineopt.mine.mine import Mine

Shape = tuple[int, int, int]
VARIANTS = "paper", "default"


class Deposit(NamedTuple):
    """A dataset, its cells along x, y and z in the quick size, and each size's time limit."""

    name: str
    quick_shape: Shape
    quick_seconds: float
    seconds: float


@dataclass(frozen=True)
class Setting:
    out: Path
    scratch: Path
    quick: bool
    seed: int
    time_limit: float | None
    threads: int

    def record(self) -> dict[str, object]:
        """Return what every table states, so that it can be made again."""
        size = "quick" if self.quick else "paper"
        versions = {"Version": mineopt.__version__, "HiGHS": version("highspy")}
        return {"Size": size, "Seed": self.seed, "Threads": self.threads} | versions

    def options(self, seconds: float) -> dict[str, Any]:
        """Return the arguments that `solve` and `bound` share."""
        return {"time_limit": seconds, "seed": self.seed, "threads": self.threads}

    def mine(
        self, deposit: Deposit, changes: Mapping[str, Any] | None = None, shape: Shape | None = None
    ) -> Mine:
        shape = shape or (deposit.quick_shape if self.quick else None)
        folder = self.scratch / f"{deposit.name} {shape}"
        study = mineopt.generate(deposit.name, folder, seed=self.seed, shape=shape)
        return mineopt.read(study, changes)

    def seconds(self, deposit: Deposit) -> float:
        own = deposit.quick_seconds if self.quick else deposit.seconds
        return own if self.time_limit is None else self.time_limit

    def solve(
        self,
        deposit: Deposit,
        formulation: str,
        method: str,
        changes: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Result:
        mine, shared = self.mine(deposit, changes), self.options(self.seconds(deposit))
        return mineopt.solve(mine, formulation, method=method, **shared, **options)


def warm_up(setting: Setting, dataset: str, formulation: str, method: str) -> None:
    """Compile the kernels first, so that no table counts that time."""
    study = mineopt.generate(dataset, setting.scratch / "warm-up")
    mineopt.solve(study, formulation, method=method, time_limit=1)
