"""The kernels' running figures against the evaluator."""

import numpy as np
import pytest
from hypothesis import assume, given, settings

from mineopt.evaluation import evaluate
from mineopt.heuristics.kernels import moves, precedence_steps
from mineopt.heuristics.kernels.layout import lay_out
from mineopt.heuristics.kernels.metropolis import SweepSettings, sweep
from mineopt.heuristics.kernels.prices import VIOLATING, exact_prices
from mineopt.heuristics.kernels.proposals import Pools
from mineopt.heuristics.kernels.state import start_state
from mineopt.heuristics.search.lp_solution import LpSolution
from mineopt.heuristics.search.reduced import Reduced
from mineopt.models.registry import FORMULATIONS
from mineopt.runtime.jit import hot_kernel
from tests.support.economics import FAMILIES, studies_for, with_varying_economics
from tests.support.mines import arrays_of, money_scale, seeds, shares_of, study_scale, timed_mines

# Only kernels can call these as they are.
earliest, latest, may_take, gain_of, move = (
    hot_kernel(each.py_func)
    for each in (
        precedence_steps.earliest,
        precedence_steps.latest,
        moves.may_take,
        moves.gain_of,
        moves.move,
    )
)


class Mover:
    """Random moves from the empty schedule. Hard limits have the price `hard`."""

    def __init__(self, mine, seed, **hard):
        self.mine, self.problem, self.rng = mine, arrays_of(mine), np.random.default_rng(seed)
        self.layout, self.prices = lay_out(self.problem), exact_prices(self.problem.rows, **hard)
        empty = self.problem.nothing_mined()
        self.state = start_state(self.problem, self.layout, self.prices, empty)
        self.parts = self.layout, self.prices, self.state
        self.tolerance = 1e-11 * money_scale(self.problem)

    def draw(self):
        layout, block = self.layout, int(self.rng.integers(self.problem.n_blocks))
        first, last = (end(layout, self.state.period, block) for end in (earliest, latest))
        assignments = range(layout.first_assignment[first], layout.first_assignment[last + 1])
        return block, int(self.rng.choice([o for o in assignments if may_take(layout, block, o)]))

    def pools(self):
        return Pools.empty(self.layout, self.rng)

    def score(self, changes=()):
        schedule = self.state.schedule()
        for block, assignment in changes:
            schedule.assignment[block] = assignment
        return evaluate(self.mine, shares_of(self.problem, schedule))


@given(timed_mines, seeds)
def test_each_moves_predicted_gain_equals_the_evaluators(mine, seed):
    mover = Mover(mine, seed, hard=0.0)
    before = mover.score()
    for _ in range(15):
        change = mover.draw()
        gain = gain_of(*mover.parts, *change)
        move(*mover.parts, *change)
        after = mover.score()
        assert gain == pytest.approx(after.objective - before.objective, abs=mover.tolerance)
        assert not {"precedence", "destination"} & {
            violation.rule for violation in after.violations
        }
        before = after


@given(timed_mines, seeds)
def test_so_does_the_gain_of_two_blocks_moved_together(mine, seed):
    mover = Mover(mine, seed, hard=0.0)
    for _ in range(8):
        changes = dict([mover.draw(), mover.draw()]).items()
        gain = moves.move_together(*mover.parts, *np.array(list(changes)).T.copy(), 1e200)
        assert gain == pytest.approx(
            mover.score(changes).objective - mover.score().objective, abs=mover.tolerance
        )
        move(*mover.parts, *mover.draw())


@given(timed_mines, seeds)
def test_a_move_is_refused_exactly_when_it_breaks_a_hard_limit(mine, seed):
    mover = Mover(mine, seed)
    for _ in range(12):
        change = mover.draw()
        if mover.score().feasible:
            assert (gain_of(*mover.parts, *change) > VIOLATING) == mover.score([change]).feasible
        move(*mover.parts, *change)


@given(timed_mines, seeds)
def test_annealing_keeps_precedence_and_its_running_figures(mine, seed):
    mover = Mover(mine, seed, hard=0.0)
    pools = mover.pools()
    for _ in range(5):
        sweep(*mover.parts, pools, SweepSettings(money_scale(mover.problem), 0.0, swaps=0.5), 200)
        assert not {"precedence", "destination"} & {
            violation.rule for violation in mover.score().violations
        }
    fresh = start_state(mover.problem, mover.layout, mover.prices, mover.state.schedule())
    for name in ("period", "above", "below", "change", "staged"):
        assert np.array_equal(getattr(mover.state, name), getattr(fresh, name))
    assert (np.abs(mover.state.activity - fresh.activity) <= 1e-10 * mover.problem.row_unit).all()


@given(timed_mines, seeds)
def test_cold_annealing_never_loses_value(mine, seed):
    mover = Mover(mine, seed, hard=0.0)
    pools = mover.pools()
    values = []
    for _ in range(8):
        values.append(mover.score().objective)
        sweep(*mover.parts, pools, SweepSettings(1e-30, 0.0, swaps=0.8), 1)
    assert np.diff(values).min() >= -mover.tolerance


@pytest.mark.parametrize("name", FAMILIES)
def test_predicted_gains_hold_under_economics_that_vary(name):
    @settings(max_examples=6)
    @given(studies_for(name), seeds)
    def check(study, seed):
        formulation, rng = FORMULATIONS[name], np.random.default_rng(seed)
        mine = formulation.prepare(with_varying_economics(study, seed, name == "grade-stockpile"))
        lp = LpSolution.of(whole := formulation.arrays(mine), None)
        assume(not whole.overflow or (whole.overflow.holding >= 0).all())
        assume(not lp.whole)
        problem, layout, reduced = (
            lp.problem,
            lp.layout,
            Reduced(mine, whole, np.arange(mine.n_blocks)),
        )
        prices = exact_prices(problem.rows, 0.0)
        state = start_state(problem, layout, prices, problem.nothing_mined())
        before = evaluate(mine, reduced.shares(state.schedule()))
        for block in rng.integers(mine.n_blocks, size=12).tolist():
            first, last = (end(layout, state.period, block) for end in (earliest, latest))
            open_ = range(layout.first_assignment[first], layout.first_assignment[last + 1])
            taken = rng.choice([each for each in open_ if may_take(layout, block, each)], 1)
            gain = moves.move_together(layout, prices, state, np.array([block]), taken, -1e200)
            after = evaluate(mine, reduced.shares(state.schedule()))
            if not whole.overflow or (after.feasible and before.feasible):
                change = after.objective - before.objective
                assert gain == pytest.approx(change, abs=1e-7 * study_scale(study))
            before = after

    check()
