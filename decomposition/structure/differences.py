"""Changing "by" variables into "at" ones, where a block has a chain for each of its destinations.

Its slope rows then compare sums over several chains. Their running sums, taken anew along one chain
through all the destinations, make them precedence rows.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mineopt.backends import Program
from mineopt.decomposition.structure.chains import Chains
from mineopt.decomposition.structure.network import Network
from mineopt.decomposition.structure.running_sums import Rewritten, without_noise
from mineopt.runtime.arrays import Ints, spans


def to_differences(program: Program, network: Network, chains: Chains) -> Rewritten:
    """Replace each node with its excess over the one before. The network is the program's own."""
    n, whole = len(program.value), chains.count_of(network.whole)
    even = (whole == 0) | (whole == chains.length)
    at = np.flatnonzero(even[chains.chain[chains.nodes]])
    node, place = chains.nodes[at], chains.position[chains.nodes[at]]

    def adding(row: Ints, column: Ints) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(row)), (row, column)), (n, n))

    same = sparse.eye_array(n, format="csr")
    change = same + adding(np.repeat(node, place), chains.nodes[spans(at - place, place)])
    inverse = same - adding(node[place > 0], chains.nodes[at[place > 0] - 1])
    least, most = network.program.lower[node], network.program.upper[node]
    bounded = (least > 0) | (most < 1) | (place + 1 == chains.length[chains.chain[node]])
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[node], upper[node] = 0, 1
    rows = without_noise(program.matrix, change), change[node[bounded]]
    program = replace(
        program,
        value=program.value @ change,
        matrix=sparse.vstack(rows, format="csr"),
        row_lower=np.append(program.row_lower, np.where(least > 0, least, -np.inf)[bounded]),
        row_upper=np.append(program.row_upper, most[bounded]),
        lower=lower,
        upper=upper,
    )
    if program.integer is not None:
        program = replace(
            program, integer=program.integer | np.isin(np.arange(n), node) & network.whole
        )
    return Rewritten.as_it_is(program)._replace(change=change, inverse=inverse)
