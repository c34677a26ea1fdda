"""The keys of a study, with the checks that need no block data."""

from mineopt.mine.settings.blocks import Blocks, Slope
from mineopt.mine.settings.economics import Destination, Stockpile, Stockpiles, Storage
from mineopt.mine.settings.fields import Amount, Count, Number, Quota, Section
from mineopt.mine.settings.limits import ColumnLimit, Limit, side_key
from mineopt.mine.settings.study import SOLE_DESTINATION, Settings

__all__ = [
    "SOLE_DESTINATION",
    "Amount",
    "Blocks",
    "ColumnLimit",
    "Count",
    "Destination",
    "Limit",
    "Number",
    "Quota",
    "Section",
    "Settings",
    "Slope",
    "Stockpile",
    "Stockpiles",
    "Storage",
    "side_key",
]
