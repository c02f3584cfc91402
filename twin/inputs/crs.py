"""Coordinates in any reference system, turned into WGS 84."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from planning.support.errors import InputError
from twin.inputs.text import quoted

WGS84 = "OGC:CRS84"  # longitude first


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


def lon_lat_or_nan(points: np.ndarray, crs: str) -> np.ndarray:
    """As `to_lon_lat`, with NaN for each point that the system has no place for."""
    east, north = np.asarray(points, dtype=float).reshape(-1, 2).T
    lon_lat = np.column_stack(_to_wgs84(crs).transform(east.tolist(), north.tolist()))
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
