"""One command's dealings with the terminal: progress, warnings, errors and exit status."""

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
    from mineopt.io.folders import OutputFolder
    from mineopt.mine.mine import Mine

log = logging.getLogger("mineopt")


class Console(logging.Handler):
    """Shows the package's log on standard error, and the command's answer on standard output."""

    def __init__(self, as_json: bool, quiet: bool, time_limit: float | None) -> None:
        super().__init__(logging.WARNING if quiet else logging.INFO)
        self.as_json = as_json
        self.clock = Clock(time_limit, STARTED)
        self.progress = ProgressDisplay(self.clock, quiet)

    def emit(self, record: logging.LogRecord) -> None:
        self.progress.say(
            ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
        )

    def read(self, path: Path, assignments: list[str] | None, phases: Path | None = None) -> "Mine":
        self.progress.begin("reading")
        from mineopt.api.read import read

        mine = read(path, dict(parse_override(each) for each in assignments or ()))
        return mine if phases is None else mineopt.with_phases(mine, phases)

    def read_unless_a_model(
        self, path: Path, assignments: list[str] | None, phases: Path | None
    ) -> "Mine | Path":
        from mineopt.io.model_files import is_model_file

        if is_model_file(path) and assignments:
            raise InputError(f"{path}: {assignments[0]}: only a study's keys can be overridden")
        if is_model_file(path) and phases:
            raise InputError(f"{path}: is a ready model, and has no blocks for --phases")
        return path if is_model_file(path) else self.read(path, assignments, phases)

    def output(self, folder: Path) -> "OutputFolder":
        """A folder to pass as `out`, which afterwards tells where the files went."""
        from mineopt.io.folders import OutputFolder

        return OutputFolder(folder)

    def solver(self, assignments: list[str] | None, log: str | None) -> dict[str, Any]:
        """The arguments that `--solver-option` and `--solver-log` stand for."""
        if log == "-":
            self.progress.stay_in_lines()
        options = dict(parse_override(each, "--solver-option") for each in assignments or ())
        return {"solver_options": options, "solver_log": log}

    def unused(self, command: str, **options: object) -> None:
        """Say which of the options given have no effect on this command."""
        if given := [f"--{name.replace('_', '-')}" for name, v in options.items() if v is not None]:
            warn("%s has no use for %s", command, ", ".join(given))

    def answer(self, summary: Any, text: str) -> None:
        self.progress.close()
        if isinstance(summary, dict):
            summary = summary | {"warnings": list(collected(summary.get("warnings", ())))}
        print(json.dumps(summary, indent=2, default=str) if self.as_json else text)

    def fail(
        self, status: int, message: str, summary: Mapping[str, Any] | None = None
    ) -> typer.Exit:
        """Print why the command failed. `summary` is the JSON answer, if none was given yet."""
        self.progress.close()
        print(message, file=sys.stderr)
        if self.as_json and summary is not None:
            print(json.dumps(summary, indent=2))
        return typer.Exit(status)


@contextmanager
def console_for(
    as_json: bool, quiet: bool = False, time_limit: float | None = None
) -> Iterator[Console]:
    """Run a command's body, turning each error that a user can cause into one message."""
    console = Console(as_json, quiet, time_limit)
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
        raise console.fail(
            status, f"error: {error}", {"status": "error", "error": str(error)}
        ) from None
    except MemoryError:
        message = "out of memory; try fewer periods, scenarios or blocks"
        raise console.fail(
            BAD_INPUT, f"error: {message}", {"status": "error", "error": message}
        ) from None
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
