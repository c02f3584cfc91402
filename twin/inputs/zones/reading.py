"""From an item of `no_fly` to its zones: typed, or from a GIS layer, or from the rows of a table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.column_names import columns_named, meaning, pairs
from twin.inputs.formats.content import DelimitedText, Raster, Workbook, read_content
from twin.inputs.formats.features import (
    FAULT,
    LINE,
    POINT,
    POLYGON,
    Feature,
    Layer,
    Part,
    Typed,
    parts_of,
    positions_of,
)
from twin.inputs.items import GEOGRAPHIC, PLANAR, Table
from twin.inputs.lengths import Height
from twin.inputs.schema import Zone
from twin.inputs.tables.cells import DataRows
from twin.inputs.tables.grid import FeatureCells, grids_of
from twin.inputs.tables.header import find_header
from twin.inputs.tables.points import read_angle
from twin.inputs.text import no_column, quoted, warn, warn_of
from twin.inputs.where import Where
from twin.inputs.zones.attributes import FLOOR, Attributes, is_figure, is_open_airspace, restricts, zone_name
from twin.inputs.zones.listed import (
    GROUND,
    UNLIMITED,
    ListedZone,
    Volume,
    checked_rings,
    encloses_nothing,
    footprints,
    solid_heights,
)

_OR_LEAVE_OUT = "or leave it out with `where`"
_WIDENED_BY_M = 30.0  # OpenAir rounds positions to a second of arc, which is up to 31 m
_FAULT_REACH_M = 50_000.0  # how far a zone is taken to reach beyond what can be read of it
_WKT = re.compile(
    r"\s*(?:SRID=\d+;\s*)?((?:MULTI)?(?:POINT|POLYGON|LINESTRING|GEOMETRYCOLLECTION)[\sZM]*\()", re.IGNORECASE
)


def inline_zone(keys: Zone, name: str, place: str) -> ListedZone:
    given = [[keys.circle]] if keys.circle else [keys.polygon, *keys.holes]
    rings = [ring[:, :2] for ring in checked_rings(place, given, 1 if keys.circle else 3)]
    return ListedZone(keys.name or name, [Volume(place, rings, keys.radius_m or 0.0, *_heights_of(keys))])


def _heights_of(keys: Zone) -> tuple[Height, Height]:
    return Height(keys.floor_m or 0.0), UNLIMITED if keys.ceiling_m is None else Height(keys.ceiling_m)


def file_zones(keys: Zone, path: Path) -> tuple[list[ListedZone], str | None]:
    """The zones of a file that `where` keeps, and its coordinate system if it states one."""
    content = read_content(path, keys.layer)
    if isinstance(content, Raster):
        raise InputError(f"{path}: is a raster, and zones are outlines. Save them as GeoJSON or GeoPackage.")
    if isinstance(content, Layer):
        layer, numbers = content, list(range(1, len(content.features) + 1))
    else:
        layer, numbers = _table_layer(content, keys, path)
    reader = _Reader(keys, path, layer)
    zones = [
        reader.zone(number, feature)
        for number, feature in zip(numbers, layer.features, strict=True)
        if reader.where.keeps(FeatureCells(feature, reader.names))
    ]
    found = [zone for zone in zones if zone]
    doubts = list(reader.where.doubts())
    if keys.where and not zones:
        raise InputError(
            f"{path}: `where` keeps no zone{''.join(f'. {doubt}' for doubt in doubts)}. Mend `where`."
        )
    if not found:
        raise InputError(
            f"{path}: holds no polygon or circle. Draw each zone as a polygon, or give points a `radius_m`."
        )
    for doubt in doubts:
        warn(f"{path}: {doubt}.")
    warn_of(path, "points and lines are no zones, and were passed over", reader.passed_over)
    thin = f"zones with no width, such as cables, which are widened by {keys.radius_m or _WIDENED_BY_M:g} m"
    warn_of(path, f"{thin} all round", reader.widened.values(), "`radius_m` sets that.")
    if floors := reader.doubtful_floors:
        warn(
            f"{path}: zones that count from the ground, as their floor is in doubt: {len(floors):,} "
            f"({floors[0]}). If a column has floors in metres, name it with `columns: {{floor_m: NAME}}`."
        )
    return found, layer.crs


class _Reader:
    def __init__(self, keys: Zone, path: Path, layer: Layer) -> None:
        self._keys, self._path, self._noun = keys, path, layer.noun
        self.names = list(dict.fromkeys(name for feature in layer.features for name in feature.properties))
        self._columns: dict[str, str | None] = {
            key: given and self._column(given, "columns") for key, given in keys.columns.items()
        }
        where = {self._column(name, "where"): values for name, values in keys.where.items()}
        self.where = Where(where, self.names, str(path))
        self.doubtful_floors: list[str] = []
        self.passed_over: list[str] = []
        self.widened: dict[str, str] = {}  # each one's name, by its place

    def _column(self, given: str, setting: str) -> str:
        # ED-318 gives a name in several languages, each as its `text`.
        if not (found := columns_named(given, self.names) or columns_named(f"{given}.text", self.names)):
            raise no_column(given, self.names, self._path, setting)
        return self.names[found[0]]

    def zone(self, number: int, feature: Feature) -> ListedZone | None:
        """A feature's zone, or None for a mere point or line, such as a label."""
        properties, name = feature.properties, zone_name(feature.properties, self._columns)
        place = f"{self._path}, {self._noun} {number}" + (f" ({quoted(name)})" if name else "")
        name = name or self._keys.name or f"{self._noun} {number} of {self._path.name}"
        if restricts(properties) is False or (self._noun == "airspace" and is_open_airspace(properties)):
            return ListedZone(name, [])
        parts = [_closed(part) for part in feature.parts or _parts_in_cells(feature)]
        if not parts and self._noun != "placemark" and any(cell.strip() for cell in properties.values()):
            raise InputError(f"{place}: has no geometry. Give it its outline, {_OR_LEAVE_OUT}.")
        try:
            volumes = self._all_volumes(properties, parts, place)
        except InputError as error:
            return ListedZone(name, [self._faulty(error, properties, parts, place)])
        if not volumes:
            self.passed_over.append(name)
        return ListedZone(name, volumes) if volumes else None

    def _faulty(
        self, error: InputError, properties: Mapping[str, str], parts: list[Part], place: str
    ) -> Volume:
        """Tells roughly where the zone lies, since a fault does no harm far away. Failing that, it raises."""
        if not (corners := list(_readable_corners([part.coordinates for part in parts]))):
            raise error
        radii_m = [
            Attributes({**properties, **part.properties}, self._columns, place).radius_m() or 0
            for part in parts
        ]
        return Volume(place, [np.array(corners)], _FAULT_REACH_M + max(radii_m), fault=str(error))

    def _all_volumes(self, properties: Mapping[str, str], parts: list[Part], place: str) -> list[Volume]:
        layers: dict[tuple[tuple[str, str], ...], list[Part]] = {}
        for part in parts:
            if part.kind == FAULT:
                raise InputError(part.coordinates)
            if part.kind not in (POINT, LINE, POLYGON):
                raise InputError(
                    f"{place}: its shape, {quoted(part.kind)}, is no polygon or circle. Export it again, "
                    f"{_OR_LEAVE_OUT}."
                )
            is_kml = "altitudeMode" in part.properties  # whose polygons make one solid, whatever their modes
            layers.setdefault(() if is_kml else tuple(part.properties.items()), []).append(part)
        has_area = any(part.kind == POLYGON for part in parts)
        volumes: list[Volume] = []
        for own, alike in layers.items():
            merged = {**properties, **dict(own)} if own else properties
            volumes += self._volumes(merged, alike, place, has_area)
        if len(volumes) > 1:
            volumes = [each._replace(place=f"{place}, part {n}") for n, each in enumerate(volumes, 1)]
        return volumes

    def _volumes(
        self, properties: Mapping[str, str], parts: Sequence[Part], place: str, has_area: bool
    ) -> list[Volume]:
        """The volumes of parts that share their properties. A point beside a polygon is its label."""
        said = Attributes(properties, self._columns, place)
        floor, ceiling = said.floor(), said.ceiling()
        if said.doubt:
            self.doubtful_floors.append(said.doubt)
        if floor and ceiling and floor.above_sea == ceiling.above_sea and 0 < ceiling.metres < floor.metres:
            raise InputError(f"{place}: its floor lies above its ceiling. Mend the heights, {_OR_LEAVE_OUT}.")
        usual_floor, usual_ceiling = _heights_of(self._keys)
        volumes = []
        if sheets := [part for part in parts if part.kind == POLYGON and not _is_thin(part)]:
            polygons = [checked_rings(place, part.coordinates) for part in sheets]
            solid = None if FLOOR in self._columns else solid_heights(sheets, polygons)
            low, high = solid or (usual_floor, usual_ceiling)
            described = said.described_floor() if solid and not floor and low != GROUND else None
            if described and not (described.above_sea and described.metres):
                low, described = min(low, described), None
            volumes += [
                Volume(place, rings, 0.0, floor or low, ceiling or high, described)
                for rings in footprints(polygons, place)
            ]
        for part in (part for part in parts if part.kind != POLYGON or _is_thin(part)):
            radius_m = said.radius_m() or (None if has_area else self._keys.radius_m)
            has_heights = (floor and floor != GROUND) or ceiling
            is_label = sheets and not any(map(is_figure, part.properties))
            is_zone = not is_label and (has_heights or restricts(properties) is not None or said.lacks_radius)
            if not radius_m and (part.kind == POLYGON or (is_zone and _is_thin(part, LINE))):
                radius_m = self._keys.radius_m or _WIDENED_BY_M
                self.widened[place] = zone_name(properties, self._columns) or "with no name"
            if radius_m and not (part.kind == LINE and is_label):
                line = _middle(part, place)
                volumes.append(
                    Volume(place, [line], radius_m, floor or usual_floor, ceiling or usual_ceiling)
                )
            elif is_zone:
                shape = "a point with no radius" if part.kind == POINT else "a line that does not close"
                raise InputError(
                    f"{place}: is a zone, but its shape is {shape}. Give it an area, keep a distance from it "
                    f"with `radius_m`, {_OR_LEAVE_OUT}."
                )
        return volumes


