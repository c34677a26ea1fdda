"""A result's folder: writing its files, and telling which of them are ours and unedited."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import xarray as xr

from mineopt.evaluation.worth import EARNINGS
from mineopt.io.folders import changed_files, checksum, claim, write_recorded
from mineopt.io.link_shares import write_link_shares
from mineopt.io.minelib.solutions import solution_text
from mineopt.io.result_file import DamagedError, read_result, verified, write_netcdf
from mineopt.io.schedule_table import DESTINATION, flatten
from mineopt.io.tables.formulas import guard_table, guard_text
from mineopt.io.writing import Writer, writes
from mineopt.results.result import Result, is_of_a_model

FILES = (
    "result.nc", "schedule.csv", "production.csv", "summary.json", "report.html", "schedule.sol",
    "operators.csv", "pits.csv", "solution.csv", "shares.csv",
)  # fmt: skip
SCHEDULES = ("schedule.csv", "schedule.sol")
CUT_OFFS = ("cut_off", "cut_off_nsr", "cut_off_equivalent")
IN_THE_WORKBOOK = (*EARNINGS, "mining_cost", "haulage_cost", "rehandling_cost", *CUT_OFFS)
"""The parts of the cash and the cut-off grades, which `production.csv` leaves to the workbook."""


def write_result(result: Result, folder: Path) -> list[Path]:
    """Write every file but the report, and remove those of an earlier result that this lacks."""
    claim_results(folder)
    tables = _tables(result)
    names = ["result.nc", *tables, "report.html"]
    outdated = [folder / name for name in FILES if name not in names[:-1]]
    record = partial(write_netcdf, result, names)
    return write_recorded(folder / "result.nc", record, tables, outdated)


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
    if (flows := result.flows) is not None and flows["share"].notnull().any():
        writers["shares.csv"] = partial(write_link_shares, flows)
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


def write_schedule(schedule: xr.Dataset, path: Path) -> None:
    """Write a row for each block with Arrow, since pandas takes many seconds on a large grid."""
    schedule = flatten(schedule)
    empty = np.full(schedule.sizes["block"], np.nan)
    routing = [str(name) for name in schedule if DESTINATION.fullmatch(str(name))]
    columns, plain = {}, True
    deposit = ["deposit"] * ("deposit" in schedule.coords)
    names = ["block", *deposit, "x", "y", "z", "period", *routing, "process_period"]
    names += [str(name) for name in schedule if str(name).startswith(("share_", "piled_"))]
    for name in [*names, *(name for name in ("phase", "pit") if name in schedule)]:
        cells = schedule[name].values if name in schedule else empty
        if name in (*routing, *deposit):
            codes, labels = pd.factorize(cells)
            guarded = pa.array([guard_text(label) or None for label in labels], pa.string())
            columns[name] = guarded.take(codes)
            plain &= not any(mark in label for label in labels for mark in ',"\n\r')
        else:
            columns[name] = pa.array(cells, from_pandas=True)
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="none" if plain else "needed"
    )
    with path.open("wb") as file:
        file.write(
            pd.DataFrame(columns=list(columns)).to_csv(index=False, lineterminator="\n").encode()
        )
        pyarrow.csv.write_csv(pa.table(columns), file, options)


def write_production(production: xr.Dataset, path: Path) -> None:
    """Write a row for each period, destination and scenario, with a column for each element."""
    rows = ["period", "destination", "scenario"]
    wide = xr.Dataset(coords={dim: production[dim] for dim in rows})
    for name, variable in production.data_vars.items():
        if "destination" not in variable.dims or name in IN_THE_WORKBOOK:
            continue
        across = next((dim for dim in variable.dims if dim not in rows), None)
        if across is None:
            wide[name] = variable
            continue
        for label in production[across].values:
            wide[f"{name}_{label}"] = variable.sel({across: label}, drop=True)
    table = wide.to_dataframe(dim_order=rows).reset_index()
    table["destination"] = table["destination"].map(guard_text)
    table.to_csv(path, index=False, float_format="%.12g", lineterminator="\n")


def write_records(records: xr.Dataset, path: Path, digits: int = 12) -> None:
    """Write a Dataset over one dimension as a CSV file."""
    table = guard_table(records.to_dataframe().reset_index())
    table.to_csv(path, index=False, float_format=f"%.{digits}g", lineterminator="\n")
