"""The terminal of one command: its progress, warnings, errors and exit status."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import mineopt
from mineopt.cli import BAD_INPUT, FAILED, INTERRUPTED, STARTED
from mineopt.cli.common.progress import ProgressDisplay
from mineopt.io.studies.overrides import parse_override
from mineopt.runtime.clock import Clock
from mineopt.runtime.errors import ContradictionError, InfeasibleError, InputError, MineoptError
from mineopt.runtime.formatting import money
from mineopt.runtime.warnings import collected, collecting, warn

if TYPE_CHECKING:
    from mineopt.mine.mine import Mine

log = logging.getLogger("mineopt")


class Console(logging.Handler):
    """Shows the package's log on standard error, and the command's answer on standard output."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        super().__init__(logging.WARNING if given["quiet"] else logging.INFO)
        self.given = given
        """The values of the shared options that the command takes."""
        self.clock = Clock(given.get("time_limit"), STARTED)
        self.progress = ProgressDisplay(self.clock, given["quiet"])

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        self.progress.say(prefix + record.getMessage())

    def read(self, path: Path) -> "Mine":
        """Read a study or a MineLib instance, with any `--set` and `--phases`."""
        self.progress.begin("reading")
        mine = mineopt.read(path, dict(map(parse_override, self.given["overrides"] or ())))
        return mineopt.with_phases(mine, phases) if (phases := self.given.get("phases")) else mine

    def read_unless_a_model(self, path: Path) -> "Mine | Path":
        from mineopt.io.model_files import is_model_file

        if is_model_file(path) and (assignments := self.given["overrides"]):
            raise InputError(f"{path}: {assignments[0]}: only a study's keys can be overridden")
        if is_model_file(path) and self.given["phases"]:
            raise InputError(f"{path}: is a ready model, and has no blocks for --phases")
        return path if is_model_file(path) else self.read(path)

    def arguments(self, *left_out: str) -> dict[str, Any]:
        """Return the shared options, the clock and the display as a public function's arguments."""
        found = {**self.given, "time_limit": self.clock, "progress": self.progress}
        if found.get("solver_log") == "-":
            self.progress.stay_in_lines()
        if assignments := found.get("solver_option"):
            pairs = (parse_override(each, "--solver-option") for each in assignments)
            found["solver_options"] = dict(pairs)
        left_out += ("solver_option", "phases", "overrides", "as_json", "quiet")
        return {name: value for name, value in found.items() if name not in left_out}

    def unused(self, command: str, **options: object) -> None:
        """Say which of the options given have no effect on this command."""
        if given := [f"--{name.replace('_', '-')}" for name, v in options.items() if v is not None]:
            warn("%s has no use for %s", command, ", ".join(given))

    def answer(self, summary: Any, text: str) -> None:
        self.progress.close()
        if isinstance(summary, dict):
            summary = summary | {"warnings": list(collected(summary.get("warnings", ())))}
        print(json.dumps(summary, indent=2, default=str) if self.given["as_json"] else text)

    def error(self, status: int, cause: str) -> typer.Exit:
        return self.fail(status, f"error: {cause}", {"status": "error", "error": cause})

    def fail(
        self, status: int, message: str, summary: Mapping[str, Any] | None = None
    ) -> typer.Exit:
        """Print why the command failed. `summary` is the JSON answer, if none was given yet."""
        self.progress.close()
        print(message, file=sys.stderr)
        if self.given["as_json"] and summary is not None:
            print(json.dumps(summary, indent=2))
        return typer.Exit(status)


@contextmanager
def console_for(given: Mapping[str, Any]) -> Iterator[Console]:
    """Run a command's body, turning each error that a user can cause into one message."""
    console = Console(given)
    level = log.level
    log.addHandler(console)
    log.setLevel(logging.INFO)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a name that the terminal's code page lacks
    try:
        with collecting():
            yield console
    except InfeasibleError as error:
        summary: dict[str, Any] = dict.fromkeys(("objective", "npv", "penalty", "bound", "gap"))
        verdict = {"status": "infeasible", "feasible": False, "conflict": error.limits}
        extra = {"seconds": console.clock.elapsed, "error": str(error)}
        raise console.fail(FAILED, str(error), verdict | summary | extra) from None
    except MineoptError as error:
        status = FAILED if isinstance(error, ContradictionError) else BAD_INPUT
        raise console.error(status, str(error)) from None
    except MemoryError:
        message = "out of memory; try fewer periods, scenarios or blocks"
        raise console.error(BAD_INPUT, message) from None
    except KeyboardInterrupt as stop:
        summary, message = {"status": "interrupted"}, "interrupted"
        if result := getattr(stop, "result", None):
            summary = result.summary()
            message += (
                f"; saved a schedule worth {money(result.objective)}, with the bound "
                f"{money(result.bound)}. Go on from it with --start {getattr(stop, 'folder', '')}"
            )
        raise console.fail(INTERRUPTED, message, summary) from None
    finally:
        console.progress.close()
        log.removeHandler(console)
        log.setLevel(level)
