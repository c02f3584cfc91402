"""Radii and heights as aviation writes them: 500 m, 2 NM, 400ft AGL, FL65, GND."""

import math
import re
from typing import NamedTuple

FOOT_M, NAUTICAL_MILE_M = 0.3048, 1852.0
UNITS_M = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("f", "ft", "foot", "feet"), FOOT_M),
    **dict.fromkeys(("km", "kilometers", "kilometres"), 1000.0),
    **dict.fromkeys(("nm", "nmi"), NAUTICAL_MILE_M),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    "fl": 100 * FOOT_M,
}
GROUND = ("agl", "gnd", "sfc", "asfc", "agnd", "ground", "surface")
SEA = ("amsl", "msl", "asl", "alt", "std", "qnh", "wgs84")
_UNLIMITED = ("unl", "unlim", "unlimited", "unltd")
_SEA_ABOVE_ELLIPSOID_M = 86.0  # at the most, anywhere on Earth
_LENGTH = re.compile(
    rf"(fl)? ?([+-]?\d+(?:\.\d*)?(?:e[+-]?\d+)?) ?({'|'.join(UNITS_M)})?\.? ?({'|'.join(GROUND + SEA)})?"
)


class Height(NamedTuple):
    metres: float
    above_sea: bool = False


class NoUnitError(ValueError):
    """A number that could be in metres or in feet."""


def read_height(text: str, unit: str = "", reference: str = "") -> Height:
    """Reads a height, or raises ValueError. `unit` and `reference` hold where the text names none."""
    text, unit, reference = (" ".join(each[:100].casefold().split()) for each in (text, unit, reference))
    if text in GROUND + SEA + _UNLIMITED or reference in _UNLIMITED:
        return Height(math.inf if text in _UNLIMITED or reference in _UNLIMITED else 0.0)
    number, unit, reference = _parts(text, unit, reference)
    if not number:  # the unit does not matter
        return Height(0.0, reference in SEA)
    if not unit:
        raise NoUnitError
    if unit not in UNITS_M or reference not in ("", *GROUND, *SEA):
        raise ValueError
    metres = number * UNITS_M[unit]
    if reference == "wgs84":  # above the ellipsoid: taken as the least that it can be above the sea
        metres -= _SEA_ABOVE_ELLIPSOID_M
    return Height(metres, reference in SEA or unit == "fl")


def read_length_m(text: str, unit: str) -> float:
    number, unit, reference = _parts(" ".join(text[:100].casefold().split()), unit.strip().casefold(), "")
    if reference or unit not in UNITS_M:
        raise ValueError
    return number * UNITS_M[unit]


def _parts(text: str, unit: str, reference: str) -> tuple[float, str, str]:
    text = re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", text)  # a decimal comma
    text = re.sub(r"(?<=\d)[, ](?=\d{3} ?(f|m\b))", "", text)  # thousands, of which only feet and metres come
    if not (found := _LENGTH.fullmatch(text)) or not math.isfinite(float(found[2])):
        raise ValueError
    return float(found[2]), found[1] or found[3] or unit, found[4] or reference
