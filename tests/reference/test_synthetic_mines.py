"""The project's datasets against LP values that a separate implementation computed."""

import pytest

import mineopt

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "formulation", "value"),
    [
        ("iron-5k", "multi-element", 477_462_400),
        ("iron-5k", "stockpile", 477_634_400),
        ("iron-33k", "stockpile", 427_143_750),
        ("copper-22k", "multi-element", 127_879_280),
        ("copper-22k", "stockpile", 130_319_220),
        ("complex-2k", "smsc", 128_993_653),
    ],
)
def test_lp_bounds(dataset, name, formulation, value):
    assert mineopt.bound(dataset(name), formulation).bound == pytest.approx(value, rel=2e-6)


def test_iron_5k_is_scheduled_within_one_percent(dataset):
    result = mineopt.solve(dataset("iron-5k"), "multi-element", gap=0.01, threads=2)
    assert result.feasible
    assert result.objective >= 0.99 * 477_462_400


def test_complex_2k_is_scheduled_within_two_percent(dataset):
    result = mineopt.solve(dataset("complex-2k"), gap=0.02)
    assert result.feasible
    assert result.objective >= 0.98 * 128_993_653
