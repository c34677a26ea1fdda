"""The independent evaluator: scores any schedule from the data alone, in plain NumPy.

It shares no code with the array problem, the Pyomo models or the searches, so that it can catch
their mistakes. Every reported objective comes from here.
"""

from mineopt.evaluation.evaluator import evaluate
from mineopt.evaluation.findings import Evaluation, Violation, worth

__all__ = ["Evaluation", "Violation", "evaluate", "worth"]
