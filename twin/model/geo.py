"""Between the globe and the flat map on which everything flies."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pyproj import Proj


def unit_vectors(lon_lat: np.ndarray) -> np.ndarray:
    """(3, n): the direction of each point from the centre of the Earth."""
    lon, lat = np.radians(lon_lat).T
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


@dataclass(frozen=True)
class LocalFrame:
    """Metres east and north of a centre. Azimuthal equidistant, so it holds at any latitude."""

    lat: float
    lon: float

    @classmethod
    def around(cls, lon_lat: np.ndarray) -> "LocalFrame":
        """Averages directions, not degrees, so that the 180th meridian does no harm."""
        x, y, z = unit_vectors(lon_lat).mean(axis=1)
        return cls(float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x))))

    def to_xy_m(self, lon_lat: np.ndarray) -> np.ndarray:
        return np.column_stack(self._projection(*np.reshape(lon_lat, (-1, 2)).T.tolist()))

    def to_lon_lat(self, xy_m: np.ndarray) -> np.ndarray:
        x_m, y_m = np.reshape(xy_m, (-1, 2)).T.tolist()
        return np.column_stack(self._projection(x_m, y_m, inverse=True))

    @cached_property
    def _projection(self) -> "Proj":
        from pyproj import Proj

        return Proj(proj="aeqd", lat_0=self.lat, lon_0=self.lon, ellps="WGS84")
