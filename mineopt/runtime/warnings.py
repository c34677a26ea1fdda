"""Warnings, which are logged as they arise and also kept, so that they travel with a result."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from pathlib import PurePath
from typing import ParamSpec, TypeVar

log = logging.getLogger("mineopt")

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

_COLLECTORS: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


def warn(message: str, *arguments: object) -> None:
    """Log a warning, unless this run has given it already, and add it to each open collection.

    A warning is for a run whose figures are right. If they are likely to be wrong, raise an error.
    """
    text = message % tuple(map(_without_folder, arguments)) if arguments else message
    collectors = _COLLECTORS.get()
    if not any(text in each for each in collectors):
        log.warning(message, *arguments)
    for each in collectors:
        if text not in each:
            each.append(text)


def _without_folder(argument: object) -> object:
    """Shorten a text that starts with a full path, since a report is sent to other people."""
    if not os.path.isabs(text := str(argument)):
        return argument
    folder = next(filter(os.path.isdir, PurePath(text).parents), "")
    return text.removeprefix(str(folder)).lstrip("/\\")


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Give a list that receives the text of each warning that arises in the `with` block."""
    token = _COLLECTORS.set((*_COLLECTORS.get(), found := list[str]()))
    try:
        yield found
    finally:
        _COLLECTORS.reset(token)


def collected(earlier: Iterable[str] = ()) -> tuple[str, ...]:
    """Return the `earlier` warnings and then those of the innermost collection, each once."""
    collectors = _COLLECTORS.get()
    return tuple(dict.fromkeys([*earlier, *(collectors[-1] if collectors else ())]))


def collecting_here(work: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Wrap work for another thread, so that its warnings reach this thread's collections."""
    context = copy_context()
    return lambda *arguments, **keywords: context.copy().run(work, *arguments, **keywords)