def _is_thin(part: Part, kind: str = POLYGON) -> bool:
    """Whether it is of this kind, and would enclose nothing as an outline."""
    with suppress(TypeError, ValueError, LookupError, shapely.errors.ShapelyError):
        ring = part.coordinates[0] if kind == POLYGON else [*part.coordinates, *part.coordinates[:1]]
        return part.kind == kind and encloses_nothing(positions_of(ring))
    return False


def _middle(part: Part, place: str) -> np.ndarray:
    """(n, 2): the point, line or outline from which a radius counts."""
    lines = {POINT: [[part.coordinates]], LINE: [part.coordinates], POLYGON: part.coordinates}[part.kind]
    line = checked_rings(place, lines, 1)[0][:, :2]
    return np.vstack([line, line[0]]) if part.kind == POLYGON else line


def _readable_corners(nested: Any) -> Iterator[np.ndarray]:
    """Every position in coordinates that may be nested or written wrongly."""
    if isinstance(nested, list | tuple | np.ndarray):
        try:
            yield from (corner[:2] for corner in positions_of([nested]) if np.isfinite(corner).all())
        except ValueError:
            for inner in nested:
                yield from _readable_corners(inner)


def _closed(part: Part) -> Part:
    """Turns a line that ends where it began into an outline."""
    line = part.coordinates
    if part.kind == LINE and hasattr(line, "__len__") and len(line) > 3:
        with suppress(TypeError, ValueError, KeyError):
            if [float(each) for each in line[0][:2]] == [float(each) for each in line[-1][:2]]:
                return Part(POLYGON, [line], part.properties)
    return part


