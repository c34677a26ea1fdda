"""Running the command line."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from mineopt.cli.app import app

ROOT = Path(__file__).parents[2]


def run(*arguments):
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )


def process(*arguments):
    command = [sys.executable, "-m", "mineopt", *map(str, arguments)]
    return subprocess.Popen(
        command,
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=_hear_interrupts if os.name == "posix" else None,
    )


def _hear_interrupts():
    """A shell's background jobs, and so their children, ignore Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
