"""Numbers as people write them: decimal commas, grouped thousands, currency signs."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mineopt.runtime.arrays import Floats

OTHER = {".": ",", ",": "."}
SAMPLE = 5000
_SPACES = "[ \u00a0\u202f\u2009'\u2019]"
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_UNDRESSING = (
    ('^[\\s\u00a0\'="]+|[\\s\u00a0"]+$|[$€£][ \u00a0]?|[ \u00a0][$€£]', ""),
    ("\u2212|\u2013", "-"),
    (r"^\((.*)\)$|^([^-]+)-$", r"-\1\2"),
    (r"(\d)[dD]([+-]?\d)", r"\1e\2"),
)
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
"""Matches a number such as 1,234, which may be a little over one or over a thousand."""
NUMBER = re.compile(
    rf"[\s'=\"($€£+\u2212-]*(\d+({_SPACES}\d{{3}}|[.,]\d*)*|[.,]\d+)([eEdD][+-]?\d+)?[\s\")%$€£-]*"
)
"""A cell that looks like a number in any notation."""


def undress(cells: Any) -> Any:
    """Strip Arrow strings of padding, currency signs and odd minus signs."""
    if _beyond(cells, ".,") or _any(cells, "-$"):
        for pattern, replacement in _UNDRESSING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def marks_shown(cells: Any) -> set[str]:
    """Return the decimal marks that some cell proves."""
    if not _beyond(cells, ""):
        return set()
    for part in (cells[:: 1 + len(cells) // SAMPLE], cells):
        part = undress(part.filter(pc.match_substring_regex(part, "[.,]")))
        part = part.filter(pc.invert(pc.match_substring_regex(part, _EITHER)))
        shown = {
            mark
            for mark, other in OTHER.items()
            if _any(part, rf"^[+-]?({_grouped(mark)}|\d*)\{mark}\d+([eE][+-]?\d+)?%?$")
            or _any(part, rf"^[+-]?[1-9]\d{{0,2}}(\{other}\d{{3}}){{2,}}$")
        }
        if shown:
            break
    return shown


def first_ambiguous(cells: Any) -> int | None:
    """Return the first cell whose value depends on which mark is the decimal one."""
    if not _beyond(cells, ""):
        return None
    at = pc.index(pc.match_substring_regex(undress(cells), _EITHER), True).as_py()
    return None if at < 0 else int(at)


def to_numbers(cells: Any, mark: str, percent: bool = False) -> Floats:
    """Read cells with this decimal mark as numbers, with NaN for each that is none."""
    if not _beyond(cells, mark):
        with suppress(pa.ArrowInvalid):
            plain = pc.if_else(pc.equal(cells, ""), None, pc.replace_substring(cells, ",", "."))
            return np.asarray(plain.cast(pa.float64()), dtype=float)
    cells = undress(cells)
    if percent:
        cells = pc.replace_substring_regex(cells, "[ \u00a0\u202f]?%$", "")
    separator = rf"\{OTHER[mark]}|{_SPACES}"
    if _any(cells, separator):
        grouped = pc.match_substring_regex(cells, rf"^[+-]?{_grouped(mark)}(\{mark}\d*)?$")
        plain = pc.replace_substring_regex(cells, separator, "")
        cells = pc.if_else(grouped, plain, pc.replace_substring_regex(cells, separator, "?"))
    cells = pc.replace_substring(cells, ",", ".")
    cells = pc.if_else(pc.match_substring_regex(cells, _PLAIN), cells, None)
    return np.asarray(pc.utf8_ltrim(cells, "+").cast(pa.float64()), dtype=float)


def _grouped(mark: str) -> str:
    """Return a pattern of groups of three digits, or of two before the last, as in India."""
    separator = rf"(\{OTHER[mark]}|{_SPACES})"
    return rf"[1-9]\d{{0,2}}({separator}\d{{2,3}})*{separator}\d{{3}}"


def _beyond(cells: Any, marks: str) -> bool:
    """Tell quickly whether some cell may hold more than digits, signs and these marks."""
    plain = f"0123456789eE+-{marks}".encode()
    parts = (each.buffers()[2] for each in getattr(cells, "chunks", [cells]))
    return any(part.to_pybytes().translate(None, plain) for part in parts if part is not None)


def _any(cells: Any, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())
