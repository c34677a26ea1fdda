"""`mineopt info`."""

from typing import Any

from mineopt import __version__
from mineopt.cli.common.command import command
from mineopt.cli.common.console import Console
from mineopt.runtime.errors import BackendError
from mineopt.runtime.formatting import table


@command()
def info(console: Console) -> None:
    """List the formulations, methods, operators, datasets, and backends with their licences."""
    from mineopt.backends import BACKENDS
    from mineopt.datasets.catalogue import DATASETS
    from mineopt.heuristics.portfolio.method import OPERATORS
    from mineopt.heuristics.registry import methods_of, summaries
    from mineopt.models.registry import FORMULATIONS, load_plugins

    load_plugins()
    formulations: dict[str, dict[str, Any]] = {
        name: {"summary": each.summary, "methods": list(methods_of(each))}
        for name, each in FORMULATIONS.items()
    }
    methods, operators = summaries(), {each.name: each.summary for each in OPERATORS}
    datasets = {name: each.summary for name, each in DATASETS.items()}
    backends = {name: _backend_state(name) for name in BACKENDS}
    sections = {
        "Formulations": [(name, each["summary"]) for name, each in formulations.items()],
        "Methods": list(methods.items()),
        "Operators of auto": list(operators.items()),
        "Datasets, all synthetic": list(datasets.items()),
        "Backends": [
            (f"{name} {state['version'] or ''}", state["licence"])
            for name, state in backends.items()
        ],
    }
    text = "".join(f"\n\n{title}\n{table(rows, '<<')}" for title, rows in sections.items())
    found = {"version": __version__, "formulations": formulations, "methods": methods}
    found |= {"operators": operators, "datasets": datasets, "backends": backends}
    console.answer(found, f"mineopt {__version__}{text}")


def _backend_state(name: str) -> dict[str, Any]:
    from mineopt.backends import open_backend

    try:
        with open_backend(name) as backend:
            return {"available": True, "version": backend.version, "licence": backend.licence()}
    except BackendError as error:
        return {"available": False, "version": None, "licence": str(error)}
