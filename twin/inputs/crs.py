"""Places on the globe: from any reference system to WGS 84, and whether they lie where others do."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError
from scipy.spatial import KDTree

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.text import quoted
from twin.model.geo import unit_vectors

Box = tuple[float, float, float, float]  # west, south, east, north

WGS84 = "OGC:CRS84"  # longitude first
EARTH = Geod(ellps="WGS84")
_EARTH_RADIUS_M = 6_371_000.0
FAR_M = 100_000.0  # beyond the reach of a multirotor


@lru_cache(maxsize=16)
def _to_wgs84(crs: str) -> Transformer:
    try:
        system = CRS.from_user_input(crs.strip())
        if system.is_projected or system.is_geographic:
            return Transformer.from_crs(system, WGS84, always_xy=True)
    except (ProjError, ValueError):
        pass
    raise InputError(
        f"{quoted(crs)} is not a known coordinate system for maps. "
        "Give the EPSG code that the data's publisher states, as in `crs: EPSG:2263`."
    )


def in_degrees(crs: str) -> bool:
    """Whether the system has longitudes and latitudes. An unknown one is an InputError."""
    source = _to_wgs84(crs).source_crs
    return source is not None and source.is_geographic


def usable_crs(stated: str | None) -> str | None:
    """A file's own system, by its code where it has one. None where it is undefined, or on no map."""
    try:
        system = _to_wgs84(stated).source_crs if stated else None
    except InputError:
        return None
    if system is None or system.name.casefold().startswith("undefined"):
        return None
    if system.equals(WGS84, ignore_axis_order=True):
        return WGS84
    return ":".join(code) if (code := system.to_authority(min_confidence=90)) else stated


def unit_of_heights(crs: str) -> str:
    """The unit of a system's vertical axis. Blank where it has none."""
    with suppress(ProjError):
        return next((axis.unit_name for axis in CRS(crs.strip()).axis_info if axis.direction == "up"), "")
    return ""


def lengths_m(starts: np.ndarray, steps: np.ndarray, crs: str) -> np.ndarray:
    """How long these short steps are on the ground. Both are (n, 2), in the system's own units."""
    ends = [lon_lat_or_nan(starts + side * steps, crs) for side in (-0.5, 0.5)]
    return np.array(EARTH.inv(*np.hstack(ends).T.tolist())[2])


def lon_lat_or_nan(points: np.ndarray, crs: str) -> np.ndarray:
    """As `to_lon_lat`, with NaN for each point that the system has no place for."""
    lon_lat = np.array(points, dtype=float).reshape(-1, 2)
    if crs != WGS84:
        # pyproj takes an array of one number for that number.
        lon_lat = np.column_stack(
            _to_wgs84(crs).transform(*(lon_lat.T if len(lon_lat) > 1 else lon_lat.T.tolist()))
        )
    lon_lat[~(np.abs(lon_lat) <= (180, 90)).all(axis=1)] = np.nan
    return lon_lat


def from_lon_lat(lon_lat: np.ndarray, crs: str) -> np.ndarray:
    lon, lat = lon_lat.T.tolist()
    return np.column_stack(_to_wgs84(crs).transform(lon, lat, direction="INVERSE"))


def to_lon_lat(points: np.ndarray, crs: str, where: str) -> np.ndarray:
    """(n, 2) points, east first whatever the system's own order, as [lon, lat]. `where` opens any error."""
    try:
        lon_lat = lon_lat_or_nan(points, crs)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if len(lost := np.flatnonzero(np.isnan(lon_lat[:, 0]))):
        east, north = np.reshape(points, (-1, 2))[lost[0]]
        raise InputError(
            f"{where}: ({east:.10g}, {north:.10g}) is nowhere on Earth in {quoted(crs)}. "
            "Check `crs`, and that east comes before north."
        )
    return lon_lat


def nearest_m(lon_lat: np.ndarray, landmarks: np.ndarray) -> np.ndarray:
    """How far each place is from the nearest of the landmarks."""
    chords, _ = KDTree(unit_vectors(landmarks).T).query(unit_vectors(lon_lat).T)
    return 2 * _EARTH_RADIUS_M * np.arcsin(np.minimum(chords / 2, 1))


def fits_only_swapped(as_read: np.ndarray, swapped: np.ndarray, landmarks: np.ndarray) -> bool:
    """Whether places come near the landmarks only with their axes swapped. NaN is passed over."""
    if not len(landmarks):
        return False
    some = landmarks[:: len(landmarks) // 100 + 1]
    read_m, swapped_m = (
        nearest_m(places[~np.isnan(places[:, 0])], some).min(initial=np.inf) for places in (as_read, swapped)
    )
    return bool(swapped_m < limits.GEOGRAPHIC_RADIUS_M and read_m > max(10 * swapped_m, FAR_M))


def strays(lon_lat: np.ndarray) -> np.ndarray:
    """Marks the places that lie so far from most others that no scenario could hold them all."""
    middle = np.quantile(lon_lat, [0.5], axis=0, method="lower")
    return nearest_m(lon_lat, middle) > 0.8 * limits.GEOGRAPHIC_RADIUS_M
