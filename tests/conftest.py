import gc
import os
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

# As the command does: the imports make a million objects, which each collection would search.
gc.set_threshold(100_000)
# The README's command installs no bytecode, so the tests' many processes keep what they compile.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a process of its own

SEARCHING = ("api", "cli", "decomposition", "heuristics", "reference")
UNSHRUNK = (Phase.explicit, Phase.generate)
"""Shrinking a failure that runs a solver takes minutes; the profile `long` does it."""
COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=20, phases=UNSHRUNK, **COMMON)
settings.register_profile("long", max_examples=3000, **COMMON)
settings.load_profile("seeded")
# Hypothesis mixes in the constants of whatever source a process has imported, and has no setting
# against that. Without them, a test has the same examples in every process and after any edit.
providers._get_local_constants = lambda: providers._local_constants


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    # Each process starts at its own part of the list. With the searches at the front, one process
    # compiles their kernels while the others run tests that need none.
    items.sort(key=lambda item: item.path.parent.name not in SEARCHING)
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(params=["highs", "gurobi", "cplex"])
def backend_name(request):
    from mineopt.backends import BACKENDS

    if not find_spec(BACKENDS[request.param]) and not os.environ.get("CI"):
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("MINEOPT_DATA", "")
    if not folder or not Path(folder, "minelib").is_dir():
        pytest.skip("MINEOPT_DATA does not point to the public data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def dataset(tmp_path_factory):
    """Writes one of the project's datasets, and gives the path of its study."""
    from tests.support.files import write_dataset

    root = tmp_path_factory.mktemp("datasets")
    return lambda name: write_dataset(name, root / name)


@pytest.fixture
def tiny(tmp_path):
    """A copy of tiny-iron as a multi-element study, which the test may edit."""
    from tests.support.files import write_dataset

    path = write_dataset("tiny-iron", tmp_path)
    text = path.read_text().replace("stockpile = { reclaim_cost = 0.5 }\n", "")
    path.write_text(text.replace('"stockpile"', '"multi-element"'))
    return path


@pytest.fixture(autouse=True, scope="session")
def _small_fixed_effort():
    """Makes a search's effort depend on the mine's size, and not on the cores or the clock."""
    from tests.support.mines import tune_auto

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mineopt.api.common.options.DEFAULT_THREADS", 1)
        tune_auto(patch, least_effort=0.02, mip_effort=3600, shakes=5)
        yield


@pytest.fixture(autouse=True)
def _forget_registrations():
    from mineopt.heuristics.registry import HEURISTICS
    from mineopt.models.registry import FORMULATIONS

    before = dict(FORMULATIONS)
    HEURISTICS.clear()
    yield
    FORMULATIONS.clear()
    FORMULATIONS.update(before)
