"""Counted work: a measure of effort that, unlike time, is the same in every run.

Each costly step adds what its size says that it costs. A unit is roughly a second of one core.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class Cost:
    """The units that each step takes. They are fitted to the seconds of `benchmarks search`."""

    CALL = 1e-4
    """Any step that goes through Python."""
    CELL = 4e-9
    """One pass over one number of a large array."""
    SORTED, REBLOCKED, SPLIT = 3e-7, 1e-6, 5e-5
    """One block in a sort, in the making of a coarser mine, and in the LP that divides blocks."""
    NODE, VISIT, VISITED_ARC = 1e-8, 1.2e-8, 3.5e-9
    """In a closure: setting up a node, visiting one, and each of that node's arcs."""
    MOVE, MOVED_TERM, MOVED_ARC, MOVED_LAG = 8e-8, 5e-9, 1e-9, 4e-9
    """In a search: trying a move, each term and arc of its block, and each arc with a lag."""
    CACHED = 2e5
    """With so many blocks a move takes twice as long, as they no longer fit in the cache."""
    PATCH, PATCHED = 6e-7, 2
    """Trying a patch under a width, and how many moves of a block it also amounts to."""
    SEQUENCED = 3e-9
    """Each figure of each panel, in the filling of the periods in one order."""
    PROGRAM, COEFFICIENT = 1e-3, 8e-8
    """Handing a program to a solver, and each of its coefficients."""
    READ, PRESOLVED = 1e-6, 1e-5
    """One coefficient of a whole model, in the search for its structure and in a presolve."""
    PIVOT, PIVOTED = 1e-5, 1e-9
    """One of HiGHS's simplex iterations, and each coefficient of its program."""
    CHECK, CHECKED = 3e-4, 1.5e-6
    """HiGHS's work on a MIP between two checks of its limits, and each of its coefficients."""
    ROOT = 1e-7
    """Its first LP, which it does not interrupt, for the coefficients to the power of 1.5."""
    TICK = 1e-3
    """One of CPLEX's ticks. Gurobi's own unit is about a second already."""


@dataclass
class Meter:
    """One thread's work. It began when the run had done `start`, as one of `abreast` threads."""

    start: float = 0.0
    abreast: int = 1
    own: float = 0.0

    @property
    def reading(self) -> float:
        """The run's work so far, if the other threads have done as much as this one."""
        return self.start + self.abreast * self.own


_UNREAD = Meter()
_METER: ContextVar[Meter] = ContextVar("meter", default=_UNREAD)


def meter() -> Meter:
    return _METER.get()


def spend(units: float) -> None:
    """Count work. A cached step must not, since threads would race to be the one that pays."""
    _METER.get().own += float(units)


def switch_to(own: Meter) -> None:
    """Count this thread's work on another meter from now on."""
    _METER.set(own)


@contextmanager
def counting(own: Meter) -> Iterator[Meter]:
    """Count this thread's work on a meter while the `with` block runs."""
    token = _METER.set(own)
    try:
        yield own
    finally:
        _METER.reset(token)
