"""Tables as an Excel workbook."""

import math
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from mineopt.runtime.errors import InputError

LARGE = 1000
"""A column with a figure above this is shown without decimals."""


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write a sheet for each table, with its index as the first column."""
    try:
        import openpyxl
        from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
        from openpyxl.styles import Font
    except ImportError:
        raise InputError(
            "an Excel workbook needs openpyxl; install mineopt with the extra 'excel'"
        ) from None
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for column, (heading, figures) in enumerate(table.reset_index().items(), 1):
            cell = sheet.cell(1, column, ILLEGAL_CHARACTERS_RE.sub(" ", str(heading)))
            cell.data_type, cell.font = "s", Font(bold=True)  # text, even if it starts with =
            sheet.column_dimensions[cell.column_letter].width = max(len(cell.value) + 3, 14)
            whole = figures.dtype.kind == "i" or figures.abs().max() > LARGE
            for row, figure in enumerate(figures.tolist(), 2):
                if math.isfinite(figure):
                    sheet.cell(row, column, figure).number_format = "#,##0" if whole else "0.000"
    with path.open("wb") as file:
        book.save(file)
