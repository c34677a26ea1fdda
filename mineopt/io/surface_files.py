"""Reading a surface: a table of points, a DXF drawing, or an ESRI ASCII grid."""

import io
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mineopt.io.files import kind_of, read_bytes, read_text
from mineopt.io.tables.codes import code_among_heights, refuse_unlisted
from mineopt.io.tables.delimited import NoHeaderError
from mineopt.io.tables.sheet import Sheet
from mineopt.io.tables.side_tables import coordinate_columns, length_factors, read_side_table
from mineopt.mine.settings import Blocks
from mineopt.mine.units import METRES
from mineopt.runtime.arrays import Floats, Ints
from mineopt.runtime.errors import InputError, hint, listing
from mineopt.runtime.names import matches

KEY = "blocks.surface"
LAYER_COLUMNS = ("period", "phase", "year", "pit", "layer", "surface")
"""The columns that tell several surfaces of one table apart."""
DXF_UNITS = {2: "ft", 6: "m", 21: "ft"}
"""The units by `$INSUNITS`. Inches and millimetres are templates' defaults, and say nothing."""
SAME_HEIGHT = 0.01
"""Two heights at one place are one if they differ by less than this length."""


class Surface(NamedTuple):
    """A surface of 3 x points. If its file has faces, each row of `triangles` numbers three."""

    points: Floats
    triangles: Ints | None = None


def read_surface(path: Path, keys: Blocks) -> Surface:
    """Read a surface, in the block table's unit of length and without its no-data points."""
    if kind_of(path) == ".dxf":
        return _drawing(path, keys)
    text = read_text(path) if kind_of(path) in (".asc", ".grd", ".txt") else ""
    is_a_grid = re.match(r"\s*n(cols|rows)\s", text, re.IGNORECASE)
    sheet = _esri_grid(text, path) if is_a_grid else _table(path, keys)
    return Surface(_points(sheet, keys))


def _table(path: Path, keys: Blocks) -> Sheet:
    try:
        return read_side_table(path, keys)
    except NoHeaderError as error:
        if error.width != 3:
            raise InputError(f"{path}: has no header; {KEY} needs the columns x, y and z") from None
        return read_side_table(path, keys, columns=list("xyz"))


def _points(sheet: Sheet, keys: Blocks) -> Floats:
    names = coordinate_columns(sheet, keys) or list("xyz")
    layers = next((name for name in LAYER_COLUMNS if sheet.has(name) and name not in names), None)
    if keys.surface_layer:
        labels = sheet.texts(layers, KEY, True) if layers else np.empty(0, object)
        chosen = _chosen(list(dict.fromkeys(labels)), keys, sheet.name)
        sheet = sheet.rows(np.flatnonzero(np.isin(labels, chosen)))
    points = np.array([sheet.numbers(name, KEY, missing=keys.missing) for name in names])
    refuse_unlisted([(sheet, names[2])], points[2], code_among_heights, KEY, keys)
    if not len(rows := np.flatnonzero(~np.isnan(points).any(axis=0))):
        raise InputError(f"{sheet.name}: {KEY} needs at least one point")
    points = points[:, rows]
    _, first, place = np.unique(points[0] + 1j * points[1], return_index=True, return_inverse=True)
    if (again := np.abs(points[2] - points[2, first[place]]) > SAME_HEIGHT).any():
        row, twin = int(rows[again.argmax()]), int(rows[first[place[again.argmax()]]])
        advice = "keep one of them"
        if layers and not keys.surface_layer:
            known = listing(dict.fromkeys(sheet.texts(layers, KEY, True)))
            advice = f"choose one {layers} of {known} in {KEY}_layer"
        raise InputError(
            f"{sheet.at(row)}: is another height for the place of {sheet.locate(twin)}; {advice}"
        )
    return points[:, first] * length_factors(sheet, names, keys)


def _chosen(layers: Collection[str], keys: Blocks, name: object) -> list[str]:
    """Return the layers that `blocks.surface_layer` names, or else the only one."""
    known = list(layers)
    if not keys.surface_layer and len(known) > 1:
        raise InputError(f"{name}: has the layers {listing(known)}; choose in {KEY}_layer")
    for wanted in keys.surface_layer or ():
        if not matches(wanted, known):
            raise InputError(f"{name}: {KEY}_layer: no layer '{wanted}'; {hint(wanted, known)}")
    return [known[at] for each in keys.surface_layer or known for at in matches(each, known)]


