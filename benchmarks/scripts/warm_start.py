"""STUDY SHARE: the LP after the prices have changed by that share, cold and warm."""

import json
import sys

import mineopt
from mineopt.mine.scaling import scalable, scaled

mine = mineopt.read(sys.argv[1])
changed = scaled(mine, scalable(mine)["price"], 1 + float(sys.argv[2]))
earlier = mineopt.bound(mine)
mineopt.bound(changed, start=earlier, time_limit=0.3)
runs = {"cold": mineopt.bound(changed), "warm": mineopt.bound(changed, start=earlier)}
print(json.dumps({name: found.summary() for name, found in runs.items()}))