def _table_layer(content: DelimitedText | Workbook, keys: Zone, path: Path) -> tuple[Layer, list[int]]:
    """Rows with a centre or a WKT polygon among their cells, as features. Also returns their numbers."""
    table = Table(file=path.name, decimal=keys.decimal, spread_m=1)  # with a spread, polygons come first
    grids = grids_of(content, path, keys.sheet)
    try:
        grid, header = find_header(grids, [], table, path)
    except limits.TooLargeError:
        raise
    except InputError as error:
        cause = str(error).partition(": ")[2].partition(". ")[0]
        raise InputError(
            f"{path}: holds no zones that can be read. It is no GIS layer or OpenAir file, nor a table with "
            f"WKT polygons or with lat, lon and a radius ({cause}). Save the zones as GeoJSON or GeoPackage."
        ) from None
    columns = {name: at for at, name in enumerate(header.names)}
    body = DataRows(grid, header._replace(columns=columns), table, path)
    body.read()
    limits.check_table(path, len(body.rows), cells=len(body.rows) * len(header.names))

    def cell(column: int, row: int) -> str:
        name = header.names[column]
        number = body.number(column, row) if meaning(name) or is_figure(name) else None
        return body.cells[column][row] if number is None else Typed(repr(number))

    records = ({name: cell(at, row) for name, at in columns.items()} for row in range(len(body.rows)))
    return Layer([Feature(record, []) for record in records], noun="row"), body.rows


def _parts_in_cells(feature: Feature) -> list[Part]:
    names = list(feature.properties)
    for cell in feature.properties.values():
        if found := _WKT.match(cell):
            shape = shapely.from_wkt(cell[found.start(1) :], on_invalid="ignore")
            return parts_of(shape) or [Part(cell, None)]
    for east, north in (pair for axes in (GEOGRAPHIC, PLANAR) for pair in pairs(names, axes)):
        cells = [feature.properties[names[column]] for column in (east, north)]
        return [Part(POINT, [read_angle(cell) or cell for cell in cells])]
    return []
