"""Names for LP and MPS files: readable, distinct, and in characters that all readers take."""

import json
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

LONGEST_LABEL = 40
LONGEST_NAME = 200
MISREAD = re.compile(
    r"\d|[eE](\d|$)|inf|nan|(free|bounds?|bin|binary|binaries|gen|generals?|integers?|semis?|sos"
    r"|end|st|subject|such|m(ax|in)(imi[sz]e|imum)?|obj|rhs|range|marker|name|objsense)$",
    re.IGNORECASE,
)
"""The starts of names that a reader can take for a number or a keyword."""


class Namer:
    """Names Pyomo variables and constraints as `block.component(label,label)`."""

    def __init__(self) -> None:
        self._labels: dict[Any, str] = {}
        self._taken_labels: set[str] = set()
        self._stems: dict[int, str] = {}
        self._taken: set[str] = set()

    def reserve(self, labels: Iterable[str]) -> None:
        """Settle these labels first, those that need no change before the others."""
        for label in sorted(labels, key=lambda text: _plain(text) != text):
            self.label(label)

    def name(self, item: Any) -> str:
        """Return a new name on each call, so that the two rows of a range differ."""
        component = item.parent_component()
        if (stem := self._stems.get(id(component))) is None:
            stem = ".".join(_plain(part) for part in component.name.split("."))
            stem = self._stems[id(component)] = "_" * bool(MISREAD.match(stem)) + stem
        if item is not component:
            index = item.index()
            labels = index if isinstance(index, tuple) else (index,)
            stem = f"{stem}({','.join(map(self.label, labels))})"
        return _distinct(stem[:LONGEST_NAME], self._taken)

    def legend(self) -> list[str]:
        """Return a line for each text label that had to change."""
        return [
            f"{plain} stands for {json.dumps(label)[:400]}"
            for label, plain in self._labels.items()
            if isinstance(label, str) and label != plain
        ]

    def label(self, label: Any) -> str:
        """Return one label as it stands in a name."""
        if type(label) is int and label >= 0:
            return str(label)
        if label not in self._labels:
            self._labels[label] = _distinct(_plain(str(label))[:LONGEST_LABEL], self._taken_labels)
        return self._labels[label]


def _plain(text: str) -> str:
    """Drop accents, write other letters outside ASCII as code points, and the rest as `_`."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    coded = "".join(f"u{ord(c):04x}" if c.isalnum() and not c.isascii() else c for c in bare)
    return re.sub(r"\W+", "_", coded, flags=re.ASCII) or "_"


def _distinct(name: str, taken: set[str]) -> str:
    free, copy = name, 1
    while free in taken:
        copy += 1
        free = f"{name}_{copy}"
    taken.add(free)
    return free
