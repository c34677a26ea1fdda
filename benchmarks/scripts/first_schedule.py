"""FOLDER: when that result first had a schedule within a tenth of its last."""

import json
import sys

import mineopt

result = mineopt.load(sys.argv[1])
near = result.history["incumbent"] >= result.objective - 0.1 * abs(result.objective)
print(json.dumps({"seconds": result.history["seconds"][near].min().item()}))
