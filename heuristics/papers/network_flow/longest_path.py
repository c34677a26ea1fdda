"""The longest path through the layered graph of section 3.2, by dynamic programming.

Each layer is a period. Its nodes leave it for the next layer's period, and node 0 moves nothing.
An arc from node i to node j weighs the gain of j, less what the period's rows then cost with i come
and j gone. No arc is stored.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.jit import hot_kernel


class Layer(NamedTuple):
    """A period's nodes and rows. Within its limits, a row's `surplus` and `shortage` are < 0."""

    gain: Floats
    entering: Floats
    """What each of the previous layer's nodes adds to each row."""
    leaving: Floats
    """What each of this layer's nodes takes from each row."""
    surplus: Floats
    shortage: Floats
    over: Floats
    under: Floats


def longest_path(layers: Sequence[Layer]) -> tuple[list[int], float]:
    """Return a node of each layer, and the path's length. One node enters the first layer."""
    length, links = np.zeros(1), []
    for layer in layers:
        longer, link = np.empty(len(layer.gain)), np.empty(len(layer.gain), np.int64)
        _extend(layer, length, longer, link)
        length = longer
        links.append(link)
    path = [int(length.argmax())]
    for link in links[:0:-1]:
        path.append(int(link[path[-1]]))
    return path[::-1], float(length.max())


@hot_kernel
def _extend(layer: Layer, length: Floats, longer: Floats, link: Ints) -> None:
    for head in range(len(longer)):
        for tail in range(len(length)):
            cost = 0.0
            for row in range(len(layer.surplus)):
                change = layer.entering[tail, row] - layer.leaving[head, row]
                surplus, shortage = layer.surplus[row], layer.shortage[row]
                cost += layer.over[row] * (max(surplus + change, 0.0) - max(surplus, 0.0))
                cost += layer.under[row] * (max(shortage - change, 0.0) - max(shortage, 0.0))
            total = length[tail] + layer.gain[head] - cost
            if tail == 0 or total > longer[head]:
                longer[head], link[head] = total, tail
