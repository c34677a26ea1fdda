"""Matching names whatever their letter case and spacing."""

import re
import unicodedata
from collections.abc import Sequence

SCENARIO_NAMES = ("scenario", "realisation", "realization", "simulation", "sim", "real")


def fold(name: str) -> str:
    """Return a name in lower case, with each run of spaces, hyphens and underscores as one `_`.

    A whole number loses the decimals that a spreadsheet has given it.
    """
    plain = unicodedata.normalize("NFKC", name).casefold()
    plain = re.sub("[\u200b-\u200d\ufeff]", "", plain).strip()
    return re.sub(r"[\s_-]+", "_", re.sub(r"^(-?\d+)[.,]0+$", r"\1", plain))


def bare(name: str) -> str:
    """Return a name as `fold` does, and without a unit in brackets at its end."""
    return fold(re.sub(r"(?<=\S)\s*[(\[][^()\[\]]*[)\]]\s*$", "", name))


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """Return the places of a name among others: as spelt, else folded, else without a unit."""
    for text, form in ((wanted, str), (fold(wanted), fold), (fold(wanted), bare)):
        if found := [at for at, name in enumerate(names) if form(name) == text]:
            return found
    return []


def respelt(wanted: str, names: Sequence[str]) -> str:
    """Return the one name that matches, or else `wanted` itself."""
    found = matches(wanted, names)
    return names[found[0]] if len(found) == 1 else wanted
