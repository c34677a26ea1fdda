import numpy as np

from mineopt.mine.blocks import numbered_labels


def test_equal_labels_get_one_number_whether_or_not_they_are_one_object():
    copy = "".join(["ox", "ide"])
    labels = np.array([["waste", "oxide"], [copy, "waste"], ["", copy]], dtype=object)
    for each in (labels, labels.T, labels.astype(str), labels[:0]):
        codes, distinct = numbered_labels(each)
        assert np.array_equal(distinct[codes], each)
        assert list(distinct) == list(dict.fromkeys(each.ravel()))