def _esri_grid(text: str, path: Path) -> Sheet:
    """Return the centre of each cell that has data. The file's first row is the northernmost."""
    header = re.match(r"(\s*[A-Za-z_]{2,}[ \t]+\S+[ \t]*\n)*", text)
    assert header
    try:
        pairs = np.reshape(header[0].lower().split(), (-1, 2))
        given = {str(name): float(number.replace(",", ".")) for name, number in pairs}
        shape = int(given["nrows"]), int(given["ncols"])
        steps = [given.get(f"d{axis}") or given["cellsize"] for axis in "xy"]
        west, south = (
            given[f"{axis}llcenter"]
            if f"{axis}llcenter" in given
            else given[f"{axis}llcorner"] + step / 2
            for axis, step in zip("xy", steps, strict=True)
        )
        heights = np.array(text[header.end() :].replace(",", ".").split(), float)
    except KeyError as error:
        raise InputError(f"{path}: an ESRI grid needs the line {error}") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: is not a whole ESRI grid: {error}") from None
    if len(heights) != shape[0] * shape[1] or min(shape) < 1:
        raise InputError(
            f"{path}: has {len(heights):,} heights, but nrows x ncols is {shape[0] * shape[1]:,}; "
            "is the file truncated?"
        )
    absent = np.isnan(heights) | np.isclose(heights, given.get("nodata_value", -9999), 1e-6, 0)
    row, column = np.divmod(np.flatnonzero(~absent), shape[1])
    points = {"x": west + steps[0] * column, "y": south + steps[1] * (shape[0] - 1 - row)}
    frame = pd.DataFrame(points | {"z": heights[~absent]})
    return Sheet(frame, str(path), lambda at: f"row {row[at] + 1}, column {column[at] + 1}")


def _drawing(path: Path, keys: Blocks) -> Surface:
    """Return the faces of a DXF file, or if it has none, the corners of its contours and points."""
    from ezdxf import recover
    from ezdxf.disassemble import recursive_decompose
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    data, layers = read_bytes(path), defaultdict[str, list[Sequence[Any]]](list)
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            drawing = Drawing.load(binary_tags_loader(data))
        else:
            drawing = recover.read(io.BytesIO(data))[0]
        for entity in drawing.modelspace():
            for part in recursive_decompose([entity]) if entity.dxftype() == "INSERT" else [entity]:
                for shape in _shapes(part):
                    layers[entity.dxf.layer].append(shape)
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"{path}: is not a whole DXF file: {error}") from None
    faced = [name for name, shapes in layers.items() if any(len(each) > 2 for each in shapes)]
    known = layers if keys.surface_layer else faced or layers
    shapes = [shape for name in _chosen(known, keys, path) for shape in layers[name]]
    if not shapes:
        raise InputError(f"{path}: has no faces, meshes, lines or points, which {KEY} needs")
    # A file without a header gets ezdxf's own default unit.
    stated = DXF_UNITS.get(drawing.units) if b"$INSUNITS" in data else None
    factor = METRES[stated or keys.length_unit] / METRES[keys.length_unit]
    fans = [(each[0], *each[at : at + 2]) for each in shapes for at in range(1, len(each) - 1)]
    corners = np.array([tuple(corner) for shape in fans or shapes for corner in shape], float)
    if fans:
        return Surface(corners.T * factor, np.arange(len(corners)).reshape(-1, 3))
    sheet = Sheet(pd.DataFrame(corners, columns=list("xyz")), str(path), "point {}".format)
    return Surface(_points(sheet, keys.model_copy(update={"surface_layer": None})) * factor)


def _shapes(entity: Any) -> Iterator[Sequence[Any]]:
    """Give the corners of each face of an entity, or else each of its points by itself."""
    from ezdxf.render.mesh import MeshBuilder

    kind = entity.dxftype()
    if kind == "3DFACE":
        yield entity.wcs_vertices()
    elif kind == "MESH":
        yield from MeshBuilder.from_mesh(entity).faces_as_vertices()
    elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        yield from MeshBuilder.from_polyface(entity).faces_as_vertices()
    elif kind == "POLYLINE":
        yield from ([each] for each in entity.points_in_wcs())
    elif kind == "LWPOLYLINE":
        yield from ([each] for each in entity.vertices_in_wcs())
    elif kind == "LINE":
        yield from ([entity.dxf.start], [entity.dxf.end])
    elif kind == "POINT":
        yield [entity.dxf.location]
