import numpy as np
import pytest

import mineopt
from mineopt import InputError
from mineopt.datasets.catalogue import DATASETS


@pytest.mark.parametrize("name", DATASETS)
def test_every_dataset_comes_at_any_size(tmp_path, name):
    study = mineopt.read(mineopt.generate(name, tmp_path, shape=(6, 5, 4), scenarios=3))
    assert study.n_scenarios == 3
    for _, _, own in study.deposits:
        assert own.n_blocks == 120 or (name == "demo" and own.n_blocks > 60)  # it has hills
        assert [len(np.unique(own.blocks[axis])) for axis in "xyz"] == [6, 5, 4]
    assert study.settings.formulation


def test_limits_on_tonnes_scale_and_grades_do_not(tmp_path):
    iron = mineopt.read(mineopt.generate("tiny-iron", tmp_path / "a", shape=(4, 4, 2)))
    assert iron.settings.mining.tonnes.max == [18_000, 5_000, 2_000]
    assert iron.destinations["product1"].tonnes.penalty == 25
    assert iron.destinations["product1"].grades["Fe"].max == 59.2
    gold = mineopt.read(mineopt.generate("tiny-gold", tmp_path / "b", shape=(10, 3, 3)))
    assert gold.destinations["mill"].stockpile.capacity == 5000


def test_simulations_are_seeded_and_spatially_correlated(tmp_path):
    def grades(folder, seed):
        path = mineopt.generate(
            "gold-120k", tmp_path / folder, seed=seed, shape=(60, 30, 6), scenarios=2
        )
        return mineopt.read(path).grade("Au")

    first = grades("a", 1)
    assert np.array_equal(first, grades("b", 1))
    assert not np.array_equal(first, grades("c", 2))
    assert np.corrcoef(first[1:, 0], first[:-1, 0])[0, 1] > 0.5
    assert 0.3 < np.corrcoef(first.T)[0, 1] < 0.99


def test_other_files_are_never_replaced(tmp_path):
    before = mineopt.generate("tiny-gold", tmp_path).with_name("blocks.csv").read_bytes()
    with pytest.raises(InputError, match="would be lost"):
        mineopt.generate("tiny-gold", tmp_path, seed=1)
    assert (tmp_path / "blocks.csv").read_bytes() == before
