"""Keeping users' text from running as a spreadsheet formula."""

import pandas as pd


def guard_text(text: str) -> str:
    """Text for a CSV cell: a leading quote keeps a spreadsheet from running it as a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else text


def unguard_text(text: str) -> str:
    """The inverse of `guard_text`."""
    return text[1:] if text.startswith("'") and guard_text(text[1:]) == text else text


def guard_table(table: pd.DataFrame) -> pd.DataFrame:
    """With `guard_text` on its names and on each cell of text."""
    table = table.rename(columns=guard_text)
    for name in (name for name, kind in table.dtypes.items() if kind.kind == "O"):
        labels = table[name].astype("category")
        table[name] = labels.map(lambda cell: guard_text(str(cell)), na_action="ignore")
    return table
