"""What a method is given."""

from typing import NamedTuple

import xarray as xr

from mineopt.backends import Backend
from mineopt.mine.mine import Mine
from mineopt.mine.shares import Shares
from mineopt.models.formulation import Formulation
from mineopt.models.size import refuse_too_many_stays
from mineopt.problem.problem import Problem
from mineopt.runtime.run import Run


class Job(NamedTuple):
    """The mine as its formulation prepared it, and perhaps a feasible schedule to start from."""

    mine: Mine
    formulation: Formulation
    backend: Backend
    run: Run
    start: Shares | None = None
    earlier: xr.Dataset | None = None
    """The state of an earlier LP, for BZ to start from."""

    def arrays(self) -> Problem:
        refuse_too_many_stays(self.mine, self.run.clock)
        self.run.progress.report("preparing")
        return self.formulation.arrays(self.mine)
