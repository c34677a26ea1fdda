"""Each way of saving a table gives the clean file's study, or a message that says what to do."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mineopt
from mineopt import InputError
from mineopt.io import files

CLEAN = """x,y,z,tonnes,au_1,au_2,rock
1005,5,15,2700,0.5,0.125,minéral
1015,5,15,12700.5,1.25,0.375,waste
1005,5,5,2700,2.5,1.125,minéral
1015,5,5,2700,0,3.875,waste
"""
STUDY = """periods = 1
slope.pattern = "1:5"
blocks = { file = "b.csv", material = "rock" }
elements.Au = { grade = "au_{s}", unit = "g/t", price = 60, per = "g" }
destinations.waste = {}
destinations.mill = { cost = 9, recovery.Au = 0.9, accepts = ["minéral"] }
"""
HEADER, _, ROWS = CLEAN.partition("\n")
SEMICOLONS = CLEAN.replace(",", ";")
COMMAS = SEMICOLONS.replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(contents, name="b.csv", study=STUDY, **keys):
        if callable(contents):
            contents(tmp_path / name)
        elif contents is not None:
            (tmp_path / name).write_bytes(
                contents if isinstance(contents, bytes) else contents.encode()
            )
        (tmp_path / "s.toml").write_bytes(study if isinstance(study, bytes) else study.encode())
        overrides = {f"blocks.{key}": value for key, value in keys.items()}
        return mineopt.read(tmp_path / "s.toml", {"blocks.file": name} | overrides)

    return read


def table():
    return pd.DataFrame([row.split(",") for row in ROWS.split()], columns=HEADER.split(",")).astype(
        dict.fromkeys(HEADER.split(",")[:-1], float)
    )


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


SAVED = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "utf-16, little end first, without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 with ctrl-z": (CLEAN + "\x1a").encode("utf-16"),
    "padded with zeros": CLEAN.encode("cp1252") + bytes(301),
    "code fence": f"```csv\n{CLEAN}```\n",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "ctrl-z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons": SEMICOLONS,
    "pipes": CLEAN.replace(",", "|"),
    "aligned by spaces": each_line(
        CLEAN, lambda line: "".join(f"{c:>10}" for c in line.split(","))
    ),
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal commas": COMMAS,
    "decimal commas and tabs": COMMAS.replace(";", "\t"),
    "decimal commas and spaces": COMMAS.replace(";", " "),
    "decimal commas in quotes": each_line(
        COMMAS, lambda line: '"' + line.replace(";", '","') + '"'
    ),
    "thousands by commas": CLEAN.replace("2700,", '"2,700",').replace("12700.5", '"12,700.5"'),
    "thousands by points": COMMAS.replace("2700", "2.700").replace("\n10", "\n1.0"),
    "thousands by spaces": COMMAS.replace("2700", "2\u00a0700"),
    "thousands by apostrophes": SEMICOLONS.replace("2700", "2'700"),
    "fortran exponents": CLEAN.replace("1.25", "0.125D+01"),
    "title": "Block model, final, 2026\nExported 12 March\n\n" + CLEAN,
    "padded title": "Block model;;;;;;\n;;;;;;\n" + COMMAS,
    "comments": "# made by hand\n"
    + CLEAN.replace("\n1005,5,5", "\n# lower bench, 2 rows\n1005,5,5"),
    "commented header": "# " + CLEAN,
    "units": f"{HEADER}\nm,m,m,t,g/t,g/t,\n{ROWS}",
    "units above": f"(m),(m),(m),(t),(g/t),(g/t),(-)\n{CLEAN}",
    "units in names": "x (m),y (m),z (m),Tonnes [t],Au_1 (g/t),Au_2 (g/t),Rock\n" + ROWS,
    "empty rows": CLEAN.replace("\n1015", "\n,,,,,,\n \n\n1015") + ",,,,,,\n\n",
    "trailing delimiters": HEADER + "\n" + each_line(ROWS, lambda line: line + ","),
    "empty columns": each_line(CLEAN, lambda line: f",{line},,"),
    "case and spaces": " X , Y , Z ,TONNES, AU 1,Au_2 , Rock\n" + ROWS.replace(",", " , "),
    "labels in another case": CLEAN.replace("minéral", "MINÉRAL"),
    "header again": CLEAN.replace("\n1005,5,5", f"\n{HEADER}\n1005,5,5"),
    "footer": CLEAN + "Total,,,20800.5,,,\nEnd of report\n",
    "gslib": "A title\n7\n" + HEADER.replace(",", "\n") + "\n" + ROWS.replace(",", "  "),
}


@pytest.mark.parametrize("kind", SAVED)
def test_each_way_of_saving_gives_the_clean_study(read, kind):
    xr.testing.assert_equal(read(SAVED[kind]).blocks, read(CLEAN).blocks)


def test_a_workbook_is_read_under_its_title(read):
    def write(path):
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"Notes": ["by hand"]}).to_excel(book, sheet_name="Notes", index=False)
            table().to_excel(book, sheet_name="Model", index=False, startrow=2, startcol=1)

    xr.testing.assert_equal(read(write, "b.xlsx").blocks, read(CLEAN).blocks)
    with pytest.raises(InputError, match="no sheet 'Modl'; did you mean 'Model'"):
        read(write, "b.xlsx", sheet="Modl")


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize("dims", [["block"], ["z", "y", "x"]])
def test_netcdf_may_be_over_blocks_or_over_a_grid(read, dims, engine):
    rows = table().rename_axis("block")
    dataset = (rows if dims == ["block"] else rows.set_index(dims)).to_xarray()
    found = read(lambda path: dataset.to_netcdf(path, engine=engine), "b.nc").blocks
    order = found.sortby(["x", "z"]).drop_vars("block")
    xr.testing.assert_equal(order, read(CLEAN).blocks.sortby(["x", "z"]).drop_vars("block"))


def test_scenarios_may_be_rows_or_stacked(read):
    long = pd.wide_to_long(table().reset_index(), "au", "index", "Sim", sep="_").reset_index()
    study, clean = STUDY.replace("au_{s}", "au"), read(CLEAN).blocks
    stacked = long.to_csv(index=False)
    shuffled = long.iloc[[7, 0, 5, 1, 2, 4, 3, 6]].to_csv(index=False)
    xr.testing.assert_equal(read(stacked, study=study, stacked=True).blocks, clean)
    xr.testing.assert_equal(read(shuffled, study=study, scenario="sim").blocks, clean)
    with pytest.raises(InputError, match=r"each block comes 2 times.*blocks\.scenario"):
        read(stacked, study=study)


def test_a_gslib_file_defines_its_own_grid(read):
    text = "values\n1 2 1 2 105 5 2.5 10 10 5 2\nv\n" + "1\n-2\n3\n4\n" * 2
    study = read(text, "b.out", 'slope.angle = 45\nblocks.value = "v"')
    assert (study.n_blocks, study.n_scenarios) == (4, 2)
    assert study.blocks["x"].values.tolist() == [105, 115] * 2
    assert study.blocks["z"].values.tolist() == [2.5, 2.5, 7.5, 7.5]


@pytest.mark.parametrize(
    ("written", "mark", "tonnes"), [("2.700", ",", 2700), ("2,700", ",", 2.7), ("2,700", ".", 2700)]
)
def test_an_ambiguous_number_needs_the_key(read, written, mark, tonnes):
    text = f"x;y;z;tonnes;au_1;rock\n0;0;0;{written};1;minéral\n"
    with pytest.raises(
        InputError, match=rf"line 2: '{written}' in column 'tonnes'.*blocks\.decimal"
    ):
        read(text)
    assert read(text, decimal=mark).tonnes.item() == tonnes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS, "has no header; name its 7 columns in blocks.columns"),
        (COMMAS.replace("1,25", "1.25"), "'au_1' has both decimal points and decimal commas"),
        (CLEAN.replace("12700.5", "12,700.5"), "line 3: has 8 fields.*needs quotes"),
        (
            "Title\n\n" + CLEAN.replace("\n1005,5,5,2700,2.5", "\n# note\n1005,5,5,2700,x"),
            "line 7: column 'au_1' holds 'x'",
        ),
        (CLEAN.replace("\n1005,5,15", "\n#DIV/0!,5,15"), "line 2: column 'x' holds '#DIV/0!'"),
        (CLEAN.replace("\n1015,5,5", "\n#REF!,5,5"), "line 5: column 'x' holds '#REF!'"),
        (
            CLEAN.replace("2700,0.5,0.125", "2700,NA,NA"),
            'line 2.*put "NA" in the list blocks.missing',
        ),
        (CLEAN.replace("1.25", "-99"), "line 3.*put -99 in the list blocks.missing"),
        (CLEAN.replace("minéral", "руда").encode("cp1251") + b"\x90", "blocks.encoding"),
        (CLEAN.encode().replace(b"\xc3\xa9", b"\xe9", 1), "mixes UTF-8 and Windows-1252"),
    ],
)
def test_what_cannot_be_settled_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("code", [-99, "", "n/a", 1e21])
def test_a_block_with_no_grade_is_waste(read, code, caplog):
    study = read(CLEAN.replace("2.5", str(code)), missing=[code])
    assert study.grade("Au")[2].tolist() == [0, 1.125]
    assert study.allowed[:, 1].tolist() == [True, False, False, False]
    assert "1 blocks lack a grade" in caplog.text


def test_metal_content_may_stand_for_a_grade(read):
    rows = table().eval("m_1 = au_1 * tonnes").eval("m_2 = au_2 * tonnes").to_csv(index=False)
    study = read(rows, study=STUDY.replace('grade = "au_{s}"', 'content = "m_{s}"'))
    assert np.allclose(study.grade("Au"), read(CLEAN).grade("Au"))


@pytest.mark.parametrize("text", ["v\n1\n", "x,rock\n1,\U0001d510"])
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_without_a_mark_is_read_even_from_one_row(tmp_path, text, encoding):
    (path := tmp_path / "blocks.csv").write_bytes(text.encode(encoding))
    assert files.read_text(path) == text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_may_have_any_encoding_and_case(read, encoding):
    shouted = re.sub(r"periods|slope|blocks|unit|g/t|recovery\.Au", lambda m: m[0].upper(), STUDY)
    assert read(CLEAN, study=shouted.encode(encoding)).settings == read(CLEAN).settings


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("discount_rate = 0,1", "1234.5"),
        ("discount_rate = 10%", "as 0.10"),
        ("name = \u201ca\u201d", "straight"),
        ('name = "c:\\pit"', "single quotes"),
    ],
)
def test_a_slip_in_a_study_file_gets_advice(read, line, advice):
    with pytest.raises(InputError, match=f"line 1.*{advice}"):
        read(CLEAN, study=f"{line}\n{STUDY}")


def test_a_schedule_may_be_saved_by_a_spreadsheet(read, tmp_path):
    study, path = read(CLEAN), tmp_path / "plan.csv"
    path.write_text("block,period,destination\n0,1,mill\n1,1,waste\n2,,\n")
    clean = mineopt.check(study, path).objective
    path.write_text(
        "Plan;;\n Block ;PERIOD;Destination\n0;1,0;Mill \n;;\n1;1,0;WASTE\n2; ;\n", "utf-16"
    )
    assert mineopt.check(study, path).objective == clean > 0


def test_past_a_ceiling_the_refusal_names_it(read, monkeypatch):
    with pytest.raises(InputError, match="has 99,999,999 scenarios, and the limit is 2,000"):
        read(CLEAN.replace("au_2", "au_99999999"))
    with pytest.raises(InputError, match=r"blocks\.shape: has 1,000,000,000,000 blocks"):
        read(CLEAN, shape=[10_000] * 3)
    monkeypatch.setattr(files, "AT_ONCE", 64)
    assert read(SAVED["gzip"]).n_blocks == 4
    monkeypatch.setattr(files, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more than the limit of 10,000 bytes"):
        read(gzip.compress(CLEAN.encode() * 100))
