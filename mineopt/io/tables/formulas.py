"""Keeping users' text from running as a spreadsheet formula."""

import pandas as pd


def guard_text(text: str) -> str:
    """Put a quote before text that a spreadsheet would otherwise run as a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else text


def unguard_text(text: str) -> str:
    """Undo `guard_text`."""
    return text[1:] if text.startswith("'") and guard_text(text[1:]) == text else text


def guard_table(table: pd.DataFrame) -> pd.DataFrame:
    """Apply `guard_text` to a table's names and to each of its cells of text."""
    table = table.rename(columns=guard_text)
    for name in (name for name, kind in table.dtypes.items() if kind.kind == "O"):
        labels = table[name].astype("category")
        table[name] = labels.map(lambda cell: guard_text(str(cell)), na_action="ignore")
    return table
