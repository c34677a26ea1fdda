"""The table of mining complexes."""

import re
from pathlib import Path

import pandas as pd

from benchmarks.cases import Bench
from benchmarks.measuring import mineopt
from benchmarks.tables import SEEDS, Rows

DISTRICTS = {"district-8k": 120, "district-63k": 300}
FIVE, FIVE_SECONDS, FIVE_SHAPE = "five-deposits", 600, "71,71,20"
ZUCK_SECONDS, RECLAIM_COSTS = 60, (0.0, 0.5)


def complexes(bench: Bench) -> Rows:
    yield "Study", "Time limit", "Objective", "Bound", "Gap"
    for name in bench.chosen(list(DISTRICTS)):
        for seed in range(SEEDS):
            folder = bench.scratch / f"{name}-{seed}"
            mineopt("generate", name, "--seed", seed, "--out", folder)
            yield _solved(bench, f"{name}, seed {seed}", folder / "study.toml", DISTRICTS[name])
    if bench.chosen([FIVE]):
        yield _solved(
            bench,
            "Five deposits, 504,100 blocks",
            five_deposits(bench.scratch / FIVE),
            FIVE_SECONDS,
        )
    for cost in RECLAIM_COSTS if bench.chosen(["zuck_small.pcpsp"]) else ():
        study = with_a_pile(bench.path("zuck_small.pcpsp"), bench.scratch, cost)
        yield _solved(
            bench, f"zuck_small, one pile, {cost:g} a tonne to reclaim", study, ZUCK_SECONDS
        )


def _solved(bench: Bench, name: str, study: Path, seconds: float) -> tuple[object, ...]:
    limit, out = bench.time_limit or seconds, bench.out / "complexes" / name
    run = mineopt("solve", study, "--time-limit", limit, "--out", out)
    figures = (f"{run.summary[key]:,.0f}" for key in ("objective", "bound"))
    return name, f"{limit:g}", *figures, f"{run.summary['gap']:.2%}", *run.cells


def five_deposits(folder: Path) -> Path:
    """Write district-63k's flowsheet, scaled up, for three large deposits and two satellites."""
    texts = []
    for seed in range(3):
        mineopt(
            "generate",
            "district-63k",
            "--seed",
            seed,
            "--shape",
            FIVE_SHAPE,
            "--out",
            folder / str(seed),
        )
        texts.append((folder / str(seed) / "study.toml").read_text())
    head, north, south, rest = re.split(r"(?m)^(?=\[deposits\.|\[elements\])", texts[0])
    deposits = [
        text.replace(f"deposits.{name}", f"deposits.{name}{seed}").replace(
            'file = "', f'file = "{seed}/'
        )
        for name, text, count in (("north", north, 3), ("south", south, 2))
        for seed in range(count)
    ]
    # The plants and the fleet were scaled for two such deposits.
    amounts = r"(?<=[ \[])\d+(_\d{3})+"
    rest = re.sub(amounts, lambda found: str(round(2.5 * int(found[0]))), rest)
    (study := folder / "study.toml").write_text("".join([head, *deposits, rest]))
    return study


def with_a_pile(instance: Path, folder: Path, reclaim_cost: float) -> Path:
    """Write zuck_small's PCPSP as a study, with one mixed pile before its plant."""
    from mineopt import read

    mine = read(instance)
    tonnes, ore = (resource.use[:, 1] for resource in mine.resources)
    waste, plant = mine.values.T
    table = {"tonnes": tonnes, "ore": ore, "cost": -waste / tonnes, "margin": plant - waste}
    pd.DataFrame(table).to_parquet(folder / "zuck.parquet")
    most = [float(resource.upper[0]) for resource in mine.resources]
    (study := folder / "zuck.toml").write_text(
        f"""periods = {mine.n_periods}
        discount_rate = 0.1
        discounting = "start"
        blocks = {{ file = "zuck.parquet", missing = [] }}
        slope.file = '{next(instance.parent.glob("*.prec*"))}'
        mining = {{ cost = "cost", tonnes.max = {most[0]} }}
        destinations.waste = {{}}
        destinations.pile = {{ feeds = ["plant"], storage.reclaim_cost = {reclaim_cost} }}
        destinations.plant.value = "margin"
        limits.ore = {{ attribute = "ore", destinations = ["plant"], max = {most[1]} }}
        """
    )
    return study
