"""Live progress on standard error: a bar on a terminal, and elsewhere a line now and then."""

import sys
import threading
from typing import TYPE_CHECKING

from mineopt.runtime.clock import Clock, Compiling
from mineopt.runtime.formatting import money, percent
from mineopt.runtime.progress import Update

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

LOG_SECONDS = 5
"""How often a line goes to a standard error that is not a terminal, unless a new stage begins."""
SILENT_SECONDS = 30.0
"""After so long with no news, the last line is given again, to show that the run is alive."""
BAR_WIDTH = 12


class ProgressDisplay:
    """A listener for `solve` and `bound` that shows their updates."""

    def __init__(self, clock: Clock, quiet: bool) -> None:
        self._clock = clock
        self._quiet = quiet
        self._latest = self._logged = Update(0.0, "", "", None, None)
        self._live: Live | None = None
        self._may_move, self._seen = True, set[str]()
        self._reminder: threading.Timer | None = None

    def __call__(self, update: Update) -> None:
        self._latest = update
        if self._quiet or self._live or update.stage == "done":
            return
        if self._may_move and sys.stderr.isatty():
            self._go_live()
        elif update.stage not in self._seen or update.seconds > self._logged.seconds + LOG_SECONDS:
            self._seen.add(update.stage)
            self._log()

    def begin(self, stage: str) -> None:
        self(self._latest._replace(seconds=self._clock.elapsed, stage=stage, detail=""))

    def stay_in_lines(self) -> None:
        """Print whole lines in place of the bar, since a solver's log is to share the terminal."""
        if self._live:
            self._live.stop()
        self._live, self._may_move = None, False

    def say(self, text: str) -> None:
        """Print a line that stays."""
        if self._live:
            self._live.console.print(
                text, markup=False, highlight=False, emoji=False, soft_wrap=True
            )
        else:
            print(text, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()
        self._live, self._quiet = None, True
        if self._reminder:
            self._reminder.cancel()

    def _log(self) -> None:
        self._logged = self._latest._replace(seconds=self._clock.elapsed)
        if self._reminder:
            self._reminder.cancel()
        if not self._quiet:
            self.say(self._line())
            seconds = LOG_SECONDS if Compiling.count else SILENT_SECONDS
            self._reminder = threading.Timer(seconds, self._log)
            self._reminder.daemon = True
            self._reminder.start()

    def _go_live(self) -> None:
        from rich.console import Console
        from rich.live import Live

        self._live = Live(
            console=Console(stderr=True),
            get_renderable=self._bar,
            transient=True,
            redirect_stdout=False,
        )
        self._live.start(refresh=True)

    def _bar(self) -> "RenderableType":
        """Return a bar of the time limit used, which pulses if there is none, and the figures."""
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        limit = self._clock.limit if self._clock.limited else None
        row = Table.grid(padding=(0, 1))
        row.add_row(ProgressBar(limit, self._clock.elapsed, BAR_WIDTH), Text(self._line()))
        return row

    def _line(self) -> str:
        update, parts = self._latest, [f"{self._clock.elapsed:6.1f} s"]
        if kernels := Compiling.kernels[:1]:
            parts += [f"{'compiling':11}", f"kernel {Compiling.count + 1}, {kernels[0]}"]
            return "  ".join([*parts, f"(for {update.stage}; first run only)"])
        parts.append(f"{update.stage:11}")
        if update.best:  # the empty schedule, and its gap of 100%, are no news
            parts.append(f"incumbent {money(update.best)}")
        if update.bound is not None:
            parts.append(f"bound {money(update.bound)}")
        if update.best and update.gap is not None:
            parts.append(f"gap {percent(update.gap)}")
        if update.detail:
            parts.append(f"({update.detail})")
        return "  ".join(parts).rstrip()
