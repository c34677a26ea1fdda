"""The destroy operators D1 to D14 (section 4.2). Ties between blocks are broken at random."""

import math

import numpy as np
from numpy.random import Generator

from mineopt.heuristics.kernels.layout import FAR
from mineopt.heuristics.papers.alns import priorities
from mineopt.heuristics.papers.alns.insertion import TINY
from mineopt.heuristics.papers.alns.plan import Operator, Plan
from mineopt.mine.cones import Cones, measure_cones
from mineopt.mine.graphs import Graph
from mineopt.runtime.arrays import Floats, Ints

MOST_BASES = 300
"""D8 and D9 measure the cones of at most this many blocks of a period."""


def random_picker(plan: Plan, rng: Generator) -> None:
    """Remove any blocks (D1)."""
    _remove_highest(plan, rng, np.zeros(plan.n_blocks))


def historical_frequency(plan: Plan, rng: Generator) -> None:
    """Remove the blocks that have been removed least often (D2)."""
    _remove_highest(plan, rng, -plan.frequency)


def historical_best(plan: Plan, rng: Generator) -> None:
    """Remove the blocks whose present period was part of the best schedules (D3)."""
    _remove_highest(plan, rng, plan.best_with[np.arange(plan.n_blocks), plan.period])


def greedy_picker(plan: Plan, rng: Generator) -> None:
    """Remove the blocks without which the objective is highest (D4)."""
    gain = _for_each_scenario(plan, 3)
    priorities.removal_gain(plan.layout, plan.prices, plan.state, gain)
    _remove_highest(plan, rng, gain)


def period_mobility(plan: Plan, rng: Generator) -> None:
    """Remove the blocks with the most other periods, unless mining would fall short (D5)."""
    shortage = _for_each_scenario(plan) + priorities.EPSILON * plan.choices.shape[1]
    priorities.mining_shortage(plan.layout, plan.state, *plan.tonnages()[:2], shortage)
    _remove_highest(plan, rng, _slack(plan) / shortage)


def destination_mobility(plan: Plan, rng: Generator) -> None:
    """Remove the mined blocks with the most admissible destinations (D6)."""
    _remove_highest(plan, rng, plan.total_choices * (plan.period < plan.n_periods))


def combined_mobility(plan: Plan, rng: Generator) -> None:
    """Remove the mined blocks with the most other pairs of period and destination (D7)."""
    others = plan.total_choices * (1 + _slack(plan)) - plan.choices.shape[1]
    _remove_highest(plan, rng, others * (plan.period < plan.n_periods))


def predecessor_relatedness(plan: Plan, rng: Generator) -> None:
    """Remove a block with its predecessors of the same period, in each of some periods (D8)."""
    _remove_cones(plan, rng, plan.layout.predecessors, plan.order)


def successor_relatedness(plan: Plan, rng: Generator) -> None:
    """Remove a block with its successors of the same period, in each of some periods (D9)."""
    _remove_cones(plan, rng, plan.layout.successors, plan.order[::-1])


def mining_reduction(plan: Plan, rng: Generator) -> None:
    """Remove movable blocks of the periods that use most of the mining capacity (D10)."""
    use = np.append(_use(plan)[:, -1].max(axis=1), 0)
    _remove_highest(plan, rng, use[plan.period] * (_slack(plan) > 0))


def processing_reduction(plan: Plan, rng: Generator) -> None:
    """Remove movable blocks at the destinations that use most of their capacity (D11)."""
    use = _for_each_scenario(plan)
    priorities.plant_use(plan.state, _use(plan), plan.choices, _slack(plan), use)
    _remove_highest(plan, rng, use)


def shortage_cautious(plan: Plan, rng: Generator) -> None:
    """Remove the blocks that have a better destination and would leave no shortage (D12)."""
    regret = _for_each_scenario(plan, len(plan.dumps)) - np.inf
    priorities.regret(plan.layout, plan.state, *plan.tonnages()[:2], regret)
    _remove_highest(plan, rng, regret)


def empty_one_period(plan: Plan, rng: Generator) -> None:
    """Remove all the blocks of one period (D13)."""
    plan.remove(np.flatnonzero(plan.period == rng.integers(plan.n_periods)))


def empty_waste_dump(plan: Plan, rng: Generator) -> None:
    """Remove the dumped blocks with the most other destinations and periods (D14)."""
    others = _for_each_scenario(plan)
    priorities.dumped(plan.state, plan.n_periods, plan.dumps, plan.choices, others)
    _remove_highest(plan, rng, others * (1 + _slack(plan)))


DESTROY: dict[str, Operator] = {
    f"D{number}": operator
    for number, operator in enumerate(
        (
            random_picker,
            historical_frequency,
            historical_best,
            greedy_picker,
            period_mobility,
            destination_mobility,
            combined_mobility,
            predecessor_relatedness,
            successor_relatedness,
            mining_reduction,
            processing_reduction,
            shortage_cautious,
            empty_one_period,
            empty_waste_dump,
        ),
        1,
    )
}


def _remove_highest(plan: Plan, rng: Generator, priority: Floats | Ints) -> None:
    count = min(plan.beta, plan.n_blocks)
    edge = np.partition(priority, -count)[-count]
    above, tied = np.flatnonzero(priority > edge), np.flatnonzero(priority == edge)
    plan.remove(np.append(above, rng.choice(tied, count - len(above), replace=False)))


def _remove_cones(plan: Plan, rng: Generator, graph: Graph, order: Ints) -> None:
    periods = rng.permutation(plan.n_periods)[: rng.integers(plan.n_periods) + 1]
    wanted, target = np.zeros(plan.n_blocks, dtype=bool), math.ceil(plan.beta / len(periods))
    bases = [rng.permutation(np.flatnonzero(plan.period == t))[:MOST_BASES] for t in periods]
    wanted[np.concatenate(bases)] = True
    # A cone of twice the target is further from it than a block by itself.
    cones = Cones.along(graph, plan.period)
    size = np.zeros(plan.n_blocks, np.int64)
    zeros = np.zeros(plan.n_blocks)
    measure_cones(cones, np.ascontiguousarray(order), wanted, zeros, 2 * target, size, zeros)
    plan.work += plan.problem.precedence.n_arcs * (1 + size.clip(0).sum() / plan.n_blocks)
    chosen = [each[np.abs(size[each] - target).argmin()] for each in bases if len(each)]
    plan.remove([block for base in chosen for block in cones.of(base, 2 * target)])


def _for_each_scenario(plan: Plan, passes: int = 1) -> Floats:
    """Return zeros for a kernel to fill in, and count that kernel's work."""
    plan.work += passes * plan.choices.size
    return np.zeros(plan.n_blocks)


def _slack(plan: Plan) -> Ints:
    found = np.empty(plan.n_blocks, np.int64)
    priorities.slack(plan.layout, plan.period, found)
    plan.work += 2 * plan.problem.precedence.n_arcs
    return found


def _use(plan: Plan) -> Floats:
    """Return the share of each capacity that is used; 0 where there is none."""
    load, _, upper = plan.tonnages()
    return np.where(upper < FAR, load / np.maximum(upper, TINY), 0)
