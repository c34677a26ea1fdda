"""A result's folder: writing its files, and telling which of them are ours and unedited."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

from mineopt.io.checksums import changed_files, checksum, noting_checksums
from mineopt.io.folders import claim
from mineopt.io.minelib.solutions import solution_text
from mineopt.io.result_file import DamagedError, read_result, verified, write_netcdf
from mineopt.io.result_tables import write_production, write_records, write_schedule
from mineopt.io.writing import Writer, write_together, writes
from mineopt.results.result import Result, is_of_a_model

FILES = (
    "result.nc", "schedule.csv", "production.csv", "summary.json", "report.html", "schedule.sol",
    "operators.csv", "pits.csv", "solution.csv",
)  # fmt: skip
SCHEDULES = ("schedule.csv", "schedule.sol")


def write_result(result: Result, folder: Path) -> list[Path]:
    """Write every file but the report, and remove those of an earlier result that this lacks."""
    claim_results(folder)
    checksums: dict[str, str] = {}
    tables = noting_checksums(_tables(result), checksums)
    names = ["result.nc", *tables, "report.html"]
    writers = {"result.nc": lambda path: write_netcdf(result, path, names, checksums)} | tables
    return write_together(
        {folder / name: write for name, write in writers.items()},
        remove=[folder / name for name in FILES if name not in writers],
    )


def _tables(result: Result) -> dict[str, Writer]:
    writers: dict[str, Writer] = {
        "schedule.csv": lambda path: write_schedule(result.schedule, path),
        "production.csv": lambda path: write_production(result.production, path),
        "summary.json": writes(json.dumps(result.summary(), indent=2) + "\n"),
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
    return writers


def claim_results(folder: Path) -> None:
    """Refuse a folder that cannot take a result, before the solve and not after it."""
    claim(folder, FILES, recorded_files)


def recorded_files(folder: Path) -> dict[str, str | None]:
    """Return the files that a folder's `result.nc` lists, each with its checksum if it has one."""
    if (folder / "result.nc").is_file():
        with suppress(DamagedError):
            attrs = verified(folder / "result.nc")[1]
            saved = attrs.get("checksums")
            known = json.loads(saved) if saved else _as_first_written(folder)
            return {name: known.get(name) for name in attrs.get("files", "").split()} | dict(known)
    return {}


def edited_files(folder: Path) -> list[str]:
    """Return the names of a result's files that have changed since it was saved."""
    return changed_files(folder, recorded_files(folder))


def _as_first_written(folder: Path) -> Mapping[str, str]:
    """Work out the checksums of the schedules of an earlier release, which saved none."""
    tables = _tables(read_result(folder / "result.nc"))
    names = [name for name in SCHEDULES if name in tables]
    with TemporaryDirectory() as scratch:
        for name in names:
            tables[name](Path(scratch, name))
        return {name: checksum(Path(scratch, name)) for name in names}
