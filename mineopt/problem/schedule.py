"""A whole-block schedule of an array problem, with or without a second stage."""

import numpy as np

from mineopt.runtime.arrays import Floats, Ints


class Schedule:
    """Searches share schedules between threads, so one is never changed once it is handed on."""

    assignment: Ints
    """Each block's assignment, or the problem's `n_assignments` if it stays in the ground."""
    destination: Ints
    """Blocks x scenarios, with no scenario unless there is a second stage.

    An unmined block's are of no meaning.
    """

    link_shares: Floats | None
    """In a mining complex, the shares over periods x links under which it was made."""

    def __init__(
        self, assignment: Ints, destination: Ints | None = None, link_shares: Floats | None = None
    ) -> None:
        self.link_shares = link_shares
        routed = np.empty((len(assignment), 0)) if destination is None else destination
        self.assignment = np.array(assignment, np.int32)
        self.destination = np.array(routed, np.uint16, order="C")

    @property
    def size(self) -> int:
        return self.assignment.size + self.destination.size

    def reassigned(self, assignment: Ints) -> "Schedule":
        return Schedule(assignment, self.destination, self.link_shares)

    def under(self, link_shares: Floats | None) -> "Schedule":
        return (
            self
            if link_shares is self.link_shares
            else Schedule(self.assignment, self.destination, link_shares)
        )

    def take(self, blocks: Ints) -> "Schedule":
        """Return the schedule whose blocks do as these do."""
        return Schedule(self.assignment[blocks], self.destination[blocks])
