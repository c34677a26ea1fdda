"""The largest inputs that are read. Past one, the refusal comes before the memory is taken."""

from mineopt.runtime.errors import InputError

MOST_BLOCKS = 50_000_000
MOST_ROWS = 200_000_000
"""Of one file, which may stack its scenarios."""
MOST_CELLS = 200_000_000
MOST_PERIODS = 1000
MOST_SCENARIOS = 2000
MOST_BYTES = 4 << 30
"""Of one file, once unpacked."""


def refuse_above(count: float, most: int, what: str, origin: object) -> None:
    if count > most:
        raise InputError(f"{origin}: has {count:,.0f} {what}, and the limit is {most:,}")
