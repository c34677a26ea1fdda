"""`mineopt.figures`."""

from typing import Any

from mineopt.report.page import sections
from mineopt.results.result import Result


def figures(result: Result) -> dict[str, Any]:
    """Draw the charts of a result's report.

    Returns
    -------
    dict
        Plotly figures by their titles.

    Examples
    --------
    >>> study = mineopt.generate("tiny-gold", "gold")
    >>> result = mineopt.solve(study, "conventional", method="mip")
    >>> "Cumulative NPV" in mineopt.figures(result)
    True
    """
    from plotly.graph_objects import Figure

    return {c.title: Figure(c.titled()) for charts in sections(result).values() for c in charts}
