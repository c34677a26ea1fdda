"""FOLDER SECONDS: the mean gap of that result's incumbent from its last bound, over so long.

While there is no incumbent, or it is worth less than nothing, the gap counts as 100%.
"""

import json
import sys

import numpy as np

import mineopt
from mineopt.runtime.progress import relative_gap

result, limit = mineopt.load(sys.argv[1]), float(sys.argv[2])
history = result.history.dropna("step", subset=["incumbent"])
minimises = result.summary().get("sense") == "minimise"
gaps = [relative_gap(value, result.bound, minimises) for value in history["incumbent"].values]
spans = np.diff([0, *history["seconds"].clip(max=limit).values, limit])
capped = [1 if gap is None else min(gap, 1) for gap in (None, *gaps)]
print(json.dumps({"integral": np.average(capped, weights=spans)}))
