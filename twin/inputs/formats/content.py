"""Tells what kind a file is, and reads it. Its content decides, not its name."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from planning.support import collector_paused
from planning.support.errors import InputError
from planning.support.files import decoded, read_bytes
from twin.inputs import limits
from twin.inputs.formats import archives
from twin.inputs.formats.ascii_grid import ascii_grid_as_geotiff, starts_as_grid
from twin.inputs.formats.features import Layer, check_no_layer
from twin.inputs.formats.gdal import SHAPEFILE_PARTS, read_flatgeobuf, read_geopackage, read_shapefile
from twin.inputs.formats.json_layer import read_json
from twin.inputs.formats.openair import is_openair, read_openair
from twin.inputs.formats.raster import Raster, hgt_as_geotiff
from twin.inputs.formats.xml_layer import read_xml

_SAVE_AS = "Save it as GeoPackage, GeoJSON or CSV, or a raster as GeoTIFF."
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SHAPEFILE, _SQLITE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"PAR1\x15": "a Parquet table",
    b"CDF\x01": "a NetCDF file",
    b"\x89HDF": "an HDF or NetCDF file",
    b"7z\xbc\xaf": "a 7-Zip archive, which must be unpacked first",
    b"Rar!\x1a": "a RAR archive, which must be unpacked first",
    b"\xfd7zXZ": "an xz archive, which must be unpacked first",
    b"BZh91AY": "a bzip2 archive, which must be unpacked first",
}
_JSON = r'\s*(\[\s*)?\{\s*["}]|\s*\[\s*\]\s*\Z'
_COMMENTS = r"(?:\s*+(?:(?://|#)[^\n]*+|/\*(?:[^*]|\*(?!/))*+\*/))++"
_XML = r"\s*<(\?xml|!|(\w+:)?(kml|gpx|osm|html|Document|\w*VRT\w*)\b)"
_MOST_WRAPPINGS = 2  # as a KMZ or a workbook has inside a zip


class DelimitedText(NamedTuple):
    text: str


class Workbook(NamedTuple):
    raw: bytes


Content = DelimitedText | Workbook | Raster | Layer


def read_content(path: Path, layer: str | None = None) -> Content:
    with suppress(OSError), path.open("rb") as file:  # `read_bytes` tells what is wrong
        if file.read(4) in _TIFF:
            return Raster(path, layer)
    raw = read_bytes(path, limits.FILE_MB)
    beside = {}
    if raw.startswith(_SHAPEFILE):
        beside = _files_beside(path, {suffix: path.stem + suffix for suffix in SHAPEFILE_PARTS})
    elif raw.startswith(_SQLITE):
        beside = _files_beside(path, {"-wal": f"{path.name}-wal"})
    elif starts_as_grid(raw) or path.name.endswith(".asc.gz"):
        beside = _files_beside(path, {".prj": Path(path.name.removesuffix(".gz")).stem + ".prj"})
    with collector_paused():
        return content_of(raw, beside, path, layer, 0)


def _files_beside(path: Path, names: dict[str, str]) -> dict[str, bytes]:
    """Reads the other parts of a dataset. They share its name, though not always in the same case."""
    found = {each.name.casefold(): each for each in path.parent.iterdir()}
    found |= {name.casefold(): path.parent / name for name in names.values() if (path.parent / name).exists()}
    return {
        suffix: read_bytes(found[name.casefold()], limits.FILE_MB)
        for suffix, name in names.items()
        if name.casefold() in found
    }


def content_of(
    raw: bytes, beside: dict[str, bytes], path: Path, layer: str | None, wrappings: int
) -> Content:
    if raw.startswith(archives.ZIP + archives.GZIP):
        if wrappings == _MOST_WRAPPINGS:
            raise InputError(f"{path}: holds archives within archives. Unpack it.")
        return _unpacked(raw, beside, path, layer, wrappings + 1)
    if raw.startswith(_TIFF):
        return Raster(raw, layer)
    if ".hgt" in path.name.lower():
        return Raster(hgt_as_geotiff(raw, path), None)
    if raw.startswith(_SQLITE):
        return read_geopackage(raw, beside, path, layer)
    if raw.startswith(_SHAPEFILE):
        check_no_layer(layer, path)
        return read_shapefile(raw, beside, path)
    if re.match(rb"fgb[\0-\x08]fgb", raw):
        return read_flatgeobuf(raw, path, layer)
    if starts_as_grid(raw):
        grid = ascii_grid_as_geotiff(decoded(raw, path), beside.get(".prj"), path)
        return Raster(grid, layer, may_be_degrees=True)
    _check_readable(raw, path)
    return _text_content(_text(raw, path), path, layer)


def _unpacked(raw: bytes, beside: dict[str, bytes], path: Path, layer: str | None, wrappings: int) -> Content:
    if raw.startswith(archives.GZIP):
        return content_of(archives.gunzipped(raw, path), beside, path, layer, wrappings)
    archive = archives.Archive(raw, path)
    if archive.is_workbook:
        check_no_layer(layer, path)
        archive.check_workbook()
        return Workbook(raw)
    if documents := archive.kmz_documents():
        return read_xml([_text(each, path) for each in documents], path, layer)
    name, raw, beside, layer = archive.dataset(layer)
    if name.lower().endswith(".hgt"):
        return Raster(hgt_as_geotiff(raw, path, Path(name).name), None)
    return content_of(raw, beside, path, layer, wrappings)


def _check_readable(raw: bytes, path: Path) -> None:
    for start, kind in _NOT_READ.items():
        if raw.startswith(start):
            raise InputError(f"{path}: is {kind}. {_SAVE_AS}")
    if raw[257:263] in (b"ustar\0", b"ustar "):
        raise InputError(f"{path}: is a tar archive. Unpack it, and name the file itself.")
    if raw[6:15] == b"OSMHeader":
        raise InputError(f"{path}: is OpenStreetMap's PBF. Export what you need as OSM XML or GeoJSON.")
    if path.suffix.lower() in SHAPEFILE_PARTS:
        raise InputError(f"{path}: is only a part of a Shapefile. Name the .shp file beside it.")


def _text_content(text: str, path: Path, layer: str | None) -> Content:
    if "\0" in text:
        raise InputError(f"{path}: is not a text file, nor of a kind that can be read. {_SAVE_AS}")
    if not text.strip():
        raise InputError(f"{path}: is empty. Export or download it again.")
    if re.match(r"\s*```(geo)?(json|xml|kml)", text):
        raise InputError(f"{path}, line 1: starts with ```. Remove the lines of ``` around it.")
    if re.match(f"(?:{_COMMENTS})?(?:{_JSON})", text):  # with comments, the error then says to remove them
        return read_json(text, path, layer)
    if re.match(_XML, text, re.IGNORECASE):
        return read_xml([text], path, layer)
    check_no_layer(layer, path)
    return read_openair(text, path) if is_openair(text) else DelimitedText(text)


def _text(raw: bytes, path: Path) -> str:
    """Decodes a file. The code page that XML names comes after UTF-8, as it may be out of date."""
    if declared := re.match(rb"<\?xml[^>]{,40}encoding=.([\w-]+)", raw):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(LookupError, UnicodeError):
                return raw.decode(encoding)
    return decoded(raw, path)
