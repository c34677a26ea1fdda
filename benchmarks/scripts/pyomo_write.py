"""INPUT OUT: the model from `build`, written by Pyomo's own writer."""

import sys

import mineopt

mineopt.build(sys.argv[1]).write(sys.argv[2], io_options={"symbolic_solver_labels": True})
print("{}")
