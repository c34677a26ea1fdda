"""Reading a schedule to check: a `schedule.csv` or a MineLib `.sol`."""

from dataclasses import replace
from pathlib import Path

from mineopt.io.files import kind_of
from mineopt.io.minelib.solutions import read_solution
from mineopt.io.schedule_table import table_shares
from mineopt.io.tables.formulas import unguard_text
from mineopt.io.tables.sheet import cell_text
from mineopt.io.tables.side_tables import read_side_table
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.runtime.names import matches


def read_schedule(path: Path, mine: Mine, routed: bool = True) -> Shares:
    if kind_of(path) == ".sol":
        return read_solution(path, mine)
    labels = ["destination", *(f"destination_{s + 1}" for s in range(mine.n_scenarios))]
    sheet = read_side_table(path, mine.settings.blocks, labels)
    frame = sheet.frame.copy(deep=False)
    for at in (at for label in labels for at in matches(label, sheet.names)):
        given = frame.iloc[:, at].astype("category")
        frame.isetitem(
            at, given.map(lambda name: unguard_text(cell_text(name)), na_action="ignore")
        )
    return table_shares(replace(sheet, frame=frame), mine, routed)
