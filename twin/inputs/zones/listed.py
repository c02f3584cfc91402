"""Zones as they were written, before they are put on the map."""

import math
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from planning.support.errors import InputError
from twin.inputs.formats.features import positions_of
from twin.inputs.lengths import Height

GROUND, UNLIMITED = Height(0.0), Height(math.inf)


class Volume(NamedTuple):
    """One polygon or circle of a zone, with its heights."""

    place: str  # opens any error
    rings: list[np.ndarray]  # (n, 2) each, east first: the boundary and the holes, or a circle's centre
    radius_m: float = 0.0
    floor: Height = GROUND
    ceiling: Height = UNLIMITED
    described_floor: Height | None = None  # above the sea, where a solid's own text says so


class ListedZone(NamedTuple):
    name: str
    volumes: list[Volume]  # none where it restricts nothing


class ZoneUse(StrEnum):
    AVOIDED = "avoided"  # some part of it, by some UAV
    PASSED_UNDER = "passed_under"
    TOO_FAR = "too_far"
    NO_RESTRICTION = "no_restriction"


class ZoneAccount(NamedTuple):
    """What became of a zone that was read."""

    file: str | None
    zone: ListedZone
    use: ZoneUse


def checked_rings(place: str, rings: Any, least_corners: int = 3) -> list[np.ndarray]:
    """(n, 3) each, with the heights."""
    try:
        arrays = [positions_of(ring) for ring in rings]
    except (TypeError, ValueError):
        raise InputError(f"{place}: a corner is not a pair of numbers. Give each as east, north.") from None
    if not arrays or min(map(len, arrays)) < least_corners:
        raise InputError(f"{place}: an outline has fewer than 3 corners. Add the others.")
    if not all((np.abs(ring[:, :2]) <= 1e12).all() for ring in arrays):
        raise InputError(f"{place}: a corner is not a finite number of a sensible size. Check the numbers.")
    return arrays
