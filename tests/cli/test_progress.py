import io
import re
import sys
import threading

from mineopt.cli.common import progress
from mineopt.runtime.clock import Clock, Compiling
from mineopt.runtime.progress import Update


def test_a_log_repeats_its_last_line_during_a_long_step(monkeypatch):
    for name in ("SILENT_SECONDS", "LOG_SECONDS"):
        monkeypatch.setattr(progress, name, 0.01)
    display, lines, repeated = progress.ProgressDisplay(Clock(), False), [], threading.Event()

    def say(text):
        lines.append(text)
        if len(lines) == 3:
            display.close()
            repeated.set()

    monkeypatch.setattr(display, "say", say)
    display.stay_in_lines()
    display.begin("bound")
    assert repeated.wait(60)
    assert [line.split()[-1] for line in lines] == ["bound"] * 3


def test_a_terminal_gets_a_bar_that_names_the_compiling_and_hides_an_empty_schedule(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    for name, value in (("TERM", "xterm"), ("COLUMNS", "120")):
        monkeypatch.setenv(name, value)
    for kernels, best in ((["sweep"], 0.0), ([], 0.0), ([], 90.0)):
        monkeypatch.setattr(Compiling, "kernels", kernels)
        display = progress.ProgressDisplay(Clock(60), False)
        display(Update(1.0, "annealing", "", best, 100.0))
        display.say("warning: a line that stays")
        display.close()
    shown = screen.getvalue()
    assert re.search(r"compiling +kernel \d+, sweep", shown)
    assert "incumbent 90.00  bound 100.00  gap 10.000%" in shown
    assert "incumbent 0.00" not in shown
    assert shown.count("a line that stays") == 3
