"""From the `terrain` key to the heights of the ground around the places."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyproj

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import WGS84, from_lon_lat, in_degrees
from twin.inputs.formats.content import Raster, read_content
from twin.inputs.formats.raster import PLAIN_GRID, Band, open_band
from twin.inputs.lengths import FOOT_M
from twin.inputs.listing import Listing
from twin.inputs.schema import TerrainKeys
from twin.inputs.text import quoted, warn
from twin.model.world import Ground, Terrain, World

_MARGIN_M = 5_000.0  # beyond the places, for the ways round zones
_LATTICE_M, _MOST_NODES = 200.0, 600  # between nodes this near, any projection is straight to a millimetre
_UNITS_M = {"m": 1.0, "ft": FOOT_M, "dm": 0.1, "cm": 0.01}
_UNIT_WORDS = {"ft": r"f(oo|ee)?t", "cm": r"^(cm|centim)", "dm": r"^(dm|decim)", "m": r"^m\b|^met(er|re)"}
_HEIGHTS_ON_EARTH_M = (-500.0, 9_000.0)  # anything else marks a void


def load_terrain(
    keys: TerrainKeys, path: Path, world: World, listings: Mapping[str, Listing], usual_crs: str | None
) -> Terrain | None:
    """Reads the ground around the APs, devices and depots in `listings`. None where there are none."""
    if not isinstance(content := read_content(path, keys.layer), Raster):
        raise InputError(f"{path}: is no raster of heights. Give a GeoTIFF or an .hgt file.")
    places_m = {kind: getattr(world, kind).xy_m for kind in listings}
    if not len(xy_m := np.vstack(list(places_m.values()))):
        return None
    low_m, high_m = xy_m.min(axis=0) - _MARGIN_M, xy_m.max(axis=0) + _MARGIN_M
    step_m = max(_LATTICE_M, float((high_m - low_m).max()) / _MOST_NODES)
    nodes_m = np.dstack(
        np.meshgrid(*(np.arange(low, high + step_m, step_m) for low, high in zip(low_m, high_m, strict=True)))
    )
    with open_band(content, path, keys.crs, usual_crs if world.frame else PLAIN_GRID) as band:
        if not world.frame and band.crs != PLAIN_GRID:
            raise InputError(
                f"{path}: lies on the globe, but the places have x and y. Give them lat and lon, or a `crs`."
            )
        for kind, listing in listings.items():
            _check_on_raster(_cells(band, world, places_m[kind]), band, listing, path)
        cells = _cells(band, world, nodes_m.reshape(-1, 2)).reshape(nodes_m.shape)
        if not np.isfinite(cells).all():
            raise InputError(f"{path}: its coordinate system ends too near the places. Export it in another.")
        first = np.floor(cells.min(axis=(0, 1))).clip(0).astype(int)
        last = np.minimum(np.ceil(cells.max(axis=(0, 1))) + 1, band.shape).astype(int)
        if (count := math.prod((last - first).tolist())) > limits.TERRAIN_CELLS:
            raise InputError(
                f"{path}: {count:,} of its cells lie within {_MARGIN_M / 1000:g} km of the places, "
                f"and the limit is {limits.TERRAIN_CELLS:,}. Resample it to cells of 10 to 30 m."
            )
        strips = band.strips((range(first[0], last[0]), range(first[1], last[1])))
        unit_m = _UNITS_M[keys.unit or _stated_unit(band, path)]
        heights_m = np.vstack([(strip * unit_m).astype(np.float32) for _, strip in strips])
    # Interpolation needs two rows and two columns.
    heights_m = np.pad(heights_m, [(0, int(size == 1)) for size in heights_m.shape], mode="edge")
    voids = ~((heights_m >= _HEIGHTS_ON_EARTH_M[0]) & (heights_m <= _HEIGHTS_ON_EARTH_M[1]))
    ground = Ground(_filled(heights_m, voids, path), cells - first, low_m.item(0), low_m.item(1), step_m)
    return Terrain(ground, keys.clearance_m, voids)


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


def _cells(band: Band, world: World, xy_m: np.ndarray) -> np.ndarray:
    """(n, 2): rows and columns of the whole raster."""
    if not world.frame:
        return np.column_stack(band.indices(xy_m / world.unit_m))
    points = world.frame.to_lon_lat(xy_m)
    points = points if band.crs == WGS84 else from_lon_lat(points, band.crs)
    if in_degrees(band.crs):
        # Longitudes move by whole turns to where the raster is, with no jump among the places.
        middle = band.centres(*(np.array([size / 2]) for size in band.shape))[0, 0]
        centre = world.frame.lon + 360 * round((middle - world.frame.lon) / 360)
        points[:, 0] += 360 * np.round((centre - points[:, 0]) / 360)
    return np.column_stack(band.indices(points))


def _check_on_raster(cells: np.ndarray, band: Band, listing: Listing, path: Path) -> None:
    is_on = ((cells >= -0.5 - 1e-6) & (cells <= np.array(band.shape) - 0.5 + 1e-6)).all(axis=1)
    if len(off := np.flatnonzero(~is_on)):
        corners = band.centres(np.array([-0.5, band.shape[0] - 0.5]), np.array([-0.5, band.shape[1] - 0.5]))
        (west, east), (south, north) = np.sort(corners, axis=0).T
        axes = ("lon", "lat") if band.crs != PLAIN_GRID and in_degrees(band.crs) else ("x", "y")
        raise InputError(
            f"{listing.place_of(int(off[0]))}: {quoted(listing.ids[off[0]])} lies off the terrain in {path} "
            f"({len(off):,} of {len(listing):,} do). "
            f"It covers {axes[1]} {south:.8g} to {north:.8g} and {axes[0]} "
            f"{west:.8g} to {east:.8g}. Give a raster that covers every place, or leave some out with `area`."
        )


def _filled(heights_m: np.ndarray, voids: np.ndarray, path: Path) -> np.ndarray:
    if not voids.any():
        return heights_m
    if voids.all():
        raise InputError(f"{path}: has no heights near the places. Check that it holds metres above the sea.")
    from rasterio.fill import fillnodata

    warn(f"{path}: voids near the places, which are filled from their neighbours: {voids.sum():,} cells.")
    filled = fillnodata(np.where(voids, 0, heights_m), ~voids, max_search_distance=math.hypot(*voids.shape))
    return np.ascontiguousarray(filled, np.float32)
