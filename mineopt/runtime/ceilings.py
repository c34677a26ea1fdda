"""The largest inputs that are read. A larger one is refused before it takes the memory."""

from mineopt.runtime.errors import InputError

MOST_BLOCKS = 50_000_000
MOST_ROWS = 200_000_000
"""The most rows in one file, which may stack its scenarios."""
MOST_CELLS = 200_000_000
MOST_ROUTES = 500
MOST_PERIODS = 1000
MOST_SCENARIOS = 2000
MOST_BYTES = 4 << 30
"""The most bytes in one file, once it is unpacked."""
MOST_PACKING, SMALL = 100, 1 << 28
"""No table packs better than this, so a file that does is refused if it is not small unpacked."""


def refuse_unpacking(packed: int, unpacked: int, origin: object) -> None:
    """Refuse an archive that would take the memory and could not hold a table worth it."""
    refuse_above(unpacked, MOST_BYTES, "bytes once unpacked", origin)
    if unpacked > max(SMALL, MOST_PACKING * packed):
        raise InputError(
            f"{origin}: unpacks to more than the limit of {MOST_PACKING} times its size, as a "
            "file of repeated lines does; if it is a true table, unpack it first"
        )


def refuse_above(count: float, most: int, what: str, origin: object) -> None:
    if count > most:
        raise InputError(f"{origin}: has {count:,.0f} {what}, and the limit is {most:,}")
