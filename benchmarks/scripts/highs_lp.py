"""STUDY: the whole LP by HiGHS, at its defaults. It is made from the arrays, in seconds."""

import json
import sys

import highspy
import numpy as np

import mineopt
from mineopt.backends.highs import pass_program
from mineopt.decomposition.bz.programs import ClassProgram
from mineopt.heuristics.operators.exact import Choices, finest
from mineopt.models.registry import choose_formulation

study = mineopt.read(sys.argv[1])
formulation = choose_formulation(study)
problem = formulation.arrays(formulation.prepare(study))
classes = ClassProgram(problem, *finest(problem, Choices.everything(problem)))
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
pass_program(highs, classes.program(np.arange(problem.n_rows)))
highs.run()
print(json.dumps({"bound": highs.getInfo().objective_function_value * classes.value_scale}))
