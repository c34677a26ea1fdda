import gzip
import re

import numpy as np
import pytest

import mineopt
from mineopt import InputError
from tests.support.files import BLOCKS, CPIT, PCPSP, PREC, write_minelib


def assert_same(first, second):
    assert first.values.tolist() == second.values.tolist()
    assert np.array_equal(first.precedence.arcs(), second.precedence.arcs())
    assert first.discount.tolist() == second.discount.tolist()
    for ours, theirs in zip(first.resources, second.resources, strict=True):
        assert all(np.array_equal(*pair) for pair in zip(ours, theirs, strict=True))


def test_every_kind_of_limit_is_read(tmp_path):
    mine = mineopt.read(write_minelib(tmp_path, "pcpsp"))
    (resource,) = mine.resources
    assert (resource.lower.tolist(), resource.upper.tolist()) == ([1, 1], [1, np.inf])
    assert resource.use[:2].tolist() == [[0, 0], [0, 1]]
    assert [part.tolist() for part in mine.general] == [[3], [1], [0], [0], [1], [-np.inf], [0]]
    assert mine.allowed[0].tolist() == [True, False]
    assert mine.discount == pytest.approx([1, 1 / 1.1])
    assert mine.blocks["z"].values.tolist() == [1, 1, 1, 0, 0]


def reordered(text):
    parts = re.split(r"(?m)^(?=[A-Z])", text.removesuffix("EOF\n"))
    return "".join(parts[::-1])


@pytest.mark.parametrize(
    "vary",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", " % note: 1\n\n"),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(" ", ":"),
        lambda text: text.replace("_", " "),
        lambda text: text.lower(),
        lambda text: text.replace(" ", ","),
        lambda text: text.replace(" ", ";").replace(".", ","),
        lambda text: "# a title\n" + text.replace(".", ","),
        lambda text: text.removesuffix("\nEOF\n"),
        lambda text: "\ufeff" + text,
        lambda text: reordered(text) if "EOF" in text else "".join(text.splitlines(True)[::-1]),
    ],
)
def test_files_as_they_are_found_read_the_same(tmp_path, vary):
    clean = mineopt.read(write_minelib(tmp_path))
    assert_same(mineopt.read(write_minelib(tmp_path, text=vary(CPIT), prec=vary(PREC))), clean)


