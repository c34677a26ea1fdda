"""A linear model's indexed variables as labelled arrays, from the names of their members."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

LABEL = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^,]+""")
"""One label of an index. Pyomo quotes text that could be misread."""
MEMBER = re.compile(r"""(.+?)(?:\[([^\[\]]+|[^\[\]]*['"].*)\]|_?\((.+)\))""")
"""Pyomo and Gurobi write `x[1,a]`, mineopt's files `x(1,a)`, and Pyomo's files `x(1_a)`."""


class Arrays(Mapping[str, xr.DataArray]):
    """Each indexed variable by its name. An array is made when it is asked for, as it may be large.

    A member that the model lacks, or uses in no row, is NaN.
    """

    def __init__(
        self, levels: Mapping[str, float], dimensions: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self._dimensions = dimensions or {}
        self._members: dict[str, list[tuple[str, bool, float]]] = defaultdict(list)
        for name, level in levels.items():
            if found := MEMBER.fullmatch(name):
                self._members[found[1]].append((found[2] or found[3], bool(found[3]), level))

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __repr__(self) -> str:
        return f"<Arrays: {', '.join(self)}>"

    def __getitem__(self, name: str) -> xr.DataArray:
        if name not in self._members:
            raise KeyError(f"no indexed variable '{name}'; there are {', '.join(self) or 'none'}")
        texts, from_a_file, levels = zip(*self._members[name], strict=True)
        underscored = all(from_a_file) and not any("," in text for text in texts)
        index = [text.split("_") if underscored else LABEL.findall(text) for text in texts]
        if len(set(map(len, index))) > 1:
            index = [[text] for text in texts]
        labels = [_typed(column) for column in zip(*index, strict=True)]
        dimensions = self._dimensions.get(name, ())
        if len(dimensions) != len(labels):
            dimensions = [f"{name}_{at}" for at in range(len(labels))]
        series = pd.Series(levels, pd.MultiIndex.from_arrays(labels, names=dimensions), name=name)
        return xr.DataArray.from_series(series)


def _typed(labels: Sequence[str]) -> Sequence[Any]:
    """Return labels as numbers, if all of them are numbers as Python would write them."""
    for kind in (int, float):
        try:
            numbers = [kind(label) for label in labels]
        except ValueError:
            continue
        if all(
            str(n).removesuffix(".0") == t.removesuffix(".0")
            for n, t in zip(numbers, labels, strict=True)
        ):
            return numbers
    quoted = [len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" for text in labels]
    pairs = zip(labels, quoted, strict=True)
    return [re.sub(r"\\(.)", r"\1", text[1:-1]) if inside else text for text, inside in pairs]
