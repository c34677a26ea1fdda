"""The size of an experiment, its deposits and its runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import mineopt
from mineopt import Mine, Result

VARIANTS = "paper", "default"


class Deposit(NamedTuple):
    """A dataset, its cells along x, y and z in the quick size, and each size's time limit."""

    name: str
    quick_shape: tuple[int, int, int]
    quick_seconds: float
    seconds: float


@dataclass(frozen=True)
class Setting:
    out: Path
    scratch: Path
    quick: bool
    seed: int
    time_limit: float | None

    def mine(self, deposit: Deposit, changes: Mapping[str, Any] | None = None) -> Mine:
        shape, folder = deposit.quick_shape if self.quick else None, self.scratch / deposit.name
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
        mine, limit = self.mine(deposit, changes), self.seconds(deposit)
        return mineopt.solve(mine, formulation, method=method, time_limit=limit, **options)


def warm_up(setting: Setting, dataset: str, formulation: str, method: str) -> None:
    """Compile the kernels first, so that no table counts that time."""
    study = mineopt.generate(dataset, setting.scratch / "warm-up")
    mineopt.solve(study, formulation, method=method, time_limit=1)
