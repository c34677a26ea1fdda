"""The tiny datasets' optima, which a separate implementation computed."""

from typing import NamedTuple

import pytest

import mineopt


class Case(NamedTuple):
    dataset: str
    formulation: str
    limit: str | None
    lp: float | None
    mip: float

    def read(self, dataset):
        return mineopt.read(
            dataset(self.dataset), {f"stockpiles.{self.limit}": 1} if self.limit else {}
        )


CASES = [
    Case("tiny-iron", "conventional", None, 28_942.3948, 7_817.0924),
    Case("tiny-iron", "multi-element", None, 28_933.6618, 4_723.5537),
    Case("tiny-iron", "stockpile", None, 91_095.7218, 81_360.8941),
    Case("tiny-iron", "stockpile", "max_age", 90_198.3345, 79_912.0586),
    Case("tiny-iron", "stockpile", "max_open", None, 56_878.4373),
    Case("tiny-iron", "stockpile", "max_total", None, 53_576.8219),
    Case("tiny-gold", "conventional", None, 86_583.9674, 78_144.1473),
    Case("tiny-gold", "grade-stockpile", None, 90_464.5569, 83_720.8680),
    Case("tiny-complex", "smsc", None, 65_735.8150, 60_021.3959),
]


def each_case(cases=CASES):
    """The MIPs with tracked piles are slow."""
    each = [
        pytest.param(
            case,
            id="-".join(filter(None, case[:3])),
            marks=[pytest.mark.slow] * (case.formulation == "stockpile"),
        )
        for case in cases
    ]
    return pytest.mark.parametrize("case", each)
