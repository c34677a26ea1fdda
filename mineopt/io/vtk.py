"""Blocks as a VTK unstructured grid, for ParaView."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np

from mineopt.mine.geometry.lattice import Grid
from mineopt.runtime.arrays import Ints

HEXAHEDRON = 12
CORNERS = np.array(
    [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
)


def write_vtu(
    path: Path, deposits: Sequence[tuple[Grid, Ints]], arrays: Mapping[str, Any], names: list[str]
) -> None:
    """Write the cells of some grids with their `arrays`, and `names` as `destination_names`."""
    points, links = np.empty((0, 3)), np.empty(0, np.int64)
    for grid, cells in deposits:
        extent = tuple(cells.max(axis=1) + 2)
        corners = np.ravel_multi_index(tuple(cells[:, :, None] + CORNERS.T[:, None]), extent)
        used, own = np.unique(corners.ravel(), return_inverse=True)
        links = np.append(links, len(points) + own)
        points = np.vstack([points, grid.centres(np.array(np.unravel_index(used, extent)) - 0.5).T])
    count = len(links) // len(CORNERS)
    text = " ".join(str(byte) for name in names for byte in name.encode() + b"\0")
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64" compressor="vtkZLibDataCompressor"><UnstructuredGrid>',
        f'<FieldData><Array type="String" Name="destination_names" NumberOfTuples="{len(names)}" '
        f'format="ascii">{text}</Array></FieldData>',
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">',
        f"<Points>{_array('points', points, 'Float64', 3)}</Points><Cells>",
        _array("connectivity", links, "Int64"),
        _array("offsets", 8 * np.arange(1, count + 1), "Int64"),
        _array("types", np.full(count, HEXAHEDRON), "UInt8"),
        '</Cells><CellData Scalars="period">',
        *(_array(name, array, "Float64") for name, array in arrays.items()),
        "</CellData></Piece></UnstructuredGrid></VTKFile>\n",
    ]
    path.write_text("\n".join(lines), "utf-8")


def _array(name: str, array: Any, kind: str, components: int = 1) -> str:
    raw = np.ascontiguousarray(array, np.dtype(kind.lower()).newbyteorder("<")).tobytes()
    packed = zlib.compress(raw, 1)
    header = np.array([1, len(raw), len(raw), len(packed)], "<u8").tobytes()
    data = (base64.b64encode(header) + base64.b64encode(packed)).decode()
    return (
        f'<DataArray type="{kind}" Name={quoteattr(name)} NumberOfComponents="{components}" '
        f'format="binary">{data}</DataArray>'
    )