def test_any_file_may_be_gzipped(tmp_path):
    clean = mineopt.read(write_minelib(tmp_path))
    for path in list(tmp_path.iterdir()):
        path.with_name(path.name + ".gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    packed = mineopt.read(tmp_path / "five.cpit.gz")
    assert_same(packed, clean)
    assert "x" in packed.blocks


def test_blocks_may_have_a_header_or_be_absent(tmp_path):
    assert "x" not in mineopt.read(write_minelib(tmp_path, blocks=None)).blocks
    assert mineopt.read(write_minelib(tmp_path, blocks="id x y z\n" + BLOCKS)).blocks["x"][2] == 2


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"prec": PREC.replace("0 0\n", "0 1 3\n")}, r"five.prec, line 4: .* cycle.*: 3, 0, 3"),
        ({"prec": PREC.replace("1 0\n", "1 1 1\n")}, r"line 2: .* cycle.*: 1, 1"),
        ({"prec": PREC.replace("4 1 2", "4 1 7")}, "five.prec, line 5: unknown block id 7"),
        (
            {"prec": PREC[:-9]},
            "line 4: announces 3 predecessors but lists 2; is the file truncated",
        ),
        ({"prec": PREC[:-6]}, "lists 4 of 5 blocks, and not block 4; is the file truncated"),
        ({"prec": ""}, "lists 0 of 5 blocks"),
        ({"prec": None}, "needs its predecessors beside it"),
        (
            {"text": CPIT.replace("3 11", "3 nan")},
            "five.cpit, line 11: 'nan' is not a finite number",
        ),
        (
            {"text": CPIT.replace("3 11", "3 1,5")},
            "line 11: a comma here may mark decimals or thousands",
        ),
        ({"text": CPIT.replace("3 11", "5 11")}, "line 11: unknown block id 5"),
        ({"text": CPIT.replace("3 11", "2 11")}, "line 11: repeats the block of line 10"),
        ({"text": CPIT.replace("4 0 1", "4 1 1")}, "line 21: unknown resource id 1"),
        ({"text": CPIT.replace("0 1 L 2", "0 2 L 2")}, "line 15: unknown period id 2"),
        ({"text": CPIT.replace("0 1 L 2", "0 1 X 2")}, "line 15: expected resource, period, then"),
        ({"text": CPIT.replace("0 1 L 2", "0 0 L 3")}, "line 15: this limit is given twice"),
        (
            {"text": CPIT.replace("NPERIODS", "NPERODS")},
            "line 4: unknown key 'NPERODS'; did you mean 'NPERIODS'",
        ),
        (
            {"text": CPIT.replace("NPERIODS: 2", "NPERIODS: 0")},
            "line 4: NPERIODS must be a whole number",
        ),
        ({"text": CPIT.replace("DISCOUNT_RATE: 0.1\n", "")}, "DISCOUNT_RATE is missing"),
        ({"text": PCPSP}, "line 2: TYPE is 'PCPSP', but the file is named .cpit"),
        ({"blocks": BLOCKS[:-16]}, "five.blocks: lists 4 of 5 blocks"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        mineopt.read(write_minelib(tmp_path, **files))


def test_a_file_cut_anywhere_before_its_coefficients_is_refused(tmp_path):
    for length in range(1, CPIT.index("0 0 1\n") + 4):
        with pytest.raises(InputError, match=r"five\.cpit"):
            mineopt.read(write_minelib(tmp_path, text=CPIT[:length]))


def test_a_file_cut_among_its_coefficients_is_told_from_one_without_eof(tmp_path, caplog):
    blocks = range(40)
    head = CPIT[: CPIT.index("0 -1")].replace("NBLOCKS: 5", "NBLOCKS: 40")
    head += "".join(f"{b} {1 - 2 * (b % 2)}\n" for b in blocks)
    head += CPIT[CPIT.index("RESOURCE_CONSTRAINT_LIMITS") : CPIT.index("0 0 1\n")]
    beside = {"prec": "".join(f"{b} 0\n" for b in blocks), "blocks": None}
    ore = [f"{b} 0 1\n" for b in blocks[::2]]
    assert mineopt.read(write_minelib(tmp_path, text=head + "".join(ore), **beside)).n_blocks == 40
    assert "has no EOF line" in caplog.text
    with pytest.raises(InputError, match="stop at block 28 of 40; is the file truncated"):
        mineopt.read(write_minelib(tmp_path, text=head + "".join(ore[:15]), **beside))


def test_a_truncated_gzip_file_is_named(tmp_path):
    path = write_minelib(tmp_path)
    path.write_bytes(gzip.compress(CPIT.encode())[:-20])
    with pytest.raises(InputError, match="the gzip file is truncated"):
        mineopt.read(path)


def check(tmp_path, kind, solution):
    (tmp_path / "plan.sol").write_text(solution)
    return mineopt.check(write_minelib(tmp_path, kind), tmp_path / "plan.sol")


def test_a_solution_is_scored_with_the_first_period_undiscounted(tmp_path):
    evaluation = check(tmp_path, "cpit", "0 0 0 1\n2 0 0 1.000000\n1 0 1 1\n3 0 1 1\n")
    assert evaluation.feasible
    assert evaluation.objective == pytest.approx(1 + 10 / 1.1)
    assert check(tmp_path, "upit", "0\n1\n2\n3\n").objective == 11


def test_minimums_and_general_constraints_are_checked(tmp_path):
    evaluation = check(tmp_path, "pcpsp", "0 0 0 1\n1 0 0 1\n2 0 0 1\n3 1 0 1\n")
    assert [violation.message for violation in evaluation.violations] == [
        "resource 0.min: 0 is below the minimum of 1 in period 2",
        "general constraint 0.max: 1 is above the maximum of 0",
    ]


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ("0 0 0 1\n9 0 0 1\n", "plan.sol, line 2: unknown block id 9"),
        ("0 0 2 1\n", "unknown period id 2"),
        ("0 0 0 1\n1 0", "line 2: expected 4 fields"),
        ("0\n1\n", "this is a pit"),
    ],
)
def test_a_fault_in_a_solution_is_named(tmp_path, solution, message):
    with pytest.raises(InputError, match=message):
        check(tmp_path, "cpit", solution)
