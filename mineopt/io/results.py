"""Saving a result to a folder, and loading it back from `result.nc`."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.evaluation import Violation
from mineopt.io.folders import claim
from mineopt.io.minelib.solutions import solution_text
from mineopt.io.result_tables import write_production, write_records, write_schedule
from mineopt.io.writing import Writer, write_together, writes
from mineopt.results.result import GROUPS, Result, is_of_a_model, with_metadata
from mineopt.runtime.errors import InputError
from mineopt.runtime.versions import FORMAT_VERSION, refuse_newer

FILES = (
    "result.nc", "schedule.csv", "production.csv", "summary.json", "report.html", "schedule.sol",
    "operators.csv", "pits.csv", "solution.csv",
)  # fmt: skip


def write_result(result: Result, folder: Path) -> list[Path]:
    """Every file but the report. Those of an earlier result that this one lacks are removed."""
    claim_results(folder)
    summary = json.dumps(result.summary(), indent=2) + "\n"
    writers: dict[str, Writer] = {
        "result.nc": lambda path: _write_netcdf(result, path, [*writers, "report.html"]),
        "schedule.csv": lambda path: write_schedule(result.schedule, path),
        "production.csv": lambda path: write_production(result.production, path),
        "summary.json": writes(summary),
    }
    if is_of_a_model(result):
        del writers["schedule.csv"], writers["production.csv"]
        names, levels = np.array(list(result.variables), object), list(result.variables.values())
        table = xr.Dataset({"value": ("variable", levels)}, {"variable": names})
        writers["solution.csv"] = lambda path: write_records(table, path, digits=17)
    if result.settings.get("input", {}).get("minelib"):
        solution = solution_text(result.schedule, pit=result.formulation == "upit")
        writers["schedule.sol"] = writes(solution)
    if (operators := result.operators) is not None:
        writers["operators.csv"] = lambda path: write_records(operators, path)
    if (pits := result.pits) is not None:
        writers["pits.csv"] = lambda path: write_records(pits, path)
    return write_together(
        {folder / name: write for name, write in writers.items()},
        remove=[folder / name for name in FILES if name not in writers],
    )


def claim_results(folder: Path) -> None:
    """Find out before a solve, and not after it, that its result cannot go here."""
    claim(folder, FILES, _own_files)


def _own_files(folder: Path) -> list[str]:
    """`result.nc` is written first, and lists the files that go with it."""
    try:
        attrs = xr.load_dataset(folder / "result.nc", engine="h5netcdf").attrs
    except (OSError, ValueError):
        return []
    refuse_newer(attrs.get("format_version", 1) if "groups" in attrs else 1, folder / "result.nc")
    return str(attrs.get("files", "")).split() if "groups" in attrs else []


def read_result(path: Path) -> Result:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        attrs = xr.load_dataset(path, engine="h5netcdf").attrs
        refuse_newer(attrs.get("format_version", 1), path)
        record = json.loads(attrs["result"])
        groups = {
            name: _decode(xr.load_dataset(path, engine="h5netcdf", group=name))
            for name in attrs["groups"].split()
        }
    except (OSError, KeyError):
        raise InputError(f"{path}: is not a whole mineopt result") from None
    record["violations"] = tuple(Violation(*violation) for violation in record["violations"])
    return with_metadata(Result(**(record | groups)))


def _write_netcdf(result: Result, path: Path, files: list[str]) -> None:
    record = {f.name: getattr(result, f.name) for f in fields(result) if f.name not in GROUPS}
    if not record["variables"]:  # which the first release does not know
        del record["variables"]
    groups = [name for name in GROUPS if getattr(result, name) is not None]
    root = xr.Dataset(
        attrs={
            "format_version": FORMAT_VERSION,
            "result": json.dumps(record),
            "groups": " ".join(groups),
            "files": " ".join(files),
        }
    )
    root.to_netcdf(path, engine="h5netcdf")
    # `limits` follows from the others, and is there for those who read the file without us.
    for name in [*groups, "limits"]:
        group = _encode(getattr(result, name))
        packed = {"zlib": True, "complevel": 1}
        encoding: dict[Any, Any] = {v: packed for v in group.variables if group[v].size > 10_000}
        group.to_netcdf(path, "a", group=name, engine="h5netcdf", encoding=encoding)


def _encode(dataset: xr.Dataset) -> xr.Dataset:
    """Text variables as codes into a `labels` attribute: NetCDF strings are slow and large."""
    dataset = dataset.copy()
    for name, variable in dataset.data_vars.items():
        if variable.dtype.kind in "OU":
            codes, labels = pd.factorize(variable.values.ravel())
            codes = codes.astype(np.int32).reshape(variable.shape)
            dataset[name] = (
                variable.dims,
                codes,
                variable.attrs | {"labels": json.dumps(list(labels))},
            )
    return dataset


def _decode(dataset: xr.Dataset) -> xr.Dataset:
    for name, variable in dataset.data_vars.items():
        if "labels" in variable.attrs:
            labels = np.array(json.loads(variable.attrs["labels"]), dtype=object)
            dataset[name] = (variable.dims, labels[variable.values])
    return dataset
