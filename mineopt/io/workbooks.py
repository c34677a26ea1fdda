"""Tables as an Excel workbook."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path

import pandas as pd

from mineopt.runtime.errors import InputError

LARGE = 1000
"""A column with a figure above this is shown without decimals."""


def write_workbook(
    tables: Mapping[str, pd.DataFrame], path: Path, percentages: Collection[str] = ()
) -> None:
    """Write a sheet for each table, its index first. `percentages` names the rows that are so."""
    try:
        import openpyxl
        from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
        from openpyxl.styles import Alignment, Font
    except ImportError:
        raise InputError(
            "an Excel workbook needs openpyxl; install mineopt with the extra 'excel'"
        ) from None
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        table = table.reset_index()
        labels = [None, *table.iloc[:, 0]]
        for column, (heading, cells) in enumerate(table.items(), 1):
            figures = pd.to_numeric(cells.where(~cells.map(lambda c: isinstance(c, str))))
            is_mixed = cells.dtype == object
            widest = max([len(str(heading)), *(len(c) for c in cells if isinstance(c, str))])
            for row, (label, given) in enumerate(
                zip(labels, [str(heading), *cells], strict=True), 1
            ):
                if isinstance(given, str):
                    cell = sheet.cell(row, column, ILLEGAL_CHARACTERS_RE.sub(" ", given))
                    cell.data_type = "s"  # text, even if it starts with =
                elif isinstance(given, Real) and math.isfinite(given):
                    size = abs(float(given)) if is_mixed else figures.abs().max()
                    whole = size > LARGE or (
                        given % 1 == 0 if is_mixed else cells.dtype.kind == "i"
                    )
                    cell = sheet.cell(row, column, given)
                    cell.number_format = (
                        "0.0%" if label in percentages else "#,##0" if whole else "0.000"
                    )
                else:
                    continue
                cell.font = Font("Calibri", 11, bold=row == 1 or label == "Total")
                cell.alignment = Alignment("left" if column == 1 else "right")
            sheet.column_dimensions[sheet.cell(1, column).column_letter].width = max(widest + 3, 14)
    with path.open("wb") as file:
        book.save(file)
