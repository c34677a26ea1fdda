"""The header keys and sections of a `.upit`, `.cpit` or `.pcpsp` file, in any order."""

import math
from pathlib import Path

from mineopt.io.minelib.lines import Lines, to_number
from mineopt.runtime.errors import InputError, hint

KEYS = (
    "NAME",
    "TYPE",
    "NBLOCKS",
    "NPERIODS",
    "NDESTINATIONS",
    "NRESOURCE_SIDE_CONSTRAINTS",
    "NGENERAL_SIDE_CONSTRAINTS",
    "DISCOUNT_RATE",
)
OBJECTIVE = "OBJECTIVE_FUNCTION"
RESOURCE_LIMITS = "RESOURCE_CONSTRAINT_LIMITS"
RESOURCE_USE = "RESOURCE_CONSTRAINT_COEFFICIENTS"
GENERAL_LIMITS = "GENERAL_CONSTRAINT_LIMITS"
GENERAL_USE = "GENERAL_CONSTRAINT_COEFFICIENTS"
SECTIONS = (OBJECTIVE, RESOURCE_LIMITS, RESOURCE_USE, GENERAL_LIMITS, GENERAL_USE)


class Sections:
    """A file, cut at the lines that start with a word. `last` names the final part, or `EOF`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.last = ""
        self._lines = lines = Lines.read(path)
        self._keys: dict[str, tuple[int, str]] = {}
        self._sections: dict[str, Lines] = {}
        if not len(lines):
            raise InputError(f"{path}: the file is empty")
        starts = [int(line) for line in lines.worded()]
        if not starts or starts[0]:
            raise lines.fault(0, "expected a header key such as NAME or TYPE")
        for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
            if self.last == "EOF":
                raise lines.fault(start, "the file goes on after EOF")
            self.last, value = self._split(start)
            if self.last in self._keys or self.last in self._sections:
                raise lines.fault(start, f"{self.last} is given twice")
            if self.last in SECTIONS:
                if value:
                    raise lines.fault(start, f"the numbers of {self.last} start on the next line")
                self._sections[self.last] = lines[start + 1 : stop]
            elif stop > start + 1:
                raise lines.fault(start + 1, "these numbers belong to no section")
            else:
                self._keys[self.last] = (start, value)

    def _split(self, line: int) -> tuple[str, str]:
        words = self._lines.words(line)
        known = (*KEYS, *SECTIONS, "EOF")
        for count in (1, 2, 3):
            if (key := "_".join(words[:count]).upper()) in known:
                return key, " ".join(words[count:])
        if line == len(self._lines) - 1 and any(k.startswith(words[0].upper()) for k in known):
            raise self._lines.fault(line, f"'{words[0]}' is no whole key; is the file truncated?")
        raise self._lines.fault(line, f"unknown key '{words[0]}'; {hint(words[0], known)}")

    def has(self, name: str) -> bool:
        return name in self._keys or name in self._sections

    def fault(self, key: str, cause: str) -> InputError:
        return self._lines.fault(self._keys[key][0], f"{key} {cause}")

    def absent(self, name: str) -> InputError:
        cut = "" if self.last == "EOF" else "; is the file truncated?"
        return InputError(f"{self.path}: {name} is missing{cut}")

    def text(self, key: str, default: str) -> str:
        return self._keys[key][1] if key in self._keys else default

    def number(self, key: str) -> float:
        """Return a required key's value, which must be 0 or more."""
        if key not in self._keys:
            raise self.absent(key)
        number = to_number(self._keys[key][1])
        if not 0 <= number < math.inf:
            raise self.fault(key, f"must be a number of 0 or more, not '{self._keys[key][1]}'")
        return number

    def count(self, key: str, least: int, most: int, default: int | None = None) -> int:
        if default is not None and key not in self._keys:
            return default
        number = self.number(key)
        if not number.is_integer() or not least <= number <= most:
            raise self.fault(key, f"must be a whole number from {least} to {most:,}")
        return int(number)

    def section(self, name: str, required: bool = True) -> Lines:
        if required and name not in self._sections:
            raise self.absent(name)
        return self._sections.get(name, self._lines[:0])
