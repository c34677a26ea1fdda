"""The kernels' running figures against the evaluator."""

import numpy as np
import pytest
from hypothesis import given

from mineopt.core.evaluation import evaluate
from mineopt.heuristics.layout import lay_out
from mineopt.heuristics.metropolis import Heat, sweep
from mineopt.heuristics.moves import (
    discard,
    earliest,
    gain_of,
    latest,
    may_take,
    move,
    penalty_change,
    stage,
    start_state,
)
from mineopt.heuristics.prices import BREACH, exact_prices
from mineopt.heuristics.proposals import Pools
from tests.support.mines import arrays_of, mines, money_scale, seeds, shares_of


class Walk:
    """Random moves from the empty schedule. Hard limits have the price `hard`."""

    def __init__(self, mine, seed, **hard):
        self.mine, self.problem, self.rng = mine, arrays_of(mine), np.random.default_rng(seed)
        self.layout, self.prices = lay_out(self.problem), exact_prices(self.problem.rows, **hard)
        empty = np.full(self.problem.n_blocks, self.problem.n_options)
        self.state = start_state(self.problem, self.layout, self.prices, empty)
        self.parts = self.layout, self.prices, self.state
        self.tolerance = 1e-11 * money_scale(self.problem)

    def draw(self):
        layout, block = self.layout, int(self.rng.integers(self.problem.n_blocks))
        first, last = (end(layout, self.state.period, block) for end in (earliest, latest))
        options = range(layout.first_option[first], layout.first_option[last + 1])
        return block, int(self.rng.choice([o for o in options if may_take(layout, block, o)]))

    def pools(self):
        return Pools.empty(self.layout.allowed.sum(axis=1), self.problem.n_periods, self.rng)

    def score(self, changes=()):
        schedule = self.state.option.copy()
        for block, option in changes:
            schedule[block] = option
        return evaluate(self.mine, shares_of(self.problem, schedule))


@given(mines, seeds)
def test_each_moves_predicted_gain_equals_the_evaluators(mine, seed):
    walk = Walk(mine, seed, hard=0.0)
    before = walk.score()
    for _ in range(15):
        change = walk.draw()
        gain = gain_of(*walk.parts, *change)
        move(*walk.parts, *change)
        after = walk.score()
        assert gain == pytest.approx(after.objective - before.objective, abs=walk.tolerance)
        assert not {"precedence", "destination"} & {
            violation.rule for violation in after.violations
        }
        before = after


@given(mines, seeds)
def test_so_does_the_gain_of_two_blocks_moved_together(mine, seed):
    walk = Walk(mine, seed, hard=0.0)
    for _ in range(8):
        changes = dict([walk.draw(), walk.draw()]).items()
        gain = sum(stage(walk.layout, walk.state, *change) for change in changes)
        gain -= penalty_change(*walk.parts)
        discard(walk.layout, walk.state)
        assert gain == pytest.approx(
            walk.score(changes).objective - walk.score().objective, abs=walk.tolerance
        )
        move(*walk.parts, *walk.draw())


@given(mines, seeds)
def test_a_move_is_refused_exactly_when_it_breaks_a_hard_limit(mine, seed):
    walk = Walk(mine, seed)
    for _ in range(12):
        change = walk.draw()
        if walk.score().feasible:
            assert (gain_of(*walk.parts, *change) > BREACH) == walk.score([change]).feasible
        move(*walk.parts, *change)


@given(mines, seeds)
def test_annealing_keeps_precedence_and_its_books(mine, seed):
    walk = Walk(mine, seed, hard=0.0)
    pools = walk.pools()
    for _ in range(5):
        sweep(*walk.parts, pools, Heat(money_scale(walk.problem), 0.0, swaps=0.5), 200)
        assert not {"precedence", "destination"} & {
            violation.rule for violation in walk.score().violations
        }
    fresh = start_state(walk.problem, walk.layout, walk.prices, walk.state.option)
    for name in ("period", "above", "below", "change", "staged"):
        assert np.array_equal(getattr(walk.state, name), getattr(fresh, name))
    assert (np.abs(walk.state.activity - fresh.activity) <= 1e-10 * walk.problem.row_unit).all()


@given(mines, seeds)
def test_cold_annealing_never_loses_value(mine, seed):
    walk = Walk(mine, seed, hard=0.0)
    pools = walk.pools()
    values = []
    for _ in range(8):
        values.append(walk.score().objective)
        sweep(*walk.parts, pools, Heat(1e-30, 0.0, swaps=0.8), 1)
    assert np.diff(values).min() >= -walk.tolerance
