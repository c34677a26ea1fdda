"""The rules of play that a formulation sets on a mine, and that the evaluator then follows."""

from typing import Literal, NamedTuple


class Policy(NamedTuple):
    """What a schedule decides besides each block's period."""

    by_scenario: bool = False
    """Whether a block's destination may differ from one scenario to the next."""
    piles: Literal["none", "tracked", "pooled"] = "none"
    """A `tracked` pile holds whole blocks, each with its own grades and period of processing.

    A `pooled` pile takes whatever exceeds its plant's capacity, and mixes it.
    """
    mixing: Literal["none", "exact", "traced"] = "none"
    """Whether shares divide what piles and plants put out. A whole model states that `exact`ly, or
    else relaxes it so that each block is `traced` along a route of its own.
    """

    @property
    def two_stage(self) -> bool:
        """Whether each scenario's destinations are left to be chosen."""
        return self.by_scenario and self.piles == "none"
