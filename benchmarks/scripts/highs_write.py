"""IN OUT: the seconds in which highspy writes a model that it holds already."""

import json
import sys
import time

import highspy

highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.readModel(sys.argv[1])
started = time.perf_counter()
highs.writeModel(sys.argv[2])
print(json.dumps({"seconds": time.perf_counter() - started}))
