"""Zones from rows that have no geometry of their own, but a centre or a WKT polygon among their cells."""

import re
from pathlib import Path

import shapely

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.column_names import meaning, pairs
from twin.inputs.formats.content import DelimitedText, Workbook
from twin.inputs.formats.features import POINT, Feature, Layer, Part, Typed, parts_of
from twin.inputs.items import GEOGRAPHIC, PLANAR
from twin.inputs.schema import Table, Zone
from twin.inputs.tables.cells import DataRows
from twin.inputs.tables.files import grids_of
from twin.inputs.tables.header import find_header
from twin.inputs.tables.points import read_angle
from twin.inputs.zones.attributes import is_figure

_WKT = re.compile(
    r"\s*(?:SRID=\d+;\s*)?((?:MULTI)?(?:POINT|POLYGON|LINESTRING|GEOMETRYCOLLECTION)[\sZM]*\()", re.IGNORECASE
)


def table_layer(content: DelimitedText | Workbook, keys: Zone, path: Path) -> tuple[Layer, list[int]]:
    """Also returns the rows' numbers."""
    table = Table(file=path.name, decimal=keys.decimal, spread_m=1)  # with a spread, polygons come first
    grids = grids_of(content, path, keys.sheet)
    try:
        grid, header = find_header(grids, [], table, path)
    except limits.TooLargeError:
        raise
    except InputError as error:
        raise InputError(
            f"{path}: holds no zones that can be read. It is no GIS layer or OpenAir file, "
            "nor a table with WKT "
            f"polygons or with lat, lon and a radius ({str(error).partition(': ')[2].partition('. ')[0]}). "
            "Save the zones as GeoJSON or GeoPackage."
        ) from None
    body = DataRows(
        grid, header._replace(columns={name: at for at, name in enumerate(header.names)}), table, path
    )
    body.read()
    limits.check_table(path, len(body.rows), cells=len(body.rows) * len(header.names))

    def cell(column: int, row: int) -> str:
        name = header.names[column]
        number = body.number(column, row) if meaning(name) or is_figure(name) else None
        return body.cells[column][row] if number is None else Typed(repr(number))

    records = (
        {name: cell(at, row) for name, at in body.header.columns.items()} for row in range(len(body.rows))
    )
    return Layer([Feature(record, []) for record in records], noun="row"), body.rows


def parts_in_cells(feature: Feature) -> list[Part]:
    names = list(feature.properties)
    for cell in feature.properties.values():
        if found := _WKT.match(cell):
            return parts_of(shapely.from_wkt(cell[found.start(1) :], on_invalid="ignore")) or [
                Part(cell, None)
            ]
    for east, north in (pair for axes in (GEOGRAPHIC, PLANAR) for pair in pairs(names, axes)):
        cells = [feature.properties[names[column]] for column in (east, north)]
        return [Part(POINT, [read_angle(cell) or cell for cell in cells])]
    return []
