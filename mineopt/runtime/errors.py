"""The errors that a user can cause. Each carries a message that is complete by itself."""

import math
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral


class MineoptError(Exception):
    """Base of every error that mineopt raises on purpose."""


class InputError(MineoptError, ValueError):
    """A file, key or option is wrong."""


class BackendError(MineoptError):
    """A solver is missing, unlicensed or failed."""


class ModelTooLargeError(BackendError):
    """A solver's licence refuses a model of this size."""


class NumericalError(BackendError):
    """A solver's answer fails our check of it. `row` is the row at fault, if one is known."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class ContradictionError(MineoptError):
    """A solution is worth more than a bound, so one of the two figures is wrong."""


class InfeasibleError(MineoptError):
    """It is proven that no schedule meets the hard limits.

    Attributes
    ----------
    limits
        The keys of the limits that conflict.
    """

    def __init__(self, message: str, limits: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.limits = tuple(limits)


def nearest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the choice that `word` most resembles, if any is close."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower, n=1, cutoff=likeness)
    return by_lower[close[0]] if close else None


def hint(word: str, choices: Iterable[str]) -> str:
    """Suggest the choice nearest to an unknown word, or else list the choices."""
    choices = list(choices)
    if match := nearest(word, choices):
        return f"did you mean '{match}'?"
    return f"choose from {listing(choices)}" if choices else "there are none"


def listing(items: Iterable[object], most: int = 12, joint: str = ", ") -> str:
    """Items joined by commas, cut short after `most`."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return joint.join(words[:most]) + rest


def check_choice(what: str, choice: str, choices: Collection[str], owner: str = "") -> None:
    if choice not in choices:
        subject = f"{owner} has no" if owner else "unknown"
        raise InputError(f"{subject} {what} '{choice}'; {hint(choice, choices)}")


def check_count(what: str, number: object, least: int, most: float = math.inf) -> None:
    """Refuse anything but a whole number from `least` to `most`."""
    if type(number) is bool or not isinstance(number, Integral) or not least <= int(number) <= most:
        span = f"from {least} to {most}" if most < math.inf else f"of {least} or more"
        raise InputError(f"{what} must be a whole number {span}, not {number!r}")
