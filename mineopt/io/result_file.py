"""`result.nc`: a NetCDF-4 file, followed by a line with the checksum of all that precedes it.

HDF5 readers pass over that line. Results of earlier releases lack it, and lack the attribute
`checksums` too, which tells them from a file whose last bytes are lost.
"""

import hashlib
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mineopt.evaluation import Violation
from mineopt.io.migrations import from_version_1
from mineopt.results.result import GROUPS, Result, with_metadata
from mineopt.runtime.errors import InputError
from mineopt.runtime.versions import RESULT_VERSION, refuse_newer

MARK = b"\nmineopt sha256 "
LAST_LINE = len(MARK) + 64


class DamagedError(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path}: is not a whole mineopt result: it is damaged, truncated or changed. Solve "
            "again, or check the schedule.csv beside it"
        )


def write_netcdf(
    result: Result, files: Sequence[str], path: Path, checksums: Mapping[str, str]
) -> None:
    """Write a result, with the names and the checksums of the files that go with it."""
    apart = (*GROUPS, "warnings")
    record = {f.name: getattr(result, f.name) for f in fields(result) if f.name not in apart}
    attrs = {
        "result": json.dumps(record),
        "warnings": json.dumps(result.warnings),
        "files": " ".join(files),
    }
    write_groups(attrs, {name: getattr(result, name) for name in GROUPS}, path, checksums)


def write_groups(
    attrs: Mapping[str, str],
    groups: Mapping[str, xr.Dataset | None],
    path: Path,
    checksums: Mapping[str, str],
) -> None:
    """Put the file together in memory, since HDF5 does not recover from a full disk."""
    present = {name: _encode(group) for name, group in groups.items() if group is not None}
    ours = {"groups": " ".join(present), "checksums": json.dumps(dict(checksums))}
    file: Any = io.BytesIO()
    root = xr.Dataset(attrs={"format_version": RESULT_VERSION, **attrs, **ours})
    root.to_netcdf(file, engine="h5netcdf")
    for name, group in present.items():
        packed = {"zlib": True, "complevel": 1}
        large = (v for v in group.variables if group[v].size > 10_000 and group[v].dtype != object)
        encoding: dict[Any, Any] = dict.fromkeys(large, packed)
        group.to_netcdf(file, "a", group=name, engine="h5netcdf", encoding=encoding)
    path.write_bytes((data := file.getvalue()) + _last_line(data))


def read_groups(data: bytes, attrs: Mapping[Any, Any]) -> dict[str, xr.Dataset]:
    return {name: _decode(_group(data, name)) for name in attrs["groups"].split()}


def read_result(path: Path) -> Result:
    data, attrs = verified(path)
    if "bound" in attrs:
        raise InputError(f"{path}: holds a bound, and no schedule")
    with as_damage(path):
        record = json.loads(attrs["result"])
        groups = read_groups(data, attrs)
        record |= groups if attrs.get("format_version", 1) > 1 else from_version_1(groups)
        record["violations"] = tuple(Violation(*violation) for violation in record["violations"])
        record["warnings"] = tuple(json.loads(attrs.get("warnings", "[]")))
        return with_metadata(Result(**record))


def verified(path: Path) -> tuple[bytes, Mapping[Any, Any]]:
    """Return the file's bytes and its attributes, once its checksum and version have passed."""
    try:
        data = path.read_bytes()
    except OSError as error:
        cause = f"cannot be read: {error.strerror}" if path.exists() else "no such file"
        raise InputError(f"{path}: {cause}") from None
    whole = data[-LAST_LINE:] == _last_line(data[:-LAST_LINE])
    if not whole and data[-LAST_LINE:].startswith(MARK):  # HDF5 can hang on a damaged file
        raise DamagedError(path)
    with as_damage(path):
        attrs = _group(data, None).attrs
    if "groups" in attrs:
        refuse_newer(attrs.get("format_version", 1), path, RESULT_VERSION)
    if "groups" not in attrs or ("checksums" in attrs and not whole):
        raise DamagedError(path)
    return data, attrs


def _last_line(data: bytes) -> bytes:
    return MARK + hashlib.sha256(data).hexdigest().encode()


def _group(data: bytes, name: str | None) -> xr.Dataset:
    return xr.load_dataset(io.BytesIO(data), engine="h5netcdf", group=name)


@contextmanager
def as_damage(path: Path) -> Iterator[None]:
    """Turn the error that a damaged file without a checksum raises, of whatever kind, into ours."""
    try:
        yield
    except MemoryError:
        raise
    except Exception:
        raise DamagedError(path) from None


def _encode(dataset: xr.Dataset) -> xr.Dataset:
    """Store text as codes into a `labels` attribute, since NetCDF strings are slow and large."""
    dataset = dataset.copy()
    for name, variable in _but_the_indexes(dataset):
        if variable.dtype.kind in "OU":
            codes, labels = pd.factorize(variable.values.ravel())
            codes = codes.astype(np.int32).reshape(variable.shape)
            attrs = variable.attrs | {"labels": json.dumps(list(labels))}
            dataset[name] = variable.dims, codes, attrs
    return dataset


def _but_the_indexes(dataset: xr.Dataset) -> list[tuple[Any, xr.Variable]]:
    return [(name, each) for name, each in dataset.variables.items() if name not in dataset.dims]


def _decode(dataset: xr.Dataset) -> xr.Dataset:
    for name, variable in _but_the_indexes(dataset):
        if "labels" in variable.attrs:
            labels = np.array(json.loads(variable.attrs["labels"]), dtype=object)
            dataset[name] = (variable.dims, labels[variable.values])
    return dataset
