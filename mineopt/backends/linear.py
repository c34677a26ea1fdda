"""Any linear model, from Pyomo or from a file, as a matrix."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from mineopt.backends.bilinear import solve_bilinear
from mineopt.backends.contract import Backend, Outcome, Program
from mineopt.backends.scaling import solve_scaled
from mineopt.runtime.arrays import Floats
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import NumericalError


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A model whose `program` maximises, with the objective negated if the model `minimises`."""

    origin: str
    program: Program
    minimises: bool
    row_name: Callable[[int], str]
    """Gives a row's name for messages, or "" for a formulation's row that states no limit."""
    column_name: Callable[[int], str]
    limits: Mapping[int, tuple[str, int]] = field(default_factory=dict)
    """The key and the period (from 1, or 0) of each row that states a mine's limit."""

    def label(self, row: int) -> tuple[str, int]:
        """Return the key and the period of a row's limit, or else the row's name and 0."""
        return self.limits.get(row) or (self.row_name(row), 0)

    def relaxed(self) -> "LinearModel":
        return replace(self, program=replace(self.program, integer=None))

    def solve(
        self,
        backend: Backend,
        time_limit: float | Clock,
        gap: float = 0,
        start: Floats | None = None,
    ) -> Outcome:
        """Call `solve_scaled`, and if that fails, say which of the model's figures are at fault."""
        if self.program.products is not None:
            return solve_bilinear(backend, self.program, time_limit, gap, start)
        try:
            return solve_scaled(backend, self.program, time_limit, gap, start)
        except NumericalError as error:
            row = error.row
            name = "" if row is None else self.limits.get(row, ("",))[0] or self.row_name(row)
            raise NumericalError(
                f"{self.origin}: {backend.name} cannot solve this reliably: {error}. The figures "
                f"of {name or 'the model'} may lie too many orders of magnitude apart; bring its "
                "largest or its smallest nearer to the rest"
            ) from None
