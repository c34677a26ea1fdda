"""`--rules FILE.py`: the function `rules` of a Python file."""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from mineopt.mine.mine import Mine
from mineopt.runtime.errors import InputError, MineoptError


class RulesFile:
    """The rules of a Python file, with its text, so that they can go to another machine."""

    def __init__(self, path: Path, source: bytes) -> None:
        self.path, self._source = path, source
        self._function()

    def __call__(self, model: Any, mine: Mine) -> None:
        rules = self._function()
        with self._naming_the_line():
            rules(model, mine)

    def __repr__(self) -> str:
        return str(self.path)

    @property
    def text(self) -> str:
        return decode_source(self._source)

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "_source": self._source}

    def _function(self) -> Callable[..., object]:
        if "_rules" not in vars(self):
            module = sys.modules["mineopt_rules"] = ModuleType("mineopt_rules")
            module.__file__ = str(self.path)
            with self._naming_the_line():
                exec(compile(self._source, str(self.path), "exec"), vars(module))
            self._rules: Any = vars(module).get("rules")
        try:
            inspect.signature(self._rules).bind("model", "mine")
        except TypeError:
            raise InputError(f"{self.path}: needs a function rules(model, mine)") from None
        return cast(Callable[..., object], self._rules)

    @contextmanager
    def _naming_the_line(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
            cause = " ".join(str(error).split())
            if isinstance(error, SyntaxError) and error.filename == str(self.path):
                lines, cause = [error.lineno], error.msg
            where = f"{self.path}, line {lines[-1]}" if lines else str(self.path)
            kind = "" if isinstance(error, MineoptError) else f"{type(error).__name__}: "
            raise InputError(f"{where}: {kind}{cause}") from None
