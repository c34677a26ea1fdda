"""A result's schedule and production as CSV."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import xarray as xr

from mineopt.evaluation.worth import EARNINGS
from mineopt.io.schedule_table import DESTINATION, flatten
from mineopt.io.tables.formulas import guard_table, guard_text

IN_THE_WORKBOOK = (*EARNINGS, "mining_cost", "rehandling_cost", "cut_off")
"""The parts of the cash and the cut-off grades, which `production.csv` leaves to the workbook."""


def write_schedule(schedule: xr.Dataset, path: Path) -> None:
    """Write a row for each block with Arrow, since pandas takes many seconds on a large grid."""
    schedule = flatten(schedule)
    empty = np.full(schedule.sizes["block"], np.nan)
    routing = [str(name) for name in schedule if DESTINATION.fullmatch(str(name))]
    columns, plain = {}, True
    names = ["block", "x", "y", "z", "period", *routing, "process_period"]
    names += [str(name) for name in schedule if str(name).startswith(("share_", "piled_"))]
    for name in [*names, "pit"] if "pit" in schedule else names:
        cells = schedule[name].values if name in schedule else empty
        if name in routing:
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
