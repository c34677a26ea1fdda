"""A result's charts, in the order of its report."""

from mineopt.report import charts, economics, maps, searches, workability
from mineopt.report.style import Chart
from mineopt.results.result import Result


def sections(result: Result) -> dict[str, list[Chart]]:
    """Return the charts under their headings, in the report's order."""
    targets = charts.targets(result)
    found = {
        "Pit by pit": charts.pit_by_pit(result),
        "Targets": targets,
        "Production": charts.production(result, targets),
        "Economics": economics.all_of(result),
        "The pit": maps.views(result),
        "Room to mine": workability.all_of(result),
        "The search": searches.all_of(result),
    }
    return {heading: list(drawn) for heading, drawn in found.items() if drawn}
