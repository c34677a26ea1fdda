import shutil
import subprocess
import sys
from pathlib import Path

from mineopt.runtime.jit import kernel
from tests.support.commands import ROOT


def doubled(number):
    return 2 * number


def test_a_cache_that_cannot_be_read_is_compiled_again():
    first = kernel(doubled)
    assert first(1) == 2
    for index in Path(first.stats.cache_path).glob("*doubled*.nbi"):
        index.write_bytes(index.read_bytes()[:-20])
    second, third = kernel(doubled), kernel(doubled)
    assert (second(2), third(3)) == (4, 6)
    assert (len(second.stats.cache_hits), len(third.stats.cache_hits)) == (0, 1)


def test_kernels_run_where_no_cache_can_be_written():
    code = """
from numba.core import caching
for locator in caching.CacheImpl._locator_classes:
    locator.ensure_cache_path = lambda self: open("/no/such/folder/file", "w")
import numpy as np
from mineopt.mine.precedence import Precedence
print(Precedence.from_arcs(2, np.array([0, 1]), np.array([1, 0])).find_cycle())
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "[0, 1]\n", done.stderr
    assert "NUMBA_CACHE_DIR" in done.stderr


def test_a_kernel_is_compiled_again_when_a_constant_two_imports_away_changes(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    package = tmp_path / "mineopt"
    shutil.copytree(ROOT / "mineopt" / "runtime", package / "runtime")
    head = "from mineopt.runtime.jit import hot_kernel, step\n"
    (package / "__init__.py").touch()
    (package / "steps.py").write_text(
        f"{head}from mineopt.rates import RATE\n@step\ndef rate():\n    return RATE\n"
    )
    (package / "sums.py").write_text(
        f"{head}from mineopt.steps import rate\n@hot_kernel\ndef f():\n    return rate()\n"
    )
    command = [sys.executable, "-Bc", "from mineopt.sums import f; print(f(), len(f.stats[1]))"]
    for rate, printed in ((2, "2 0\n"), (2, "2 1\n"), (3, "3 0\n")):
        (package / "rates.py").write_text(f"RATE = {rate}\n")
        assert subprocess.check_output(command, cwd=tmp_path, text=True) == printed


def test_a_helper_compiles_a_kernel_ahead_and_its_failure_costs_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "sums.py").write_text(
        "from mineopt.runtime.jit import kernel\n"
        "@kernel\ndef tripled(number):\n    return 3 * number\n"
        "@kernel\ndef halved(number):\n    return number / 2\n"
        "@kernel\ndef spare(number):\n    return number\n"
    )
    code = """
from sums import halved, spare, tripled
from mineopt.runtime.ahead import compiling_ahead
with compiling_ahead([(tripled, (1,)), (halved, (None,)), (spare, (1,))], processes=2):
    print(tripled(2), len(tripled.stats.cache_hits), halved(3), len(halved.stats.cache_hits))
    print(len(spare.signatures))  # which had no helper, and was compiled during the wait
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("6 1 1.5 0\n1\n", "")
