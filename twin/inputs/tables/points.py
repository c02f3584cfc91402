"""Positions as they are written in one cell, and angles in degrees, minutes and seconds."""

import re
from typing import NamedTuple

from twin.inputs.tables.shapes import is_wkt_polygon, point_inside, polygon_in

_NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_DECIMAL = r"[+-]?\d+\.\d+"
_WITH_COMMA = r"[+-]?\d+,\d+"
_EAST_FIRST = [
    rf"^(?:SRID=\d+;\s*)?(?:MULTI)?POINT\s*Z?M?\s*\(+\s*({_NUMBER})[\s,]+({_NUMBER})(?:\s+{_NUMBER})*\s*\)+$",
    rf"^\{{.*\"coordinates\"\s*:\s*\[\s*({_NUMBER})\s*,\s*({_NUMBER})",
]
_NORTH_FIRST = [
    rf"^[(\[]?\s*({_NUMBER})°?\s*(?:[;/]|,\s|\s)\s*({_NUMBER})°?\s*[)\]]?$",
    rf"^[(\[]?\s*({_DECIMAL})°?,({_DECIMAL})°?\s*[)\]]?$",
    rf"^[(\[]?\s*({_WITH_COMMA})\s*(?:[;/]|,\s|\s)\s*({_WITH_COMMA})\s*[)\]]?$",
    rf"[(\n]\s*({_DECIMAL})°?\s*,\s*({_DECIMAL})°?\s*\)?$",  # these two end an address
    r"\s([+-]?\d+\.\d{4,}),\s*([+-]?\d+\.\d{4,})$",
]
_POINTS = [(re.compile(form, re.IGNORECASE), form in _EAST_FIRST) for form in _EAST_FIRST + _NORTH_FIRST]
_TWO_ANGLES = re.compile(r"\(?(\d[^NS]*[NS])[\s,;]*(\d[^EW]*[EW])\)?")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}\s*(?:[°º:\s]\s*(?:{_PART}\s*(?:['\u2032\u2019:\s]\s*"
    rf"(?:{_PART}\s*(?:[\"\u2033\u201d]|'')?)?)?)?)?\s*([NSEW]?)"
)
_LONGEST = 300


class WrittenPoint(NamedTuple):
    first: float
    second: float
    east_first: bool  # by the rules of its notation; a bare pair is usually "lat, lon"


def read_point(cell: str) -> WrittenPoint | None:
    if is_wkt_polygon(cell):
        inside = (polygon := polygon_in(cell)) and point_inside(polygon)
        return WrittenPoint(*inside, True) if inside else None
    cell = " ".join(filter(None, cell[-_LONGEST:].replace("\u2212", "-").split(" "))).strip()
    for pattern, east_first in _POINTS:
        if found := pattern.search(cell):
            first, second = (float(found[group].replace(",", ".")) for group in (1, 2))
            return WrittenPoint(first, second, east_first)
    if found := _TWO_ANGLES.fullmatch(cell):
        lat, lon = read_angle(found[1]), read_angle(found[2])
        if lat is not None and lon is not None:
            return WrittenPoint(lat, lon, False)
    return None


def is_surely_a_point(cell: str) -> bool:
    """A cell such as "2.4, 5.0" is more likely something else."""
    is_telling = re.search(r"POINT|°|\d[.,]\d{3,}\D+\d+[.,]\d{3}", cell[-_LONGEST:])
    return is_wkt_polygon(cell) or bool(is_telling and read_point(cell))


def read_angle(cell: str) -> float | None:
    """Reads 40.5°, 73.9 W or 40°30'15"N."""
    if len(cell) > 40 or not re.search("[°ºNSEW]", cell) or not (found := _ANGLE.fullmatch(cell.strip())):
        return None
    before, *parts, after = found.groups("")
    degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if minutes >= 60 or seconds > 60:
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if {before, after} & set("SW-") else 1)
