"""The steps on one design: judging a sketch, moving its walls, and finishing it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mineopt.heuristics.kernels.benches import Benches, Cover
from mineopt.heuristics.pushbacks.judge import Judge
from mineopt.heuristics.pushbacks.numbering import as_periods, as_phases
from mineopt.heuristics.pushbacks.tidying import Tidying
from mineopt.heuristics.pushbacks.walls import Walls
from mineopt.heuristics.search.job import Job
from mineopt.runtime.arrays import Bools, Floats, Ints
from mineopt.runtime.work import Cost, spend

FAULT, APART = 0.05, 0.025
"""The share of its value that a design loses for each stray piece or missing phase, and for each
phase that does not touch the one before."""
MENDINGS, COOL = 6, 0.03
"""How often a design is tidied and then mended, and the temperature of that mending."""


class Design(NamedTuple):
    is_finished: bool
    """Whether it has been tidied, and keeps the widths."""
    score: float
    phase: Ints
    shares: Floats
    """When the judge mines each block's bench."""

    def rank(self) -> tuple[bool, float]:
        return self.is_finished, self.score


class Drafting:
    """Works on designs of `count` phases for the job's mine, which has widths and no more."""

    def __init__(self, job: Job, judge: Judge, count: int) -> None:
        self._job, self._judge, self._count, mine = job, judge, count, job.mine
        self._slopes = mine.precedence.untimed()
        self.values = np.nan_to_num(mine.best_routing()[0], neginf=0)
        self._tidying = Tidying(mine, self.values, judge.due)
        self._benches = Benches.of(mine, np.arange(mine.n_blocks), mine.n_blocks)

    def sketched(self, phase: Ints) -> Design:
        """Judge a start as it is. Its thin shells would fall to pieces if it were tidied."""
        phase = np.where(self._judge.due & (phase == 0), max(phase.max(), 1), phase)
        return self._judged(
            self._tidying.renumbered(np.where(self._job.mine.cells.gone, 0, phase)), None
        )

    def moved(self, start: Design, temperature: float, work: float, seed: int) -> Design:
        """Anneal a design's walls, tidy it, and mend what that leaves narrow."""
        job = self._job._replace(run=replace(self._job.run, seed=seed).as_stage("walls"))
        main = self._tidying.main_pieces(start.phase)
        walls = Walls(job, self._judge, start.phase, start.shares, main)
        phase = walls.annealed(start.phase, temperature, work)
        for turn in range(MENDINGS):
            tidy = self._tidying.tidied(phase)
            tidy = tidy if turn or seed % 2 else self._tidying.touching(tidy)
            if not self._narrow(tidy).any():
                return self.finished(tidy)
            walls.uphold(phase, tidy)
            before, phase = phase, walls.mended(tidy, COOL)
            if np.array_equal(before, phase) or job.run.clock.expired:
                break
        return self.finished(phase)

    def finished(self, phase: Ints) -> Design:
        """Put off what is narrow or stray to the next phase, and from the last one for good."""
        phase, count = self._tidying.tidied(phase), int(phase.max())
        for turn in range(MENDINGS):
            while (narrow := self._narrow(phase)).any():
                period = as_periods(phase, count) + narrow
                phase = as_phases(self._slopes.delayed(period, count), count)
                spend(Cost.CELL * self._slopes.n_arcs + Cost.SORTED * len(phase))
            if turn + 1 == MENDINGS or np.array_equal(tidy := self._tidying.tidied(phase), phase):
                break
            phase = tidy
        phase = self._tidying.renumbered(phase)
        return self._judged(phase, self._tidying.faults(phase))

    def _judged(self, phase: Ints, faults: tuple[int, int] | None) -> Design:
        value, shares = self._judge(phase, self._job.run.clock)
        strays, apart = faults or (0, 0)
        missing = self._count - int(phase.max()) + bool((self._judge.due & (phase == 0)).any())
        lost = FAULT * (strays + missing) + APART * apart
        return Design(
            faults is not None, value - lost * abs(value) if lost else value, phase, shares
        )

    def _narrow(self, phase: Ints) -> Bools:
        if not (self._benches and (count := int(phase.max()))):
            return phase < 0
        cover = Cover.of(self._benches, as_periods(phase, count), count, 0)
        narrow: Bools = cover.deficit.max(axis=0) > 0
        return narrow
