"""STUDY: the seconds of several closures from cold trees, each with the making of its graph."""

import json
import sys
import time

import mineopt
from mineopt.decomposition.closure.solver import ultimate_pit
from mineopt.mine.precedence import Precedence

study, seconds = mineopt.read(sys.argv[1]), []
assert study.precedence.grid
shape, offsets = study.precedence.grid
for _ in range(5):
    started = time.perf_counter()
    ultimate_pit(Precedence.from_box(list(shape), offsets), study.values[:, 0])
    seconds.append(time.perf_counter() - started)
print(json.dumps({"seconds": seconds}))
