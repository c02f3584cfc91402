"""From the `terrain` key to the heights of the ground around the places."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from scipy import ndimage

from planning.support.errors import InputError
from planning.support.text import counted
from twin.inputs.crs import WGS84, from_lon_lat, in_degrees
from twin.inputs.flight_keys import TerrainKeys
from twin.inputs.formats.raster import PLAIN_GRID, Band, centres, indices, open_band
from twin.inputs.formats.tiles import tiles_in
from twin.inputs.gaps import marked_gaps, walled_gaps
from twin.inputs.lengths import FOOT_M
from twin.inputs.listing import Listing
from twin.inputs.mosaic import MARGIN_M, Sheet, check_cells, joined_by_grid, resampled_onto
from twin.inputs.text import quoted, some, warn
from twin.model.world import Ground, Terrain, TerrainOrigin, World

_LATTICE_M, _MOST_NODES = 200.0, 600  # between nodes this near, any projection is straight to a millimetre
_UNITS_M = {"m": 1.0, "ft": FOOT_M, "dm": 0.1, "cm": 0.01}
_UNIT_WORDS = {"ft": r"f(oo|ee)?t", "cm": r"^(cm|centim)", "dm": r"^(dm|decim)", "m": r"^m\b|^met(er|re)"}
_NOISE_M = 1.0  # a raster that goes no further below the default floor holds no sea floor
_MANY_VOIDS, _NEAR_CELLS = 1_000_000, 20  # the time to fill a void grows with the cube of its width


class _Area:
    """The places, a lattice around them, and where both fall on the grid of a tile."""

    def __init__(self, world: World, listings: Mapping[str, Listing]) -> None:
        self.world, self.listings = world, listings
        self.ids = [name for listing in listings.values() for name in listing.ids]
        self.is_flown_to = np.repeat([kind != "devices" for kind in listings], [*map(len, listings.values())])
        places_m = np.vstack([getattr(world, kind).xy_m for kind in listings])
        self.low_m, high_m = places_m.min(axis=0) - MARGIN_M, places_m.max(axis=0) + MARGIN_M
        self.step_m = max(_LATTICE_M, float((high_m - self.low_m).max()) / _MOST_NODES)
        axes = (np.arange(*ends, self.step_m) for ends in zip(self.low_m, high_m + self.step_m, strict=True))
        nodes_m = np.dstack(np.meshgrid(*axes))
        self.shape = nodes_m.shape
        border_m = np.vstack([nodes_m[0], nodes_m[-1], nodes_m[:, 0], nodes_m[:, -1]])
        self._xy_m = {"places": places_m, "nodes": nodes_m.reshape(-1, 2), "border": border_m}
        self._points: dict[tuple[str, str], np.ndarray] = {}

    def points(self, which: str, crs: str) -> np.ndarray:
        """(n, 2), east and north in a system. Longitudes make no jump among the places."""
        if not (frame := self.world.frame):
            return self._xy_m[which] / self.world.unit_m
        if (which, crs) not in self._points:
            points = frame.to_lon_lat(self._xy_m[which])
            points = points if crs == WGS84 else from_lon_lat(points, crs)
            points[~np.isfinite(points)] = np.nan
            if in_degrees(crs):
                points[:, 0] += 360 * np.round((frame.lon - points[:, 0]) / 360)
            self._points[which, crs] = points
        return self._points[which, crs]

    def cells(self, which: str, crs: str, transform: Any) -> np.ndarray:
        """(n, 2): rows and columns, with fractions."""
        return np.column_stack(indices(transform, self.points(which, crs)))

    def on_sheet(self, which: str, sheet: Sheet) -> np.ndarray:
        return self.cells(which, sheet.crs, sheet.transform) - sheet.first

    def covers(self, sheet: Sheet) -> np.ndarray:
        """True for each cell within the lattice."""
        outline = shapely.multipoints(self.on_sheet("border", sheet)).convex_hull
        return np.array(shapely.contains_xy(outline, *np.indices(sheet.heights_m.shape, sparse=True)))

    def is_near(self, west: int, south: int) -> bool:
        """Whether a square degree may reach into the lattice."""
        if not self.world.frame:
            return True
        border = self.points("border", WGS84)
        middle = np.array([west + 360 * round((self.world.frame.lon - west) / 360), south]) + 0.5
        return bool(((middle > border.min(axis=0) - 0.6) & (middle < border.max(axis=0) + 0.6)).all())

    def cell_m(self, sheet: Sheet) -> float:
        """The side of a square that is as large as a cell."""
        cells = self.on_sheet("nodes", sheet).reshape(self.shape)
        return self.step_m / math.sqrt(abs(np.linalg.det([cells[0, 1], cells[1, 0]] - cells[0, 0])))


def load_terrain(
    keys: TerrainKeys,
    paths: Sequence[Path],
    world: World,
    listings: Mapping[str, Listing],
    usual_crs: str | None,
) -> Terrain | None:
    """Reads the ground around the APs, devices and depots in `listings`. None where there are none."""
    if not any(map(len, listings.values())):
        return None
    area = _Area(world, listings)
    name = f"{paths[0]}" + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
    tiles = _read_tiles(keys, paths, area, usual_crs if world.frame else PLAIN_GRID, name)
    sheets = sorted(joined_by_grid(tiles), key=lambda sheet: float(f"{area.cell_m(sheet):.3g}"))
    for each in sheets:
        _drop_walled_gaps(each, area, name)
    sheet = _on_the_finest(sheets, area)
    # Interpolation needs two rows and two columns.
    read_m = np.pad(sheet.heights_m, [(0, int(size == 1)) for size in sheet.heights_m.shape], mode="edge")
    if (voids := np.isnan(read_m)).all():
        raise InputError(f"{name}: has no heights near the places. Check that it holds metres above the sea.")
    # Sheets on different grids leave corners open beyond the lattice.
    if count := np.sum(voids & area.covers(sheet) if len(sheets) > 1 else voids):
        warn(
            f"{name}: voids near the places, which are filled from their neighbours: {count:,} cells."
            + (" Check that no tile is missing." if len(tiles) > 1 else "")
        )
    heights_m, floor_m, raised = _with_floor(read_m, area.on_sheet("places", sheet), area, keys, name)
    cells = area.on_sheet("nodes", sheet).reshape(area.shape)
    ground = Ground(heights_m, cells, area.low_m.item(0), area.low_m.item(1), area.step_m)
    files = tuple(tile.paths[0].name for tile in tiles)
    system = pyproj.CRS(sheet.crs).name if world.frame else None
    origin = TerrainOrigin(files, system, area.cell_m(sheet), floor_m, keys.floor_m is not None, raised)
    return Terrain(ground, keys.clearance_m, voids, origin)


def _read_tiles(
    keys: TerrainKeys, paths: Sequence[Path], area: _Area, usual_crs: str | None, name: str
) -> list[Sheet]:
    """The part of each tile that lies around the places. Every place must be on one."""
    sheets, covers, count, is_on = [], [], 0, np.zeros(len(area.ids), bool)
    for path, raster in tiles_in(paths, keys.layer, area.is_near):
        with open_band(raster, path, keys.crs, usual_crs) as band:
            if not area.world.frame and band.crs != PLAIN_GRID:
                raise InputError(
                    f"{path}: lies on the globe, but the places have x and y. "
                    "Give them lat and lon, or a `crs`."
                )
            transform = band.transform
            if area.world.frame and in_degrees(band.crs):  # it moves by whole turns to where the places are
                middle = centres(band.transform, *(np.array([size / 2]) for size in band.shape))[0, 0]
                turns = round((area.world.frame.lon - middle) / 360)
                transform = type(transform)(*transform[:2], transform.c + 360 * turns, *transform[3:6])
            holds = _is_within(area.cells("places", band.crs, transform), band.shape)
            is_on |= holds
            covers.append(_extent(band))
            if np.isnan(border := area.cells("border", band.crs, transform)).any():
                if not holds.any():
                    continue
                raise InputError(
                    f"{path}: its coordinate system ends too near the places. Export it in another."
                )
            first = np.floor(border.min(axis=0)).clip(0, band.shape).astype(int)
            last = (np.ceil(border.max(axis=0)) + 1).clip(0, band.shape).astype(int)
            if (first < last).all():
                check_cells(count := count + math.prod((last - first).tolist()), path)
                unit_m = _UNITS_M[keys.unit or _stated_unit(band, path)]
                heights_m = _heights_m(band, first, last, unit_m)
                sheets.append(Sheet((path,), band.crs, transform, first, heights_m))
    if len(off := np.flatnonzero(~is_on)):
        index = int(off[0])
        for listing in area.listings.values():
            if index < len(listing):
                raise InputError(
                    f"{listing.place_of(index)}: {quoted(listing.ids[index])} lies off the terrain in {name} "
                    f"({np.sum(off < off[0] - index + len(listing)):,} of {len(listing):,} do). "
                    + (f"It covers {covers[0]}. " if len(covers) == 1 else "")
                    + "Give tiles that cover every place, or leave some out with `area`."
                )
            index -= len(listing)
    return sheets


def _is_within(cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return ((cells >= -0.5 - 1e-6) & (cells <= np.array(shape) - 0.5 + 1e-6)).all(axis=1)


def _extent(band: Band) -> str:
    corners = centres(
        band.transform, np.array([-0.5, band.shape[0] - 0.5]), np.array([-0.5, band.shape[1] - 0.5])
    )
    (west, east), (south, north) = np.sort(corners, axis=0).T
    axes = ("lon", "lat") if band.crs != PLAIN_GRID and in_degrees(band.crs) else ("x", "y")
    return f"{axes[1]} {south:.8g} to {north:.8g} and {axes[0]} {west:.8g} to {east:.8g}"


def _stated_unit(band: Band, path: Path) -> str:
    for unit, words in _UNIT_WORDS.items():
        if re.search(words, band.height_unit, re.IGNORECASE):
            return unit
    doubt = f"gives the unit {quoted(band.height_unit)}" if band.height_unit else ""
    if not doubt and band.crs != PLAIN_GRID and "foot" in pyproj.CRS(band.crs).axis_info[0].unit_name:
        doubt = "has its positions in feet, and states no unit for its heights"
    if doubt:
        warn(f"{path}: {doubt}. They are read as metres. Add `unit: m` or `unit: ft` beside `file`.")
    return "m"


def _heights_m(band: Band, first: np.ndarray, last: np.ndarray, unit_m: float) -> np.ndarray:
    strips = band.strips((range(first[0], last[0]), range(first[1], last[1])))
    with np.errstate(over="ignore"):
        heights_m = np.vstack([(strip * unit_m).astype(np.float32) for _, strip in strips])
    heights_m[marked_gaps(heights_m, unit_m)] = np.nan
    return heights_m


def _drop_walled_gaps(sheet: Sheet, area: _Area, name: str) -> None:
    if (gaps := walled_gaps(sheet.heights_m, area.cell_m(sheet), area.on_sheet("places", sheet))).any():
        levels_m, counts = np.unique(sheet.heights_m[gaps], return_counts=True)
        warn(
            f"{name}: patches at heights such as {levels_m[counts.argmax()]:zg} m are sunk into high ground "
            f"with a wall around them, so they are taken for voids: {counted(gaps.sum(), 'cell')}."
        )
        sheet.heights_m[gaps] = np.nan


def _on_the_finest(sheets: list[Sheet], area: _Area) -> Sheet:
    """All sheets on the grid of the first."""
    base, *others = sheets
    if not others:
        return base
    nodes = area.on_sheet("nodes", base).reshape(area.shape)
    step = np.abs(nodes[0, 1] - nodes[0, 0]) + np.abs(nodes[1, 0] - nodes[0, 0])
    reached = np.vstack(
        [np.array([(0, 0), base.heights_m.shape])]
        + [
            area.on_sheet(which, base)[_is_within(area.on_sheet(which, each), each.heights_m.shape)]
            for each in others
            for which in ("nodes", "places")
        ]
    )
    first, last = np.floor(reached.min(axis=0) - step), np.ceil(reached.max(axis=0) + step) + 1
    return resampled_onto(base, others, base.first + first.astype(int), base.first + last.astype(int))


def _with_floor(
    read_m: np.ndarray, places: np.ndarray, area: _Area, keys: TerrainKeys, name: str
) -> tuple[np.ndarray, float, int]:
    """The heights with no void and no sea floor, the height of the water, and how many cells rose to it."""
    heights_m, ids = _filled(read_m), area.ids
    stands_m = ndimage.map_coordinates(heights_m, places.T, float, order=1, mode="nearest").round(3)
    is_sunk = area.is_flown_to & (stands_m < 0)  # a device may be on a boat, so it lowers no floor
    floor_m = stands_m[is_sunk].min(initial=0).item() if keys.floor_m is None else keys.floor_m
    is_low = heights_m < floor_m - 1e-3
    if keys.floor_m is None and floor_m < 0:
        # The cells around a place below the sea stay, or its own ground would rise.
        around = np.array([np.floor(places), np.ceil(places)])[:, is_sunk]
        rows, columns = around.clip(0, np.subtract(read_m.shape, 1)).astype(int).transpose(2, 0, 1)
        is_low[rows[:, None], columns] = False
        warn(
            f"{name}: puts {some(dict.fromkeys(ids[at] for at in np.argsort(stands_m) if is_sunk[at]))} "
            f"below sea level, down to {floor_m:,.1f} m, so ground as low as that is taken for dry land. "
            "If it is sea floor, add `floor_m: 0` beside `file`. "
            f"If it is land, add `floor_m: {math.floor(floor_m)}`."
        )
    if not is_low.any() or (keys.floor_m is None and heights_m[is_low].min() >= floor_m - _NOISE_M):
        return heights_m, floor_m, 0
    lifted = dict.fromkeys(ids[at] for at in np.flatnonzero(stands_m < floor_m))
    warn(
        f"{name}: cells below {floor_m:zg} m, which count as water at that height: {is_low.sum():,}, "
        f"down to {heights_m[is_low].min():,.1f} m. "
        + (f"That lifts {some(lifted)}. " if lifted else "")
        + "If they are dry land, give a lower `floor_m` beside `file`."
    )
    # Voids are filled again, so that a deep sea pulls no coast down.
    heights_m = _filled(np.where(is_low & ~np.isnan(read_m), np.float32(floor_m), read_m))
    np.maximum(heights_m, floor_m, out=heights_m, where=np.isnan(read_m))
    return heights_m, floor_m, int(is_low.sum())


def _filled(heights_m: np.ndarray) -> np.ndarray:
    if not (voids := np.isnan(heights_m)).any():
        return np.ascontiguousarray(heights_m)
    from rasterio.fill import fillnodata  # slow to import

    start_m, reach = np.where(voids, 0, heights_m), math.hypot(*voids.shape)
    if voids.sum() > _MANY_VOIDS:  # the inner cells then take the nearest height
        nearest = ndimage.distance_transform_edt(voids, return_distances=False, return_indices=True)
        start_m, reach = heights_m[tuple(nearest)], _NEAR_CELLS
    return np.ascontiguousarray(fillnodata(start_m, ~voids, max_search_distance=reach), np.float32)
