"""INPUT: the seconds until `bound(method="lp")` hands the whole LP to the backend."""

import json
import os
import sys
import time
from importlib import import_module


class Log:
    """A solver's log, whose first text is written as the backend is called."""

    def write(self, text: str) -> None:
        print(json.dumps({"seconds": time.perf_counter() - started}), flush=True)
        os._exit(0)


started = time.perf_counter()
import_module("mineopt").bound(sys.argv[1], method="lp", solver_log=Log())
