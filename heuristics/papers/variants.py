"""The two variants of each paper's method."""

from typing import Literal

from mineopt.mine.settings.fields import Section


class Variant(Section):
    """`paper` is the method as printed. The default has the departures that its page lists."""

    variant: Literal["default", "paper"] = "default"

    @property
    def as_printed(self) -> bool:
        return self.variant == "paper"
