"""The datasets by name, and their files."""

import math
import re
import tomllib
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import pandas as pd

from mineopt.datasets.deposits import (
    Columns,
    Ground,
    arsenical_copper,
    copper_gold,
    copper_under_hills,
    deep_copper,
    gold,
    iron,
    planned_copper,
    porphyry,
    satellite,
)

SEEDS_APART = 1000
"""How far the seed of each further deposit lies from that of the one before."""


class Dataset(NamedTuple):
    """A deposit, its cells along (z, y, x), its scenarios, and the tonnes of a block."""

    deposit: Callable[[Ground, int], Columns]
    shape: tuple[int, int, int]
    scenarios: int
    tonnes: float
    skipped: int = 0
    """How many simulations are drawn and dropped before those that are kept."""
    neighbours: tuple["Dataset", ...] = ()
    """The further deposits of a mining complex, in the order of its study."""

    @property
    def n_blocks(self) -> int:
        return math.prod(self.shape) + sum(each.n_blocks for each in self.neighbours)

    @property
    def summary(self) -> str:
        kind = self.deposit.__name__.replace("_", " ").capitalize()
        kind += "".join(f" and {each.deposit.__name__}" for each in self.neighbours)
        return f"{kind}: {self.n_blocks:,} cells, {self.scenarios} scenarios"

    def resized(
        self, cells: Sequence[int] | None, scenarios: int | None, skipped: int
    ) -> "Dataset":
        """Return the dataset with other `cells` along x, y and z, or with other scenarios."""
        shape = self.shape if cells is None else (cells[2], cells[1], cells[0])
        others = tuple(each.resized(cells, scenarios, skipped) for each in self.neighbours)
        scenarios = scenarios or self.scenarios
        return self._replace(shape=shape, scenarios=scenarios, skipped=skipped, neighbours=others)


def _district(
    north: tuple[int, int, int], south: tuple[int, int, int], scenarios: int, size: int
) -> Dataset:
    """Return two deposits, whose blocks are `size` times as large as the usual ones."""
    neighbour = Dataset(satellite, south, scenarios, 4000 * size)
    return Dataset(porphyry, north, scenarios, 10_000 * size, neighbours=(neighbour,))


DATASETS = {
    "demo": Dataset(copper_under_hills, (14, 26, 26), 8, 16_000),
    "tiny-iron": Dataset(iron, (2, 2, 4), 2, 1000),
    "tiny-gold": Dataset(gold, (3, 3, 5), 3, 1000),
    "tiny-complex": Dataset(copper_gold, (3, 2, 4), 2, 1000),
    "tiny-plan": Dataset(planned_copper, (3, 5, 6), 3, 10_000),
    "tiny-district": _district((2, 3, 4), (2, 2, 3), 2, 1),
    "iron-5k": Dataset(iron, (4, 35, 34), 10, 18_750),
    "iron-33k": Dataset(iron, (24, 37, 37), 10, 3125),
    "iron-133k": Dataset(iron, (24, 75, 74), 10, 3125),
    "blend-33k": Dataset(iron, (24, 37, 37), 1, 3125),
    "copper-5k": Dataset(arsenical_copper, (8, 24, 24), 8, 10_000),
    "copper-22k": Dataset(deep_copper, (16, 38, 37), 10, 10_000),
    "copper-1m": Dataset(deep_copper, (40, 160, 160), 10, 2700),
    "plan-49k": Dataset(planned_copper, (16, 55, 56), 10, 10_000),
    "gold-120k": Dataset(gold, (25, 80, 60), 15, 21_600),
    "complex-2k": Dataset(copper_gold, (8, 16, 16), 5, 20_000),
    "complex-176k": Dataset(copper_gold, (36, 70, 70), 40, 3120),
    "district-8k": _district((8, 27, 27), (7, 17, 17), 5, 8),
    "district-63k": _district((16, 54, 54), (14, 34, 34), 10, 1),
}


def dataset_files(name: str, seed: int = 0, dataset: Dataset | None = None) -> dict[str, bytes]:
    """Return the names and contents of `study.toml`, the block tables and any further studies."""
    dataset, folder = dataset or DATASETS[name], files("mineopt.datasets") / "studies"
    sources = {"study.toml": folder / f"{name}.toml"}
    if (folder / name).is_dir():
        sources |= {file.name: file for file in (folder / name).iterdir()}
    texts = {target: file.read_text("utf-8") for target, file in sources.items()}
    study = tomllib.loads(texts["study.toml"])
    if dataset != DATASETS[name]:
        texts = {target: _varied(text, name, dataset) for target, text in texts.items()}
    found = {target: text.encode() for target, text in texts.items()}
    deposits = zip(
        (dataset, *dataset.neighbours), study.get("deposits", {"": study}).values(), strict=True
    )
    for number, (deposit, keys) in enumerate(deposits):
        table, file = (
            _table(deposit, seed + SEEDS_APART * number, keys["blocks"]["size"]),
            keys["blocks"]["file"],
        )
        is_text = not file.endswith(".parquet")
        found[file] = (
            table.to_csv(index=False, lineterminator="\n").encode()
            if is_text
            else table.to_parquet()
        )
    return found


def _varied(study: str, name: str, dataset: Dataset) -> str:
    study = _scale_limits(study, dataset.n_blocks / DATASETS[name].n_blocks)
    study = re.sub(rf'name = "({name}.*)"', r'name = "\1, varied"', study)
    return study.replace(f" {DATASETS[name].scenarios} equally", f" {dataset.scenarios} equally")


def _table(dataset: Dataset, seed: int, size: Sequence[float]) -> pd.DataFrame:
    ground = Ground(dataset.shape, seed)
    centres = dict(zip("xyz", ground.centres[::-1] * np.array(size)[:, None], strict=True))
    columns = {}
    for name, column in dataset.deposit(ground, dataset.skipped + dataset.scenarios).items():
        stem, _, number = name.partition("_")
        if not number.isdigit():
            columns[name] = column
        elif int(number) > dataset.skipped:
            columns[f"{stem}_{int(number) - dataset.skipped}"] = column
    if not any(name.startswith("tonnes") for name in columns):
        columns = {"tonnes": np.ones(len(ground.x))} | columns
    tonnes = {name: dataset.tonnes * c for name, c in columns.items() if name.startswith("tonnes")}
    rock = next(iter(tonnes.values())) > 0
    tonnes |= {"hours": dataset.tonnes * columns["hours"]} if "hours" in columns else {}
    return pd.DataFrame(centres | columns | tonnes)[rock].round(4)


def _scale_limits(study: str, factor: float) -> str:
    """Multiply each limit on an amount, and each pile's capacity, in a study's text."""

    def numbers(found: re.Match[str]) -> str:
        return re.sub(r"\d[\d_]*", lambda number: f"{round(int(number[0]) * factor):_}", found[0])

    return "".join(
        re.sub(r"(min|max|max_change|capacity|tonnes\") = (\[.*?\]|[\d_]+)", numbers, line)
        if line.startswith(("tonnes", "stockpile", "adds", "mining", "storage", "max "))
        else line
        for line in study.splitlines(keepends=True)
    )
