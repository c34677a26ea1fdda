"""`mineopt.export_schedule`."""

import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.api.common.as_solved import Solved, as_solved
from mineopt.api.common.formulations import GivenRules
from mineopt.api.common.options import Source
from mineopt.api.common.results import for_users, input_of
from mineopt.api.common.schedules import Schedule, blocks_from, shares_from
from mineopt.evaluation import Evaluation
from mineopt.evaluation.evaluator import as_scored
from mineopt.evaluation.reserves import groupings_of, with_grand_total, with_headings
from mineopt.io.files import kind_of
from mineopt.io.schedule_table import flatten
from mineopt.io.studies.study import Study
from mineopt.io.tables.formulas import guard_table
from mineopt.io.targets import refuse_replacing, target_file
from mineopt.io.vtk import write_vtu
from mineopt.io.workbooks import write_workbook
from mineopt.io.writing import write_file
from mineopt.mine.geometry.lattice import Grid, cells_of
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.results.facts import Facts
from mineopt.results.result import Result
from mineopt.results.schedule import schedule_dataset
from mineopt.results.workbook import PERCENTAGES, workbook_tables
from mineopt.runtime.arrays import Ints
from mineopt.runtime.errors import InputError

SCHEDULE_KINDS = (".csv", ".parquet", ".vtu", ".xlsx")


def export_schedule(
    mine: Source,
    schedule: Schedule,
    path: str | os.PathLike[str],
    formulation: str | None = None,
    *,
    rules: GivenRules = None,
) -> Path:
    """Write the block table with a schedule joined on, the blocks for ParaView, or period tables.

    Parameters
    ----------
    mine, schedule, formulation, rules
        As for `check`. A result is exported with the keys and the formulation that it was solved
        with, and its workbook has its own figures. It is scored anew only if its schedule has been
        edited, or if the mine has overrides, or if another formulation or rules are named.
    path
        A `.csv` or `.parquet` gets every row and column of the input, and then the schedule's
        columns. A `.vtu` gets a cell for each block. An `.xlsx` is an Excel workbook of the
        summary, the cash flow, the reserves and the production, and needs the extra `excel`.

    Returns
    -------
    Path
        The file written: `path`, or a name like it if an older file there is locked.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> result = mineopt.solve(study, "conventional", method="mip")
    >>> mineopt.export_schedule(study, result, "blocks.csv", "conventional").name
    'blocks.csv'
    """
    path = target_file(path, SCHEDULE_KINDS)
    solved = as_solved(mine, schedule, formulation, rules)
    refuse_replacing(path, solved.mine.sources, schedule, rules)
    mine, prepared = solved.mine, solved.formulation.prepare(solved.mine)
    shares = (shares_from if kind_of(path) == ".xlsx" else blocks_from)(schedule, prepared)
    found = schedule_dataset(prepared, shares).drop_vars("gone", errors="ignore")
    found = found.isel(block=slice(mine.n_blocks))

    def write(draft: Path) -> None:
        if kind_of(path) == ".xlsx":
            scored = _scored(solved, prepared, shares)
            facts = Facts(
                SimpleNamespace(settings={"input": input_of(mine)}, production=scored.production)
            )
            write_workbook(
                workbook_tables(scored, facts, _reserves(prepared, shares)), draft, PERCENTAGES
            )
        elif kind_of(path) == ".vtu":
            _write_cells(mine, found, draft)
        elif kind_of(path) == ".csv":
            guard_table(_joined(mine, found)).to_csv(draft, index=False, lineterminator="\n")
        else:
            _joined(mine, found).to_parquet(draft, index=False)

    return write_file(path, write)


def _scored(solved: Solved, prepared: Mine, shares: Shares) -> Result | Evaluation:
    result = solved.result
    if result and not solved.changed and "cash_flow" in result.production:
        return result
    if solved.lacks:
        raise InputError(f"the schedule must be scored anew, and was solved with {solved.lacks}")
    return for_users(prepared, shares, solved.formulation.evaluate(prepared, shares))


