"""Checks that places given on the globe lie where the rest of the scenario does."""

import logging
from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from planning.support.errors import InputError
from planning.support.input_warnings import warn
from twin.inputs import limits
from twin.inputs.items import GEOGRAPHIC
from twin.inputs.listing import Listing
from twin.inputs.text import quoted
from twin.model.geo import unit_vectors

logger = logging.getLogger(__name__)

_EARTH_RADIUS_M = 6_371_000.0
_FAR_M = 100_000.0  # beyond the reach of a multirotor


def _nearest_m(lon_lat: np.ndarray, landmarks: np.ndarray) -> np.ndarray:
    chords, _ = KDTree(unit_vectors(landmarks).T).query(unit_vectors(lon_lat).T)
    return 2 * _EARTH_RADIUS_M * np.arcsin(np.minimum(chords / 2, 1))


def fits_only_swapped(as_read: np.ndarray, swapped: np.ndarray, landmarks: np.ndarray) -> bool:
    """Whether places come near the landmarks only with their axes swapped. NaN is passed over."""
    if not len(landmarks):
        return False
    some = landmarks[:: len(landmarks) // 100 + 1]
    read_m, swapped_m = (
        _nearest_m(places[~np.isnan(places[:, 0])], some).min(initial=np.inf) for places in (as_read, swapped)
    )
    return bool(swapped_m < limits.GEOGRAPHIC_RADIUS_M and read_m > max(10 * swapped_m, _FAR_M))


def strays(lon_lat: np.ndarray) -> np.ndarray:
    """Marks the places that lie so far from most others that no scenario could hold them all."""
    middle = np.quantile(lon_lat, [0.5], axis=0, method="lower")
    return _nearest_m(lon_lat, middle) > 0.8 * limits.GEOGRAPHIC_RADIUS_M


def check_near_depots(listings: Mapping[str, Listing]) -> None:
    depots = listings["depots"]
    if not depots or depots.axes != GEOGRAPHIC:
        return
    for listing in filter(None, (listings["aps"], listings["devices"])):
        away_m = _nearest_m(listing.positions, depots.positions)
        index = int(away_m.argmax())
        if away_m[index] <= _FAR_M:
            continue
        place = listing.positions[[index]]
        if fits_only_swapped(place, place[:, ::-1], depots.positions):
            mend = "Its lat and lon look swapped, or else the depot's do. Swap them back."
        elif (away_m > _FAR_M).all():
            mend = "Check the depot's position, the signs of lat and lon, and any `crs`."
        else:
            mend = "Mend the position, or leave such places out with `area`."
        message = (
            f"{listing.place_of(index)}: {quoted(listing.ids[index])} lies {away_m[index] / 1000:,.0f} km "
            f"from the nearest depot (beyond {_FAR_M / 1000:.0f} km: {(away_m > _FAR_M).sum():,} of "
            f"{len(listing):,}). {mend}"
        )
        if away_m[index] > limits.GEOGRAPHIC_RADIUS_M:
            raise InputError(message)
        warn(logger, message)
