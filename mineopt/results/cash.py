"""A result's cash."""

from mineopt.evaluation.findings import cash_flow
from mineopt.results.result import Result
from mineopt.runtime.arrays import Floats


def discounted_cash(result: Result) -> Floats:
    """Periods x scenarios, after investments and fixed costs."""
    return cash_flow(result.production)
