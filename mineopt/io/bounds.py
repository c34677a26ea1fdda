"""A saved `Bound`: `bound.nc` with everything, beside `bound.json` and `iterations.csv`."""

import json
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from mineopt.io.folders import claim, write_recorded
from mineopt.io.result_file import as_damage, read_groups, verified, write_groups
from mineopt.io.results import write_records
from mineopt.io.writing import Writer, writes
from mineopt.results.bound import DATASETS, Bound, Structure

BOUND_FILES = ("bound.nc", "bound.json", "iterations.csv")


def write_bound(bound: Bound, folder: Path) -> list[Path]:
    claim_bound(folder)
    tables: dict[str, Writer] = {"bound.json": writes(json.dumps(bound.summary(), indent=2) + "\n")}
    if bound.history is not None:
        tables["iterations.csv"] = partial(write_records, bound.history)
    plain = [each.name for each in fields(bound) if each.name not in (*DATASETS, "_expand")]
    attrs = {"bound": json.dumps({name: getattr(bound, name) for name in plain}, default=vars)}
    groups = {name: getattr(bound, name) for name in (*DATASETS, "solution")}
    outdated = [folder / name for name in BOUND_FILES[1:] if name not in tables]
    return write_recorded(
        folder / "bound.nc", partial(write_groups, attrs, groups), tables, outdated
    )


def claim_bound(folder: Path) -> None:
    """Refuse a folder that cannot take a bound, before the LP is solved."""

    def recorded(folder: Path) -> dict[str, Any]:
        ours = (folder / "bound.nc").is_file() and verified(folder / "bound.nc")[1]["checksums"]
        return {"bound.nc": None, **json.loads(ours)} if ours else {}

    claim(folder, BOUND_FILES, recorded)


def is_a_bound(path: Path) -> bool:
    """Tell whether a file is a saved bound, or a folder has one and no result."""
    if path.is_dir():
        return (path / "bound.nc").is_file() and not (path / "result.nc").exists()
    return path.suffix == ".nc" and "bound" in verified(path)[1]


def read_bound(path: Path) -> Bound:
    data, attrs = verified(path := path / "bound.nc" if path.is_dir() else path)
    with as_damage(path):
        record, groups = json.loads(attrs["bound"]), read_groups(data, attrs)
        solution = groups.pop("solution", None)
        record["structure"] = record["structure"] and Structure(**record["structure"])
        record["warnings"] = tuple(record["warnings"])
        return Bound(**record | groups, _expand=lambda: solution)
