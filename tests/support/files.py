"""Small input files."""

import re
import shutil
from pathlib import Path

from mineopt.datasets.catalogue import dataset_files

FAULTS = Path(__file__).parents[1] / "faults"
"""Small inputs of the kinds that are easy to get wrong."""

# Three blocks over a rich one, and a poor block to the side.
PREC = "0 0\n1 0\n2 0\n3 3 0 1 2\n4 1 2\n"
BLOCKS = "0 0 0 1 waste\n1 1 0 1 waste\n2 2 0 1 ore\n3 1 0 0 ore\n4 2 0 0 waste\n"
UPIT = """NAME: five
TYPE: UPIT
NBLOCKS: 5
OBJECTIVE_FUNCTION:
0 -1
1 -1
2 2
3 11
4 -3
EOF
"""
CPIT = """NAME: five
TYPE: CPIT
NBLOCKS: 5
NPERIODS: 2
NRESOURCE_SIDE_CONSTRAINTS: 1
DISCOUNT_RATE: 0.1
OBJECTIVE_FUNCTION:
0 -1
1 -1
2 2
3 11
4 -3
RESOURCE_CONSTRAINT_LIMITS:
0 0 L 2
0 1 L 2
RESOURCE_CONSTRAINT_COEFFICIENTS:
0 0 1
1 0 1
2 0 1
3 0 1
4 0 1
EOF
"""
PCPSP = """NAME: five
TYPE: PCPSP
NBLOCKS: 5
NPERIODS: 2
NDESTINATIONS: 2
NRESOURCE_SIDE_CONSTRAINTS: 1
NGENERAL_SIDE_CONSTRAINTS: 1
DISCOUNT_RATE: 0.1
OBJECTIVE_FUNCTION:
0 -1 -5.4e19
1 -1 -4
2 -1 2
3 -1 11
4 -1 -3
RESOURCE_CONSTRAINT_LIMITS:
0 0 I 1 1
0 1 G 1
RESOURCE_CONSTRAINT_COEFFICIENTS:
1 1 0 1
2 1 0 1
3 1 0 1
4 1 0 1
GENERAL_CONSTRAINT_COEFFICIENTS:
3 1 0 0 1
GENERAL_CONSTRAINT_LIMITS:
0 L 0
EOF
"""


def write_minelib(folder, kind="cpit", text=None, prec=PREC, blocks=BLOCKS):
    path = folder / f"five.{kind}"
    path.write_text(text or {"upit": UPIT, "cpit": CPIT, "pcpsp": PCPSP}[kind], newline="")
    for suffix, contents in ((".prec", prec), (".blocks", blocks)):
        if contents is not None:
            path.with_suffix(suffix).write_text(contents, newline="")
    return path


def write_dataset(name, folder):
    if not (folder / "study.toml").exists():
        folder.mkdir(exist_ok=True)
        for file, contents in dataset_files(name).items():
            (folder / file).write_bytes(contents)
    return folder / "study.toml"


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")
    return path


def fill_in(study, **values):
    """Complete a starter study: by the last word of each key, or else with a plain figure."""
    usual = {
        "periods": 2,
        "discount_rate": 0.1,
        "angle": 45,
        "unit": '"%"',
        "per": '"t"',
        "price": 9000,
    }
    usual |= {"max": 1e6, "tonnes": 1000, "size": [10, 10, 10], "cost": 2, "holes": '"air"'}

    def figure(line):
        return f"{line[1]} = {(usual | values).get(line[1].rpartition('.')[2], 0.9)}"

    study.write_text(
        re.sub(r'(?m)^([^#\n].*?) = "FILL IN"', figure, study.read_text("utf-8")), "utf-8"
    )
    return study


def copy_of(name, folder):
    """Copies a folder of `FAULTS`, so that a test may change it, and gives the copy."""
    return Path(shutil.copytree(FAULTS / name, folder / name))
