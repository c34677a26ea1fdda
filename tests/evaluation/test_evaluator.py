import numpy as np
import pytest

from mineopt.evaluation import evaluate
from mineopt.mine.shares import Shares
from tests.support.mines import column_study

WASTE, MILL = 0, 1


def score(periods, destinations=(MILL, MILL), **changes):
    return evaluate(
        column_study(**changes), Shares.whole(np.array(periods), np.array(destinations))
    )


def messages(evaluation):
    return [violation.message for violation in evaluation.violations]


def test_a_study_discounts_from_the_first_period():
    evaluation = score([0, 1])
    assert evaluation.feasible
    assert evaluation.objective == pytest.approx(700 / 1.25 + 2400 / 1.25**2)


def test_production_is_by_period_destination_scenario_and_element():
    mill = score([0, 0]).production.sel(period=1, destination="mill", scenario=1, element="Au")
    assert (mill["tonnes"], mill["grade"], mill["metal"], mill["cash"]) == (300, 3, 450, 3600)


def test_a_tonnage_miss_is_priced_per_tonne_at_the_risk_rate():
    limit = {"min": 150, "max": 180, "penalty_under": 2, "penalty_over": 3}
    evaluation = score([0, 1], destinations__mill__tonnes=limit, risk_discount_rate=1)
    assert evaluation.feasible
    assert evaluation.penalty == pytest.approx(50 * 2 / 2 + 20 * 3 / 4)
    assert evaluation.objective == evaluation.npv - evaluation.penalty


def test_a_grade_miss_is_tonnes_times_grade_averaged_over_scenarios():
    evaluation = score([0, -1], destinations__mill__grades={"Au": {"min": 2.5, "penalty": 4}})
    assert evaluation.penalty == pytest.approx(100 * 1.5 * 4 / 2 / 1.25)


def test_a_hard_limit_must_hold_in_every_scenario():
    evaluation = score([0, -1], destinations__mill__grades={"Au": {"min": 1.5}})
    assert messages(evaluation) == [
        "destinations.mill.grades.Au.min: 1 is below the minimum of 1.5 in period 1, "
        "scenario 1 (the worst of 1 that fail)"
    ]


def test_refining_limits_recovered_metal():
    assert score([0, 0], elements__Au__refining={"max": 450}).feasible
    assert not score([0, 0], elements__Au__refining={"max": 449.999}).feasible


def test_whole_blocks_get_no_allowance_for_rounding():
    assert score([0, 0], mining__tonnes={"max": 300}).feasible
    assert not score([0, 0], mining__tonnes={"max": 299.9999}).feasible


@pytest.mark.parametrize(("periods", "then"), [([1, 0], "in period 2"), ([-1, 0], "never")])
def test_a_block_before_its_predecessor_is_a_violation(periods, then):
    assert messages(score(periods)) == [
        f"precedence: block 1 is mined in period 1, its predecessor 0 {then}"
    ]


def test_a_barred_destination_is_a_violation():
    evaluation = score([0, 0], (WASTE, MILL), fixed_destinations=True)
    assert messages(evaluation) == ["destination: block 0 may not go to destination 'waste'"]


def split(periods, fractions, **keys):
    parts = [0, 0], periods, [WASTE, MILL], fractions
    return evaluate(column_study(**keys), Shares(*map(np.array, parts), np.array(parts[1])))


def test_a_block_may_be_split_between_destinations_if_the_study_says_so():
    assert "needs split_blocks" in messages(split([0, 0], [0.25, 0.75]))[0]
    evaluation = split([0, 0], [0.25, 0.75], split_blocks=True)
    assert evaluation.feasible
    assert evaluation.npv == pytest.approx((-25 + 525) / 1.25)


def test_a_block_may_not_be_mined_in_part_or_over_two_periods():
    assert messages(split([0, 0], [0.25, 0.25])) == [
        "whole block: block 0 is mined 0.5 times, not once"
    ]
    assert messages(split([0, 1], [0.5, 0.5])) == [
        "whole block: block 0 is mined in periods 1 and 2"
    ]
