"""What `phases` returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Pushbacks:
    """Nested pushbacks.

    Attributes
    ----------
    blocks
        A Dataset over block, with each block's `phase` from 1. It is NaN for a block that stays.
    table
        A row for each phase: its `blocks`, `tonnes`, undiscounted `value`, and connected `pieces`.
    objective
        That of a quick schedule under these phases, if the mine has periods and one was found.
    seconds
        Wall time.
    """

    blocks: xr.Dataset
    table: pd.DataFrame
    objective: float | None
    seconds: float

    def summary(self) -> dict[str, Any]:
        """Return the figures as plain values, for JSON."""
        rows = self.table.reset_index().to_dict("records")
        return {
            "count": len(rows),
            "phases": rows,
            "objective": self.objective,
            "seconds": self.seconds,
        }

    def __repr__(self) -> str:
        return f"<Pushbacks: {len(self.table)} phases of {self.table['blocks'].sum():,} blocks>"
