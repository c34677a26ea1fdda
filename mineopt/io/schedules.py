"""Reading a schedule to check: a `schedule.csv` or a MineLib `.sol`."""

from dataclasses import replace
from pathlib import Path

from mineopt.core.mine import Mine
from mineopt.core.names import matches
from mineopt.core.schedule import Shares
from mineopt.core.schedule_table import table_shares
from mineopt.core.settings import Blocks
from mineopt.core.sheet import cell_text
from mineopt.io.files import kind_of
from mineopt.io.formulas import unguard_text
from mineopt.io.minelib.solutions import read_solution
from mineopt.io.sheets import read_sheets


def read_schedule(path: Path, mine: Mine, routed: bool = True) -> Shares:
    if kind_of(path) == ".sol":
        return read_solution(path, mine)
    labels = ["destination", *(f"destination_{s + 1}" for s in range(mine.n_scenarios))]
    sheet = read_sheets(path, Blocks(), as_text=labels)[0]
    frame = sheet.frame.copy(deep=False)
    for at in (at for label in labels for at in matches(label, sheet.names)):
        given = frame.iloc[:, at].astype("category")
        frame.isetitem(
            at, given.map(lambda name: unguard_text(cell_text(name)), na_action="ignore")
        )
    return table_shares(replace(sheet, frame=frame), mine, routed)
