import threading

from mineopt.cli.common import progress
from mineopt.runtime.clock import Clock


def test_a_log_repeats_its_last_line_during_a_long_step(monkeypatch):
    monkeypatch.setattr(progress, "SILENT_SECONDS", 0.01)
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
