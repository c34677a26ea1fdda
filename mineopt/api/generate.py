"""`mineopt.generate`."""

import os
from collections.abc import Sequence
from pathlib import Path

from mineopt.datasets.catalogue import DATASETS, dataset_files
from mineopt.io.writing import prepare_folder, write_together, writes
from mineopt.runtime.errors import InputError, check_choice, check_count

MOST_GRADES = 100_000_000


def generate(
    name: str,
    folder: str | os.PathLike[str],
    *,
    seed: int = 0,
    shape: Sequence[int] | None = None,
    scenarios: int | None = None,
    skip: int = 0,
) -> Path:
    """Write a synthetic deposit with its study. Files that differ from these are never replaced.

    Parameters
    ----------
    name
        One of the datasets that `mineopt info` lists.
    seed
        Another seed gives another deposit of the same kind.
    shape
        Each deposit's cells along x, y and z. The study's limits on tonnes scale with their number.
    scenarios
        How many simulations to draw.
    skip
        How many to pass over first. This gives further simulations of the same deposit.

    Returns
    -------
    Path
        That of the `study.toml`, for `read` or `solve`.

    Examples
    --------
    >>> mineopt.generate("tiny-gold", "gold").as_posix()
    'gold/study.toml'
    """
    check_choice("dataset", name, DATASETS)
    check_count("the seed", seed, 0)
    check_count("skip", skip, 0)
    if scenarios is not None:
        check_count("scenarios", scenarios, 1)
    if shape is not None:
        if len(shape) != 3:
            raise InputError(f"the shape needs the cells along x, y and z, not {list(shape)}")
        for cells in shape:
            check_count("each of the shape's three numbers", cells, 2)
    dataset = DATASETS[name].resized(shape, scenarios, skip)
    if dataset.n_blocks * (dataset.scenarios + skip) > MOST_GRADES:
        raise InputError(f"blocks x scenarios may be at most {MOST_GRADES:,}")

    folder = Path(folder)
    prepare_folder(folder)
    files = {folder / file: data for file, data in dataset_files(name, seed, dataset).items()}
    for path, contents in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == contents):
            raise InputError(
                f"{path}: differs from the {name} dataset's own file, and would be lost; choose "
                "another --out, or use `mineopt solve` on the study that is there"
            )
    write_together({path: writes(data) for path, data in files.items() if not path.exists()})
    return folder / "study.toml"
