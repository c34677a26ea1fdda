"""FOLDER: fill the cache of compiled code, with each method on a small mine."""

import sys
from pathlib import Path

import mineopt

for name, methods, shape in (
    ("copper-22k", ("auto", "bz-tabu"), (12, 12, 12)),
    ("tiny-gold", ("auto", "network-flow"), None),
    ("tiny-complex", ("auto", "alns"), None),
):
    study = mineopt.generate(name, Path(sys.argv[1], f"small-{name}"), shape=shape, scenarios=2)
    for method in methods:
        # Compiling uses up a time limit, and the later stages would never run.
        mineopt.solve(study, method=method)
        mineopt.solve(study, method=method, time_limit=1.5)
mineopt.solve(mineopt.generate("demo", Path(sys.argv[1], "small-demo"), shape=(8, 8, 6)))
