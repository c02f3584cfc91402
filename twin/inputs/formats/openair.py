"""OpenAir, the text format of airspaces. Each becomes a feature with its name, class, type and heights."""

import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import shapely

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import EARTH, WGS84
from twin.inputs.formats.features import FAULT, LINE, POINT, POLYGON, Feature, Layer, Part, parts_of
from twin.inputs.lengths import NAUTICAL_MILE_M, read_height
from twin.inputs.text import quoted

_ANGLE = r"(\d{1,3}(?:\.\d*)?)(?:[:° ] ?(\d{1,2}(?:\.\d*)?))?(?:[:' ] ?(\d{1,2}(?:\.\d*)?))?[\"']? ?"
_POSITION = re.compile(rf"{_ANGLE}([NS])[ ,]*{_ANGLE}([EW])", re.IGNORECASE)
_TEXTS = {"AC": "class", "AY": "type", "AN": "name", "AI": "identifier"}
_NOT_NEEDED = ("AF", "AG", "AA", "AX", "AT", "SP", "SB")  # radio, times, labels and colours
_ARC_ERROR_M = 0.5
_SLIP_DEG = 2e-4  # about 20 m, by which an arc may run past the next corner
_CRUMB_DEG2 = 1e-12  # about a hand's breadth squared
_CLASSES = ("A", "B", "C", "D", "E", "F", "G", "UNC")  # older files give the type in their place
TYPE_IN_NAME = re.compile(r"\b(M?ATZ|FRZ|CTR|[RT]MZ)\b")
_MENDS = {
    "AL": "Give each airspace one floor, such as GND, 400ft AGL, 3500ft AMSL or FL65.",
    "AN": "Begin each airspace with AC, and give it one name.",
    **dict.fromkeys(("DP", "V"), "Write a position as in 52:07:36 N 013:23:34 E."),
    **dict.fromkeys(("DA", "DB", "DC"), "Check its numbers, and that `V X=` gives the centre above it."),
    "DY": "Write a position as in 52:07:36 N 013:23:34 E, and the airway's width above it with `V W=`.",
}


def is_openair(text: str) -> bool:
    return all(
        re.search(rf"^ *{start}", text[:1_000_000], re.M) for start in (r"AC[ \t]+\w", r"D[PCABY][ \t]+\.?\d")
    )


def read_openair(text: str, path: Path) -> Layer:
    limits.check_table(path, text.count("\nAC"), cells=text.count("\n"))
    airspaces: list[_Airspace] = []
    corners = 0
    for number, line in enumerate(text.split("\n"), 1):
        command, _, rest = " ".join(line.partition("*")[0].split()).partition(" ")
        if (command := command.upper()) == "AC":
            airspaces.append(_Airspace(number))
        if not command or command in _NOT_NEEDED or command.startswith(("#", "//")):
            continue
        try:
            corners += airspaces[-1].take(command, rest)
        except (ValueError, IndexError):
            zone = f", in {airspaces[-1].name}" if airspaces else ""
            message = (
                f"{path}, line {number}{zone}: {quoted(line.strip())} cannot be read as OpenAir. "
                f"{_MENDS.get(command, 'Mend the line, or put * before it if it is a comment.')}"
            )
            # A missing AC runs two airspaces together, and `where` would then go by the first alone.
            if not airspaces or command == "AN":
                raise InputError(message) from None
            airspaces[-1].parts.append(Part(FAULT, message))
        if corners > limits.TABLE_CELLS:
            raise limits.too_large(path, f"{limits.TABLE_CELLS:,} corners")
    return Layer([airspace.feature(path) for airspace in airspaces], WGS84, "airspace")


