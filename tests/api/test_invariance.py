"""Changes to a study that must change no optimum: units, barred destinations, the rows' order."""

import math

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import mineopt
from mineopt import InfeasibleError, Study
from tests.support.mines import formulated, seeds, studies, study_scale

cases = st.one_of(formulated, st.tuples(studies(), st.just("multi-element")))
factors = st.one_of(st.sampled_from([1e-6, 1e9]), st.floats(-6, 9).map(lambda power: 10**power))
PER_TONNE = ("cost", "selling_cost", "reclaim_cost", "price", "penalty")


def optima(study, formulation, backend):
    """The LP's by BZ and directly, then the best schedule's by the MIP and by auto."""

    def relaxed(method):
        found = mineopt.bound(study, formulation, method=method, backend=backend, gap=1e-8)
        assert found.status == "optimal"
        return found.bound

    def whole(method):
        found = mineopt.solve(study, formulation, method=method, backend=backend, gap=1e-8)
        assert (found.status, found.feasible) == ("optimal", True)
        return found.objective

    def unless_infeasible(solve, method):
        try:
            return solve(method)
        except InfeasibleError:
            return -math.inf

    steps = ((relaxed, "bz"), (relaxed, "lp"), (whole, "mip"), (whole, "auto"))
    return np.array([unless_infeasible(*step) for step in steps])


def keys_of(study):
    return study.settings.model_dump(exclude_unset=True)


def in_other_units(study, money, mass):
    def scaled(keys, grade=False):
        for name, value in keys.items():
            if isinstance(value, dict):
                yield name, dict(scaled(value, grade or name == "grades"))
            elif name in PER_TONNE:
                yield name, value * money / mass
            elif name in ("min", "max", "capacity", "initial") and not grade:
                yield name, (np.array(value) * mass).tolist()
            else:
                yield name, value

    table = study.data.copy()
    tonnes = [name for name in table if name.startswith("t_")]
    table[tonnes] = table[tonnes] * mass
    return Study(table, dict(scaled(keys_of(study))))


def assert_alike(case, other, backend, money=1.0):
    study, formulation = case
    expected = optima(study, formulation, "highs")[[1, 1, 2, 2]]
    found = optima(other, formulation, backend) / money
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-7 * study_scale(study))


def currency(data, case, backend):
    money = data.draw(factors)
    assert_alike(case, in_other_units(case[0], money, 1.0), backend, money)


def mass(data, case, backend):
    assert_alike(case, in_other_units(case[0], 1.0, data.draw(factors)), backend)


def barred_destination(data, case, backend):
    keys, table = keys_of(case[0]), case[0].data.copy()
    size = 10 ** data.draw(st.one_of(st.sampled_from([9, 20, 30]), st.floats(2, 30)))
    table["barred"] = -size * table["t_1"]
    dear = data.draw(st.sampled_from([{"cost": size}, {"value": "barred"}]))
    places = list(keys["destinations"].items())
    places.insert(data.draw(st.integers(0, len(places))), ("dear", dear))
    assert_alike(case, Study(table, keys | {"destinations": dict(places)}), backend)


def order_of_rows(data, case, backend):
    table = case[0].data.sample(frac=1, random_state=data.draw(seeds))
    assert_alike(case, Study(table, keys_of(case[0])), backend)


@pytest.mark.slow
@pytest.mark.parametrize("change", [currency, mass, barred_destination, order_of_rows])
def test_the_optimum_and_the_lp_stay_as_they_were(backend_name, change):
    @seed(sum(backend_name.encode()))  # each backend gets other studies
    @settings(max_examples=12)
    @given(st.data(), cases)
    def check(data, case):
        change(data, case, backend_name)

    check()
