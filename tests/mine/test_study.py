import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mineopt import InputError, Study
from tests.support.mines import column_study

BARE = {"slope": {"pattern": "1:5"}, "blocks": {"value": "v"}}


def bare(table, **blocks):
    return Study(pd.DataFrame(table), BARE, blocks={"value": "v", **blocks})


def test_the_block_model_is_labelled():
    blocks = column_study().blocks
    assert blocks["grade"].dims == ("block", "scenario", "element")
    assert blocks["grade"].sel(block=1, scenario=2, element="Au") == 2
    assert blocks["tonnes"].sel(block=1, scenario=2) == 200


def test_the_block_model_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        column_study().blocks["grade"].values[0] = 9


def test_block_values_are_means_over_scenarios():
    # 100 t at 2 g/t: 100 g recovered at 10, less 200 to process and 100 to mine.
    assert column_study().values.tolist() == [[-100, 700], [-200, 2400]]


@pytest.mark.parametrize(
    ("unit", "per", "metal"),
    [
        ("%", "t", 2),
        ("%", "lb", 2e6 / 453.59237),
        ("ppm", "kg", 0.2),
        ("g/t", "oz", 200 / 31.1034768),
        ("oz/t", "oz", 200),
    ],
)
def test_units_convert(unit, per, metal):
    study = column_study(elements__Au__unit=unit, elements__Au__per=per)
    assert study.values[0, 1] == pytest.approx(metal * 0.5 * 10 - 300)


def test_a_fraction_converts():
    table = pd.DataFrame({"x": [0], "y": 0, "z": 0, "tonnes": 100, "Cu": 0.02})
    study = Study(
        table,
        slope={"pattern": "1:5"},
        elements={"Cu": {"unit": "fraction", "price": 10, "per": "t"}},
        destinations={"mill": {"recovery": {"Cu": 0.5}}},
    )
    assert study.values[0, 0] == pytest.approx(2 * 0.5 * 10)


def test_density_gives_tonnes():
    study = column_study(blocks={"density": 2.5, "size": [2, 2, 1]})
    assert (study.tonnes == 10).all()


def test_fixed_destinations_leave_the_most_valuable():
    assert column_study(fixed_destinations=True).allowed.tolist() == [[False, True]] * 2


def test_a_dataset_gives_the_same_study():
    original = column_study()
    keys = original.settings.model_dump(exclude_unset=True)
    del keys["elements"]["Au"]["grade"]
    again = Study(original.blocks, keys)
    xr.testing.assert_equal(again.blocks, original.blocks)
    assert again.precedence.n_arcs == 1


def test_z_down_turns_the_slopes_over():
    table = {"x": 0, "y": 0, "z": [0, 1], "v": 1}
    assert np.array(bare(table).precedence.arcs()).ravel().tolist() == [0, 1]
    assert np.array(bare(table, z_down=True).precedence.arcs()).ravel().tolist() == [1, 0]


def test_stacked_realisations_of_a_bare_grid_are_scenarios():
    study = bare({"v": [1, 2, 3, 6]}, shape=[1, 1, 2])
    assert (study.n_blocks, study.n_scenarios) == (2, 2)
    assert study.values.ravel().tolist() == [2, 4]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"perods": 2}, "perods: unknown key; did you mean 'periods'"),
        ({"mining__tonnes": {"mx": 1}}, "mining.tonnes.mx: unknown key; did you mean 'max'"),
        ({"destinations__mill__grades": {"Au": {"min": 1, "penlty": 1}}}, "did you mean 'penalty'"),
        ({"destinations__mill__recovery": {"Aus": 1}}, "no such element; did you mean 'Au'"),
        (
            {"destinations__mill__recovery": {"Au": 90}},
            "recovery.Au: must be less than or equal to 1",
        ),
        ({"mining__tonnes": {"max": [1, 2, 3]}}, "has 3 numbers, but 'periods' is 2"),
        ({"mining__tonnes": {"max": "lots"}}, "mining.tonnes.max: must be a finite number"),
        ({"mining__tonnes": {"max": 1, "penalty_under": 1}}, "'penalty_under' needs a 'min'"),
        ({"mining__tonnes": {"min": 2, "max": 1, "penalty": 1}}, "'min' is above 'max'"),
        ({"mining__tonnes": 5}, "mining.tonnes: must be a table of keys"),
        ({"mining__cost": float("nan")}, "mining.cost: must be a finite number"),
        ({"periods": True}, "periods: must be a finite number"),
        ({"slope": {"pattern": "1:5", "angle": 45}}, "exactly one of"),
        ({"elements__Au__per": None}, "needs the grade's 'unit' and the metal's 'per'"),
        ({"destinations__mill__accepts": ["ore"]}, "needs the column 'blocks.material'"),
        ({"blocks__value": "tonnes"}, "blocks.value: a ready value leaves no choice"),
        ({"blocks__tonnes": "tones"}, "no column 'tones' for blocks.tonnes; did you mean 'tonnes'"),
        ({"elements__Ag": {"grade": "ag_{s}"}}, "no column 'ag_1' for elements.Ag.grade"),
    ],
)
def test_a_wrong_key_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        column_study(**changes)


def test_all_wrong_keys_come_in_one_message():
    with pytest.raises(InputError, match=r"(?s)2 keys are wrong.*periods.*nme"):
        column_study(periods=0, nme="x")


@pytest.mark.parametrize(
    ("x", "size", "message"),
    [
        ([0, 10, 20, 34], [10, 10, 10], "row 3: x = 34 is not on a grid"),
        ([0, 10, 20, 10], [10, 10, 10], "row 3: is the same block as row 1"),
        ([0, 10, 20, 1e13], [10, 10, 10], "row 3: x = 1e\\+13 stretches the grid"),
        ([0, 10, 20, 30], [5, 10, 10], "they stand 10 apart, not 5"),
    ],
)
def test_blocks_that_do_not_fit_the_grid_are_named(x, size, message):
    with pytest.raises(InputError, match=message):
        bare({"x": x, "y": 0, "z": 0, "v": 1}, size=size)
