"""What a feature's properties say of a zone: its name, radius and heights, and whether it restricts."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.column_names import plain, words_of
from twin.inputs.formats.features import values_in
from twin.inputs.formats.openair import TYPE_IN_NAME
from twin.inputs.lengths import GROUND, SEA, UNITS_M, Height, NoUnitError, read_height, read_length_m
from twin.inputs.text import quoted

FLOOR, CEILING, RADIUS = "floor_m", "ceiling_m", "radius_m"

_SUBJECTS = {  # `lowerCeiling` is a floor, so the order matters
    RADIUS: {"radius", "rayon", "raggio", "straal", "buffer", "diameter"},
    FLOOR: {"floor", "lower"},
    CEILING: {"ceiling", "upper"},
}
_UNIT_WORDS = {"uom", "unit", "units"}
_REFERENCE_WORDS = {"ref", "refe", "refer", "refere", "reference", "datum", "code", "type", "vert", "verti"}
_FILLERS = {"limit", "val", "value", "alt", "altitude", "height", "ceiling", "layer", "vertical", "in"}
_STANDARD_FLOOR = re.compile(r"floor(m|ft)|lowerlimit|layerlower")
_NAMES = ("name", "nametext", "uaszonename", "title", "identifier", "uaszoneidentifier", "id")
_RESTRICTION_COLUMNS = ("restriction", "restrictio", "type")
_RESTRICTIONS = ("prohibited", "conditional", "req_authorisation", "req_authorization", "uspace")
_OPEN_AIRSPACE = ("FIR", "UIR", "FIS", "ACCSEC")  # OpenAir's types for regions of flight information


class Attributes:
    """A zone's radius and heights, from the `columns` that the user chose or else by their names."""

    def __init__(self, properties: Mapping[str, str], columns: Mapping[str, str | None], place: str) -> None:
        self._properties, self._columns, self._place = properties, columns, place
        self._roles: dict[tuple[str, str], list[str]] = {}
        for name in properties:
            if (role := _role(name)) and properties[name].strip():
                self._roles.setdefault(role, []).append(name)
        self.doubt = ""  # why a floor was not taken

    def radius_m(self) -> float | None:
        """The largest radius that is given, if any."""
        cells = {name: self._properties[name] for name in self._value_names(RADIUS)}
        names = [name for name, cell in cells.items() if name != "buffer" or re.search(r"\d", cell)]
        return max(map(self._radius_m, names), default=None)

    @property
    def lacks_radius(self) -> bool:
        """Whether it should have a radius: it is called a circle or a centre, or its radius is blank."""
        cells = self._properties.items()
        return any(
            (_role(name) == (RADIUS, "value") and not cell.strip())
            or (plain(name).endswith(("shape", "type")) and cell.casefold() in ("circle", "centre"))
            for name, cell in cells
        )

    def _radius_m(self, name: str) -> float:
        words, text = _words(name), self._properties[name]
        after = next((words[at + 1 :] for at, word in enumerate(words) if word in _SUBJECTS[RADIUS]), [])
        units = [_unit_in(name) or self._beside(RADIUS, "unit") or " ".join(set(after) - _FILLERS)]
        if not units[0]:
            # A unit that is stated for the whole zone may be that of its heights alone, except in ED-269.
            has_heights = self._value_names(FLOOR) or self._value_names(CEILING)
            units = self._shared_units()
            if not units or (has_heights and "uomDimensions" not in self._properties):
                units.append("m")
        with suppress(ValueError):
            radius_m = max(read_length_m(text, unit) for unit in units) / (2 if "diameter" in words else 1)
            if 0 < radius_m <= limits.ZONE_RADIUS_M:
                return radius_m
        shown = text if units[0] == "m" else f"{text} {units[0]}"
        raise InputError(
            f"{self._place}: the radius {quoted(shown)} in {quoted(name)} cannot be used. "
            f"Give one such as 500 m or 2 NM, of up to {limits.ZONE_RADIUS_M / 1000:,.0f} km."
        )

    def floor(self) -> Height | None:
        """The lowest floor. One that is in doubt is the ground, or an error if its column is a standard's."""
        floors = []
        for name in self._value_names(FLOOR):
            try:
                floors += self._heights(FLOOR, name)
            except ValueError as error:
                fault = "has no unit" if isinstance(error, NoUnitError) else "cannot be read"
                self.doubt = f"the height {quoted(self._properties[name])} in {quoted(name)} {fault}"
                is_standard = _STANDARD_FLOOR.fullmatch(plain(name)) and not isinstance(error, NoUnitError)
                if FLOOR in self._columns or is_standard:
                    raise InputError(
                        f"{self._place}: {self.doubt}. Check it, its unit and its reference: 120 m AGL, "
                        "3500 ft AMSL "
                        f"or FL65, say. To count all zones from the ground, add `columns: {{{FLOOR}: null}}`."
                    ) from None
                return Height(0.0)
        return min(floors, key=lambda each: (not each.above_sea, each.metres), default=None)

    def ceiling(self) -> Height | None:
        """The highest ceiling. No UAV flies over a zone, so one such as "by NOTAM" is passed over."""
        with suppress(ValueError):
            names = self._value_names(CEILING)
            return max((each for name in names for each in self._heights(CEILING, name)), default=None)
        return None

    def _heights(self, key: str, name: str) -> list[Height]:
        """A height for each way in which the column can be read."""
        own_unit = _unit_in(name) or self._beside(key, "unit")
        usual = "m" if key in self._columns or name.startswith("layer.") else ""  # as ED-318 has it
        units = [own_unit] if own_unit else self._shared_units() or [usual]
        reference = next((word for word in words_of(name) if word in GROUND + SEA and word != "alt"), "")
        reference = reference or self._beside(key, "reference") or self._sea_anywhere(key)
        return [
            read_height(text, unit, reference) for text in values_in(self._properties[name]) for unit in units
        ]

    def _shared_units(self) -> list[str]:
        cells = ((name, self._properties[name]) for name in self._roles.get(("", "unit"), []))
        return [cell for name, cell in cells if "uom" in words_of(name) or cell.strip().casefold() in UNITS_M]

    def _sea_anywhere(self, key: str) -> str:
        """The word by which a column of any name says that the heights are above the sea, or blank."""
        other = _SUBJECTS[CEILING if key == FLOOR else FLOOR]
        cells = (cell for name, cell in self._properties.items() if other.isdisjoint(words_of(name)))
        return next((word for cell in cells if (word := cell.strip().casefold()) in SEA), "")

    def described_floor(self) -> Height | None:
        """The floor as a KML solid's own text gives it, which is not always as it is drawn."""
        found = re.search(
            r"Lower limit: ?([^<\n]{1,40})", self._properties.get("description", ""), re.IGNORECASE
        )
        with suppress(ValueError):
            return read_height(found[1]) if found else None
        return None

    def _value_names(self, key: str) -> list[str]:
        if key in self._columns:
            return [name for name in [self._columns[key]] if name and self._properties.get(name, "").strip()]
        return self._roles.get((key, "value"), [])

    def _beside(self, key: str, role: str) -> str:
        return next((self._properties[name] for name in self._roles.get((key, role), [])), "")


