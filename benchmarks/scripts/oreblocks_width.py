"""FILE.cpit SCHEDULE: that schedule after oreblocks's smoothing to three blocks, as we score it."""

import json
import sys
from pathlib import Path

import numpy as np
import oreblocks
import pandas as pd
from oreblocks.schedule import ScheduleResult

import mineopt
from mineopt.api.common.schedules import shares_from

path = Path(sys.argv[1])
ours, theirs = mineopt.read(path), oreblocks.read_cpit(path)
shares, period = shares_from(sys.argv[2], ours), np.full(ours.n_blocks, -1)
period[shares.block] = shares.period
given = ScheduleResult("record", period, mineopt.check(ours, sys.argv[2]).npv)
slopes = oreblocks.read_prec(path.with_suffix(".prec"), ours.n_blocks)
period = oreblocks.enforce_min_width(theirs, given, *ours.cells.place, slopes)[0].period_of_block
found = mineopt.check(ours, pd.DataFrame({"period": period + 1}).rename_axis("block")[period >= 0])
narrow = found.production["narrow_overall"].item()
print(json.dumps({"objective": found.objective, "narrow_share": narrow}))