class _Airspace:
    def __init__(self, line: int) -> None:
        self._line = line
        self._properties: dict[str, str] = {}
        self._ring: list[tuple[float, float]] = []
        self.parts: list[Part] = []  # circles and faults
        self._airway: list[tuple[float, float]] = []
        self._width_m = 0.0
        self._centre: list[tuple[float, float]] = []
        self._clockwise = True
        self._commands: set[str] = set()

    @property
    def name(self) -> str:
        return quoted(self._properties.get("name", f"the airspace from line {self._line}"))

    def take(self, command: str, text: str) -> int:
        """Takes in one line of the file. Returns how many corners it added."""
        before = len(self._ring)
        if command in ("AN", "AL") and command in self._commands:  # the AC of the next one is missing
            raise ValueError
        self._commands.add(command)
        if command in _TEXTS:
            self._properties[_TEXTS[command]] = text
        elif command == "AL":
            self._take_height("floor", text)
        elif command == "AH":
            with suppress(ValueError):  # such as "by NOTAM"; no UAV flies over a zone anyway
                self._take_height("ceiling", text)
        elif command == "V":
            self._take_variable(*(part.strip().upper() for part in text.partition("=")[::2]))
        elif command == "DP":
            (corner,) = _positions(text)
            self._ring.append(corner)
        elif command == "DY" and self._width_m > 0:
            self._airway += _positions(text)
        elif command == "DC":
            radius_m = float(text) * NAUTICAL_MILE_M
            self.parts.append(Part(POINT, self._centre[0], {"radius_m": repr(radius_m)}))
        elif command == "DA":
            radius_nm, start_deg, end_deg = map(float, text.split(","))
            self._add_arc(start_deg, end_deg, radius_nm * NAUTICAL_MILE_M, radius_nm * NAUTICAL_MILE_M)
        elif command == "DB":
            (start_deg, _, start_m), (end_deg, _, end_m) = (
                EARTH.inv(*self._centre[0], *end) for end in _positions(text)
            )
            self._add_arc(start_deg, end_deg, start_m, end_m)
        else:
            raise ValueError
        return len(self._ring) - before

    def _take_height(self, key: str, text: str) -> None:
        height = read_height(text, "ft", "amsl")
        if height.metres < math.inf:
            self._properties[f"{key}_m"] = f"{height.metres!r}{' AMSL' if height.above_sea else ''}"

    def _take_variable(self, name: str, value: str) -> None:
        if name == "X" and len(found := _positions(value)) == 1:
            self._centre = found
        elif name == "D" and value in ("+", "-"):
            self._clockwise = value == "+"
        elif name == "W":
            self._width_m = float(value) * NAUTICAL_MILE_M
        elif name != "Z":  # the zoom of a map
            raise ValueError

    def _add_arc(self, start_deg: float, end_deg: float, start_m: float, end_m: float) -> None:
        """Adds corners along an arc. Its two ends are rounded, so their radii differ a little."""
        if not (0 < start_m < 1e7 and 0 < end_m < 1e7 and math.isfinite(start_deg + end_deg)):
            raise ValueError
        sign = 1 if self._clockwise else -1
        sweep_deg = sign * (end_deg - start_deg) % 360 or 360
        step_deg = min(10, max(0.5, math.degrees(math.sqrt(8 * _ARC_ERROR_M / start_m))))
        along = np.linspace(0, 1, math.ceil(sweep_deg / step_deg) + 1)
        lon, lat = (np.full(len(along), degrees) for degrees in self._centre[0])
        lon, lat, _ = EARTH.fwd(
            lon, lat, start_deg + sign * sweep_deg * along, start_m + (end_m - start_m) * along
        )
        self._ring += zip(lon.tolist(), lat.tolist(), strict=True)

    def feature(self, path: Path) -> Feature:
        parts = self.parts + (_outline(self._ring) if self._ring else [])
        if self._airway:
            parts.append(Part(LINE, self._airway, {"radius_m": repr(self._width_m / 2)}))
        if not parts:
            mend = "Give it a circle, or its corners."
            parts = [Part(FAULT, f"{path}, line {self._line}: {self.name} has no area. {mend}")]
        said = self._properties
        in_name = TYPE_IN_NAME.search(said.get("name", ""))
        if said.get("type", "NONE").upper() in ("", "NONE"):
            if said["class"].upper() not in _CLASSES:
                said["type"] = said["class"]
            elif in_name:
                said["type"] = in_name[0]
        return Feature({"type": ""} | said, parts)


def _outline(corners: list[tuple[float, float]]) -> list[Part]:
    """The polygons within these corners, without the tiny loops where an arc misses the next corner.

    A stretch that encloses nothing, such as a cable, becomes a polygon that goes along it and back.
    """
    ring = np.array(corners if len(corners) > 2 else corners * 3)
    ring[:, 0] = np.unwrap(ring[:, 0], period=360)
    polygon = shapely.Polygon(ring)
    pieces = shapely.get_parts(shapely.make_valid(polygon, method="structure", keep_collapsed=False))
    if not (area := shapely.MultiPolygon([piece for piece in pieces if piece.area > _CRUMB_DEG2])):
        return [Part(POLYGON, [ring])]
    bare = [] if polygon.is_valid else parts_of(polygon.exterior.difference(area.buffer(_SLIP_DEG)))
    return parts_of(area) + [Part(POLYGON, [[*line, *line[::-1]]]) for _, line, _ in bare]


def _positions(text: str) -> list[tuple[float, float]]:
    """The positions in a line, each as longitude and latitude."""
    if len(text) > 200 or _POSITION.sub("", text).strip(" ,;"):
        raise ValueError
    return [(_degrees(found[4:], 180), _degrees(found[:4], 90)) for found in _POSITION.findall(text)]


def _degrees(angle: tuple[str, ...], most: float) -> float:
    """From its degrees, minutes, seconds and side."""
    degrees, minutes, seconds = (float(part or 0) for part in angle[:3])
    if max(minutes, seconds) > 60 or (size := degrees + minutes / 60 + seconds / 3600) > most:
        raise ValueError
    return -size if angle[3] in "SWsw" else size
