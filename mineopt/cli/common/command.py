"""Making a command of a function, with the options that commands share."""

import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from mineopt.cli.common.console import console_for
from mineopt.cli.common.options import SHARED, Unused

Body = Callable[..., None]


def command(*shared: str, unused: Sequence[str] = ()) -> Callable[[Body], Body]:
    """Decorate a function that takes a `Console` and then its own arguments, for Typer.

    The console gets the values of the `shared` options, of `--json` and of `--quiet`. The `unused`
    options are accepted with a warning, so that a script can pass one set to every command.
    """
    shared = (*shared, "as_json", "quiet")

    def decorate(body: Body) -> Body:
        @wraps(body)
        def run(**given: Any) -> None:
            with console_for({name: given.pop(name) for name in shared}) as console:
                console.unused(body.__name__, **{name: given.pop(name) or None for name in unused})
                body(console, **given)

        _, *parameters = inspect.signature(body).parameters.values()
        parameters += [SHARED[name].replace(name=name) for name in shared]
        hidden = SHARED["quiet"].replace(annotation=Unused, default=None)
        parameters += [hidden.replace(name=name) for name in unused]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return run

    return decorate