def _reserves(mine: Mine, shares: Shares) -> dict[str, pd.DataFrame]:
    """Return the reserves by class and material, and by each other grouping that the mine has."""
    if "tonnes" not in mine.blocks:
        return {}
    names = groupings_of(mine)
    kinds = ["deposit", "class", "material"]
    first = [name for name in kinds if name in names] or ["destination"]
    sheets = {"Reserves": first} | {f"Reserves by {n}": [n] for n in names if n not in first}
    return {
        title: with_headings(with_grand_total(mine, as_scored(shares), by), mine)
        for title, by in sheets.items()
    }


def _joined(mine: Mine, schedule: xr.Dataset) -> pd.DataFrame:
    blocks = flatten(schedule).to_dataframe().reset_index()
    whole = {"block", "period", "process_period", "phase"} & set(blocks)
    blocks = blocks.astype(dict.fromkeys(whole, "Int64"))
    scheduled = [name for name in blocks if name not in ("x", "y", "z", "domain", "class")]
    if not isinstance(mine, Study):
        return blocks[[scheduled[0], *(axis for axis in "xyz" if axis in blocks), *scheduled[1:]]]
    return pd.concat(_with_its_table(mine, name, blocks, scheduled) for name, *_ in mine.deposits)


def _with_its_table(
    study: Study, deposit: str, blocks: pd.DataFrame, scheduled: list[str]
) -> pd.DataFrame:
    sheets, has_no_axes = (
        study.tables(deposit),
        bool(study.settings.each_deposit()[deposit].blocks.shape),
    )
    added = blocks[scheduled + ["x", "y", "z"] * has_no_axes].reindex(study.blocks_of_rows(deposit))
    added = added.assign(deposit=deposit) if deposit else added
    parts = []
    for number, sheet in enumerate(sheets, 1):
        table = sheet.as_read()
        extra = added.assign(scenario=number) if len(sheets) > 1 else added
        taken = {name.lower() for name in table.columns}
        extra = extra.rename(columns=lambda n, taken=taken: f"mineopt_{n}" if n in taken else n)
        parts.append(pd.concat([table, extra.set_axis(table.index)], axis=1))
    joined = pd.concat(parts)
    return joined.sort_index() if joined.index.is_unique else joined


def _write_cells(mine: Mine, schedule: xr.Dataset, path: Path) -> None:
    if "x" not in schedule.coords:
        raise InputError(f"{mine.origin}: has no coordinates, so its blocks cannot be drawn")
    names, arrays = list(mine.destinations), {"block": schedule["block"].values}
    if mine.settings.deposits:
        arrays["deposit"] = (
            pd.Index(mine.settings.deposits).get_indexer(schedule["deposit"].values) + 1
        )
    for name, variable in flatten(schedule).data_vars.items():
        coded = variable.dtype.kind == "O"
        numbers = pd.Index(names).get_indexer(variable.values) + 1 if coded else variable.values
        arrays[str(name)] = np.nan_to_num(numbers)
    arrays |= {"tonnes": mine.tonnes.mean(axis=1)} if "tonnes" in mine.blocks else {}
    arrays |= {f"grade_{name}": mine.grade(name).mean(axis=1) for name in mine.settings.elements}
    write_vtu(path, [_placed(own) for _, _, own in mine.deposits], arrays, ["", *names])


def _placed(mine: Mine) -> tuple[Grid, Ints]:
    """Return a deposit's grid in true lengths, with z upward, and its blocks' cells."""
    points = np.array([mine.blocks[axis].values for axis in "xyz"])
    if not (grid := mine.grid):
        cells, step = cells_of(points)
        return Grid(points.min(axis=1), step, step), cells
    if mine.settings.blocks.coordinates == "index" or mine.settings.blocks.z_down:
        origin = grid.origin * grid.size / grid.step
        return Grid(origin, grid.size, grid.size, grid.rotation), grid.cells(points)
    return grid, grid.cells(points)
