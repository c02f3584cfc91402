"""What a column's name says about what it holds."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

_WORDS = {
    "lat": r"lat|latt?itud\w*|breite|breitengrad|breedtegraad|breddegrad|leveysaste|szerokosc|sirka|sirina"
    r"|enlem|lintang|широта|πλατος|العرض|\w*(?:緯度|纬度|위도)\w*",
    "lon": r"lon|lng|long|lo(?:ng|g|ngt)itud\w*|lae?nge|lae?ngengrad|lengtegraad|l(?:e|æ)ngdegrad|pituusaste"
    r"|długosc|dlugosc|delka|duzina|boylam|bujur|долгота|довгота|μηκος|الطول|\w*(?:経度|經度|经度|경도)\w*",
    "x": r"x|east|easting|eastings|rechtswert|ostwert|ost|este|est|leste",
    "y": r"y|north|northing|northings|hochwert|nordwert|nord|norte",
}
_GLUED = r"geo|gps|wgs|utm|map|pos|point|intpt|dec|dd|deg|[ck]oor\w*?|[座坐]標|坐标|좌표"
_AXES = {axis: re.compile(rf"({_GLUED})?(?:{words})({_GLUED})?") for axis, words in _WORDS.items()}
_INITIALS = {"e": "x", "n": "y"}
_OF_A_POINT = re.compile(
    r"geo|[ck]oord|lo[ck]a[tlc]|posi|point|punto|wkt|gps|wgs|shape|ubicac|lat.*(lon|lng)"
)


_PEOPLE = re.compile(
    r"(tot|total)?(pop|pob)(tot\w*|est\w*|ula[tc]\w*|lacio\w*|olazione)?|people|persons|personas|residents"
    r"|inhabitants|habitant(e?s)|abitanti|einwohner\w*|ewz|bevoe?lkerung|inwoners|ludnosc|население|\w*人口|\w*인구수?"
)
_CENSUS_TOTALS = {"p0010001", "p001001", "p1001n", "b01003001e", "b01003001", "totp"}
_NOT_A_COUNT = re.compile(
    r"dens|dicht|pct|percent|share|rank|date|source|note|class|type|name|km|sq|change|growth"
)
# The columns that can say that a link carries nothing, each with the cells that say so.
_DEAD_LINK = {
    r"(source|target)?tq|n?lq|(neighbou?r)?(link)?quality": r"0+([.,]0*)?(e[+-]?\d+)? ?%?",
    r"(link)?(cost|etx)": r"inf|infinite|infinity",
    r"(link)?(status|state)": r"down|dead|offline|inactive|disabled|broken|failed|removed|abandoned",
    r"(is)?(up|active|online|enabled)": r"false|no|0",
}
# Marks that a name may have or lack: accents, the vowel points of Hebrew and Arabic, and variation selectors.
_ACCENTS = re.compile("[\u0300-\u036f\u0591-\u05bd\u05bf-\u05c7\u064b-\u065f\u0670\ufe00-\ufe0f]")
_SHAPEFILE_NAME = 10  # characters, to which a Shapefile cuts its columns' names


class Meaning(NamedTuple):
    axis: str
    stem: str  # the rest of the name, which the two columns of a pair share


@lru_cache(maxsize=20_000)
def plain(name: str) -> str:
    """A name with only its letters and digits, so that 'Reactivation (Wh)' equals 'reactivation_wh'."""
    return "".join(words_of(name))


def words_of(name: str) -> list[str]:
    """In lower case and without accents. Marks that spell a word, as in Hindi, Thai and Japanese, stay."""
    bare = unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", name[:200])))
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower()
    marks = sorted({char for char in parted if unicodedata.category(char).startswith("M")})
    letter = r"[^\W\d_]"
    return re.findall(rf"{letter}(?:{'|'.join([letter, *marks])})*|\d+", parted)


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning | None:
    words = words_of(name)
    if "".join(words) in _INITIALS:
        return Meaning(_INITIALS["".join(words)], "initial")
    axes, stem = set(), ""
    for word in (word for word in words if word not in _INITIALS):  # as in "Latitude (N)"
        found = {axis: match for axis, pattern in _AXES.items() if (match := pattern.fullmatch(word))}
        axes |= set(found)
        stem += "".join(next(iter(found.values())).groups("")) if found else word
    if axes and not axes & {"lat", "lon"} and not re.search("[xy]", "".join(words)):
        stem += "compass"  # a column called North is no partner of X
    named = axes & {"lat", "lon"} or axes  # as in "Y (latitude)"
    return Meaning(named.pop(), stem) if len(named) == 1 else None


def pairs(names: Sequence[str], axes: tuple[str, str]) -> list[tuple[int, int]]:
    """The columns that belong together as the two axes."""
    east, north = (columns_for(axis, names) for axis in axes)
    alike = [(e, n) for e, stem in east.items() for n, other in north.items() if stem == other]
    return alike or [(e, n) for e in east for n in north if len(east) == len(north) == 1]


def columns_for(axis: str, names: Sequence[str]) -> dict[int, str]:
    """The first few columns that might hold the axis, with their stems."""
    meanings = enumerate(map(meaning, names))
    return dict([(column, found.stem) for column, found in meanings if found and found.axis == axis][:8])


def columns_called(given: str, names: Sequence[str], exact_first: bool = True) -> list[int]:
    """The columns of this name, whatever the case, accents and punctuation, or as a Shapefile cuts it."""
    if exact_first and (exact := [column for column, name in enumerate(names) if name.strip() == given]):
        return exact
    for wanted in dict.fromkeys([given, given[:_SHAPEFILE_NAME]]):
        found = [column for column, name in enumerate(names) if plain(name) == (plain(wanted) or wanted)]
        if found := [column for column in found if wanted == given or len(names[column]) == _SHAPEFILE_NAME]:
            return found
    return []


def columns_named(given: str, names: Sequence[str]) -> list[int]:
    """The columns that a user means by this name. `inner` will do for a nested key `outer.inner`."""
    return columns_called(given, names) or columns_called(given, [name.rpartition(".")[2] for name in names])


def counts_people(name: str) -> bool:
    is_people = plain(name) in _CENSUS_TOTALS or any(map(_PEOPLE.fullmatch, words_of(name)))
    return is_people and not _NOT_A_COUNT.search(plain(name.rpartition(".")[2]))


def suggests_a_point(name: str) -> bool:
    return bool(_OF_A_POINT.search(plain(name)))


def says_wgs84(name: str) -> bool:
    return bool(re.search(r"4326|wgs|gps", plain(name)))


@lru_cache(maxsize=64)
def says_lon_first(name: str) -> bool:
    return bool(re.search(r"(lon|lng).*lat|xy", plain(name)))


def stated_crs(name: str) -> str | None:
    """The system that a name gives, as in x_epsg_25831. EPGS is a common slip."""
    code = re.search(r"(?:epsg|epgs|srid)(\d{4,5})", plain(name))
    return f"EPSG:{code[1]}" if code and code[1] != "4326" else None


@lru_cache(maxsize=4096)
def dead_link_cells(name: str) -> re.Pattern[str] | None:
    """Matches the cells of this column that say that a link carries nothing. None for most columns."""
    found = (cells for names, cells in _DEAD_LINK.items() if re.fullmatch(names, plain(name)))
    return next((re.compile(rf"\s*({cells})\s*", re.IGNORECASE) for cells in found), None)
