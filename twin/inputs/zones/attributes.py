"""What a feature's properties say of a zone: its name, radius and heights, and whether it restricts."""

import re
from collections.abc import Mapping
from functools import lru_cache

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.column_names import plain, words_of
from twin.inputs.lengths import GROUND, SEA, UNITS_M, Height, NoUnitError, read_height, read_length_m
from twin.inputs.text import quoted

FLOOR, CEILING, RADIUS = "floor_m", "ceiling_m", "radius_m"

_SUBJECTS = {  # `lowerCeiling` is a floor, so the order matters
    RADIUS: {"radius", "rayon", "raggio", "buffer"},
    FLOOR: {"floor", "lower"},
    CEILING: {"ceiling", "upper"},
}
_UNIT_WORDS, _REFERENCE_WORDS = {"uom", "unit", "units"}, {"ref", "reference", "refere", "datum", "code"}
_FILLERS = {"limit", "val", "value", "alt", "altitude", "height", "ceiling", "layer", "vertical", "in"}
_STANDARD = re.compile(r"(floor|ceiling)(m|ft)|(lower|upper)limit|layer(lower|upper)")
_NAMES = ("name", "nametext", "uaszonename", "title", "identifier", "uaszoneidentifier", "id")
_OPEN_AIRSPACE = ("FIR", "UIR", "FIS", "ACCSEC")  # OpenAir's types for regions of flight information


class Attributes:
    """`columns` are the user's own choices, which stand before any that is found by its name."""

    def __init__(self, properties: Mapping[str, str], columns: Mapping[str, str | None], place: str) -> None:
        self._properties, self._columns, self._place = properties, columns, place
        self._roles: dict[tuple[str, str], list[str]] = {}
        for name in properties:
            if (role := _role(name)) and properties[name].strip():
                self._roles.setdefault(role, []).append(name)
        self.doubt = ""  # why a floor was not taken

    def radius_m(self) -> float | None:
        if not (name := next(iter(self._value_names(RADIUS)), None)):
            return None
        words, text = words_of(name), self._properties[name]
        after = next((words[at + 1 :] for at, word in enumerate(words) if word in _SUBJECTS[RADIUS]), [])
        unit = _unit_in(name) or self._beside(RADIUS, "unit") or " ".join(set(after) - _FILLERS)
        if not unit and name == "radius" and "uomDimensions" in self._properties:  # ED-269; ED-318 has metres
            unit = self._properties["uomDimensions"]
        try:
            if 0 < (radius_m := read_length_m(text, unit or "m")) <= limits.ZONE_RADIUS_M:
                return radius_m
        except ValueError:
            pass
        raise InputError(
            f"{self._place}: the radius {quoted(f'{text} {unit}'.strip())} in {quoted(name)} cannot be used. "
            f"Give one such as 500 m or 2 NM, of up to {limits.ZONE_RADIUS_M / 1000:,.0f} km."
        )

    def height(self, key: str) -> Height | None:
        """Of several floors, the lowest. One that is in doubt is the ground, unless a standard names it."""
        heights = []
        for name in self._value_names(key):
            text, is_meant = self._properties[name], key in self._columns
            unit = _unit_in(name) or self._beside(key, "unit") or self._beside("", "unit")
            reference = next((word for word in words_of(name) if word in GROUND + SEA and word != "alt"), "")
            if not unit and (is_meant or name.startswith("layer.")):  # ED-318's default
                unit = "m"
            try:
                heights.append(read_height(text, unit, reference or self._beside(key, "reference")))
            except ValueError as error:
                fault = "has no unit" if isinstance(error, NoUnitError) else "cannot be read"
                what = f"the height {quoted(text)} in {quoted(name)} {fault}"
                if is_meant or (_STANDARD.fullmatch(plain(name)) and not isinstance(error, NoUnitError)):
                    raise InputError(
                        f"{self._place}: {what}. Check it, its unit and its reference: 120 m AGL, "
                        "3500 ft AMSL "
                        f"or FL65, say. To read no such heights, add `columns: {{{key}: null}}`."
                    ) from None
                if key == FLOOR:
                    self.doubt = what
                    return Height(0.0)
        return min(heights, key=lambda each: (not each.above_sea, each.metres), default=None)

    def described_floor(self) -> Height | None:
        """Some KML solids give heights above the ground that their own text calls heights above the sea."""
        found = re.search(
            r"Lower limit: ?([^<\n]{1,40})", self._properties.get("description", ""), re.IGNORECASE
        )
        try:
            floor = read_height(found[1]) if found else None
        except ValueError:
            return None
        return floor if floor and floor.above_sea else None

    def _value_names(self, key: str) -> list[str]:
        if key in self._columns:
            return [name for name in [self._columns[key]] if name and self._properties.get(name, "").strip()]
        return self._roles.get((key, "value"), [])

    def _beside(self, key: str, role: str) -> str:
        return next((self._properties[name] for name in self._roles.get((key, role), [])), "")


@lru_cache(maxsize=20_000)
def _role(name: str) -> tuple[str, str] | None:
    """Which figure a column is about, and whether it holds the value, the unit or the reference."""
    words = set(words_of(name))
    key = next((key for key, subject in _SUBJECTS.items() if words & subject), "")
    if words & _UNIT_WORDS:
        return (key, "unit") if key or "uom" in words or words <= _UNIT_WORDS | _FILLERS else None
    if key and (words & _REFERENCE_WORDS or words & {"verti", "vert"}):
        return key, "reference"
    others = words.difference(_SUBJECTS.get(key, ()), _FILLERS, UNITS_M, GROUND, SEA)
    is_style = bool(words & {"marker", "style", "icon", "point"})
    return (key, "value") if key and (not others or (key == RADIUS and not is_style)) else None


def _unit_in(name: str) -> str:
    return next((word for word in reversed(words_of(name)) if word in UNITS_M), "")


def is_figure(name: str) -> bool:
    return (_role(name) or "  ")[1] == "value"


def zone_name(properties: Mapping[str, str], columns: Mapping[str, str | None]) -> str:
    names = {plain(name): name for name in reversed(list(properties))}
    chosen = [columns["name"] or ""] if "name" in columns else [names.get(each, "") for each in _NAMES]
    return next((" ".join(text.split()) for name in chosen if (text := properties.get(name, "").strip())), "")


def restriction_of(properties: Mapping[str, str]) -> str:
    """As ED-269 and ED-318 name it; empty where there is no such property."""
    values = (
        properties[name]
        for name in properties
        if plain(name.rpartition(".")[2]) in ("restriction", "restrictio", "type")
    )
    known = r"no_restriction|prohibited|conditional|req_authori[sz]ation|uspace"
    found = {value.strip().casefold() for value in values}
    return max(
        (value for value in found if re.fullmatch(known, value)),
        key=lambda each: each != "no_restriction",
        default="",
    )


def is_open_airspace(properties: Mapping[str, str]) -> bool:
    """Of OpenAir. Files also put aerodromes' zones in class G, and then say so in their names."""
    kind, airspace_class = (properties.get(key, "").upper() for key in ("type", "class"))
    if re.search(r"\b(M?ATZ|FRZ|CTR|[RT]MZ)\b", properties.get("name", "")):
        return False
    return (
        kind in _OPEN_AIRSPACE
        or airspace_class in _OPEN_AIRSPACE
        or (airspace_class == "G" and kind in ("", "NONE"))
    )