@lru_cache(maxsize=20_000)
def _role(name: str) -> tuple[str, str] | None:
    """Which figure a column is about, and whether it holds the value, the unit or the reference."""
    words = set(_words(name))
    key = next((key for key, subject in _SUBJECTS.items() if words & subject), "")
    if words & _UNIT_WORDS:
        return key, "unit"
    if key and words & _REFERENCE_WORDS:
        return key, "reference"
    others = words.difference(_SUBJECTS.get(key, ()), _FILLERS, UNITS_M, GROUND, SEA)
    is_style = bool(words & {"marker", "style", "icon"})
    return (key, "value") if key and (not others or (key == RADIUS and not is_style)) else None


def _words(name: str) -> list[str]:
    """A name's words, also of RADIUSKM, of Spanish radio_m, and of radius_met, as a Shapefile cuts it."""
    parted = re.sub(r"^(radius|radio(?= (k?m|nm)$))", "radius ", " ".join(words_of(name)))
    return re.sub(r" (met|kil)$", lambda cut: " m" if cut[1] == "met" else " km", parted).split()


def _unit_in(name: str) -> str:
    return next((word for word in reversed(_words(name)) if word in UNITS_M), "")


def is_figure(name: str) -> bool:
    return (_role(name) or "  ")[1] == "value"


def zone_name(properties: Mapping[str, str], columns: Mapping[str, str | None]) -> str:
    names = {plain(name): name for name in reversed(list(properties))}
    chosen = [columns["name"] or ""] if "name" in columns else [names.get(each, "") for each in _NAMES]
    texts = (" ".join(values_in(properties.get(name, ""))[0].split()) for name in chosen)
    return next(filter(None, texts), "")


def restricts(properties: Mapping[str, str]) -> bool | None:
    """Whether the zone restricts flying, as ED-269 and ED-318 say it. None where it does not say."""
    names = [name for name in properties if plain(name.rpartition(".")[2]) in _RESTRICTION_COLUMNS]
    found = {properties[name].strip().casefold() for name in names}
    if found.intersection(_RESTRICTIONS):
        return True
    return False if "no_restriction" in found else None


def is_open_airspace(properties: Mapping[str, str]) -> bool:
    """Whether anybody may enter an OpenAir airspace. A name can mark class G as an aerodrome's zone."""
    kind, airspace_class = (properties.get(key, "").upper() for key in ("type", "class"))
    if TYPE_IN_NAME.search(properties.get("name", "")):
        return False
    is_uncontrolled = airspace_class == "G" and kind in ("", "NONE")
    return is_uncontrolled or kind in _OPEN_AIRSPACE or airspace_class in _OPEN_AIRSPACE
