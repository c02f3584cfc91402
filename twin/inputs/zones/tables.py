"""Zones from rows that have no geometry of their own, but a centre or a WKT polygon among their cells."""

from itertools import chain
from pathlib import Path

import shapely

from planning.support.errors import InputError
from twin.inputs.column_names import meaning, pairs
from twin.inputs.formats.content import DelimitedText, Workbook
from twin.inputs.formats.features import POINT, Feature, Layer, Part, Typed, parts_of
from twin.inputs.items import GEOGRAPHIC, PLANAR
from twin.inputs.schema import Table
from twin.inputs.tables.files import grids_of
from twin.inputs.tables.header import find_header
from twin.inputs.tables.numbers import AmbiguousNumberError, Numbers
from twin.inputs.tables.points import read_angle
from twin.inputs.tables.shapes import is_wkt_polygon, polygon_in
from twin.inputs.text import quoted
from twin.inputs.zones.attributes import is_figure


def table_layer(content: DelimitedText | Workbook, path: Path) -> tuple[Layer, list[int]]:
    """Also returns the rows' numbers."""
    grids = grids_of(content, path)
    try:
        grid, header = find_header(grids, [], Table(file=path.name, spread_m=1), path)  # polygons come first
    except InputError as error:
        raise InputError(
            f"{path}: holds no zones that can be read. It is no GIS layer or OpenAir file, "
            "nor a table with WKT "
            f"polygons or with lat, lon and a radius ({str(error).partition(': ')[2].partition('. ')[0]}). "
            "Save the zones as GeoJSON or GeoPackage."
        ) from None
    rows = [row for row in grid.rows if not row.cells[0].lstrip().startswith("#") or any(row.cells[1:])]
    records = [
        dict(zip(header.names, chain(row.cells, [""] * len(header.names)), strict=False)) for row in rows
    ]
    columns = {
        name: [each[name].strip() for each in records]
        for name in header.names
        if meaning(name) or is_figure(name)
    }
    numbers = Numbers(columns, None, grid.point_is_usual, [name for name in columns if meaning(name)])
    for name, cells in columns.items():
        for row, record, cell in zip(rows, records, cells, strict=True):
            try:
                record[name] = cell if (number := numbers.read(name, cell)) is None else Typed(repr(number))
            except AmbiguousNumberError:
                raise InputError(
                    f"{path}, row {row.number}, column {quoted(name)}: in {quoted(cell)}, "
                    "the mark could be decimal "
                    "or group thousands. Write the number with no mark for thousands."
                ) from None
    return Layer([Feature(record, []) for record in records], noun="row"), [row.number for row in rows]


def parts_in_cells(feature: Feature) -> list[Part]:
    names = list(feature.properties)
    for cell in feature.properties.values():
        if is_wkt_polygon(cell):
            polygon = polygon_in(cell)
            return [Part(cell, None)] if polygon is None else list(parts_of(shapely.get_parts(polygon)))
        if cell.startswith("POINT ("):
            return [Part(POINT, cell[7:].rstrip(") ").split())]
    for east, north in (pair for axes in (GEOGRAPHIC, PLANAR) for pair in pairs(names, axes)):
        cells = [feature.properties[names[column]] for column in (east, north)]
        return [Part(POINT, [read_angle(cell) or cell for cell in cells])]
    return []
