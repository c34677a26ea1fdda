"""Saving a solve while it runs on another thread."""

import subprocess
import sys

import pytest

from tests.support.commands import ROOT

SCRIPT = """
import sys, threading
import mineopt

def listen(update):
    if threading.current_thread() is not threading.main_thread():
        print("dask.array" in sys.modules)

mineopt.solve(sys.argv[1], method="mip", out=sys.argv[2], progress=listen)
"""


@pytest.mark.slow
def test_the_saving_and_the_search_never_race_to_import_dask(tiny, tmp_path):
    command = [sys.executable, "-c", SCRIPT, tiny, tmp_path / "out"]
    printed = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    assert set(printed.split()) == {"True"}
