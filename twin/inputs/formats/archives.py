"""Gzip and zip files, unpacked in memory and never past the limits."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.formats.features import chosen_layer
from twin.inputs.formats.gdal import SHAPEFILE_PARTS
from twin.inputs.text import quoted, some, warn

ZIP, GZIP = (b"PK\x03\x04", b"PK\x05\x06"), (b"\x1f\x8b",)

# A download often holds notes too, so a plain .txt or .xml counts only where there is nothing else.
_DATA = (
    r"\.(shp|gpkg|fgb|geojson|json|geojsonl|jsonl|ndjson|kml|kmz|gpx|osm|csv|tsv|xlsx|tiff?|hgt|asc|openair|gz|zip)$",
    r"\.(txt|xml|dat|air)$|^[^.]*$",
)
NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^/]*$|(read_?me|licen[cs]e|metadata|datapackage)(?![a-z])[^/]*$)|\.(shp|aux)\.xml$",
    re.IGNORECASE,
)
_ALWAYS_UNPACKED = 5 * 10**6  # bytes; so little is harmless, however well it packs


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise InputError(f"{path}: is damaged, cut short or locked. Save or download it again.") from None


def _check_size(size: int, path: Path) -> None:
    if size > limits.FILE_MB * 10**6:
        raise limits.too_large(path, f"{limits.FILE_MB} MB once unpacked")


def gunzipped(raw: bytes, path: Path) -> bytes:
    with _unpacking(path):
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(limits.FILE_MB * 10**6 + 1)
    _check_size(len(unpacked), path)
    return unpacked


class Archive:
    def __init__(self, raw: bytes, path: Path) -> None:
        with _unpacking(path):
            self._zip = ZipFile(io.BytesIO(raw))
        self._path, self._packed_size = path, len(raw)
        self.names = list(dict.fromkeys(name for name in self._zip.namelist() if not name.endswith("/")))
        self._data = [name for name in self.names if not NOT_DATA.search(name)]
        self.is_workbook = "xl/workbook.xml" in self.names

    def check_workbook(self) -> None:
        self._check_expansion(self.names)
        for content in self._read(self.names):  # counting is quick, and parsing slow
            limits.check_table(self._path, content.count(b"<row ") + content.count(b"<row>"))

    def kmz_documents(self) -> list[bytes]:
        """Every KML file, unless this is a zip of several formats."""
        names = [name for name in self._data if name.lower().endswith(".kml")]
        if names and (self._path.suffix.lower() == ".kmz" or names == self._datasets()):
            self._check_expansion(names)
            return self._read(names)
        return []

    def dataset(self, layer: str | None) -> tuple[str, bytes, dict[str, bytes], str | None]:
        """One file's name and content, its other parts by suffix, and `layer` unless it chose that file."""
        names = self._datasets()
        stems = [PurePosixPath(name).stem for name in names]
        labels = dict(zip(stems if len(set(stems)) == len(stems) else names, names, strict=True))
        if layer in names:
            name, layer = layer, None
        elif len(names) == 1 and (layer not in labels or names[0].lower().endswith(".gpkg")):
            name = names[0]
        else:
            name, layer = labels[chosen_layer(list(labels), layer, self._path, "files")], None
        if texts := [each for each in self._data if each not in names and each.lower().endswith(".txt")]:
            warn(f"{self._path}: {quoted(name)} is read, but not {some(texts)}. If that is data, unpack it.")
        return name, *self.member(name), layer

    def member(self, name: str) -> tuple[bytes, dict[str, bytes]]:
        """A file's content, and the other parts of a Shapefile or an ASCII grid by suffix."""
        folded = {each.casefold(): each for each in self.names}
        stem, suffixes = name[:-4].casefold(), SHAPEFILE_PARTS if name.lower().endswith(".shp") else [".prj"]
        parts = {each: folded[stem + each] for each in suffixes if stem + each in folded}
        raw, *beside = self._read([name, *parts.values()])
        return raw, dict(zip(parts, beside, strict=True))

    def _datasets(self) -> list[str]:
        if "content.xml" in self.names and "mimetype" in self.names:
            raise InputError(f"{self._path}: is an OpenDocument file. Save it as xlsx or CSV.")
        if not any(name.endswith((".gdbtable", "[Content_Types].xml")) for name in self.names):
            for pattern in _DATA:
                if names := [name for name in self._data if re.search(pattern, name, re.IGNORECASE)]:
                    return names
        raise InputError(
            f"{self._path}: is a zip archive with no table or GIS file that can be read. It holds "
            f"{some(self.names) or 'nothing'}. Save the data as GeoPackage, GeoJSON or CSV."
        )

    def size(self, names: Sequence[str]) -> int:
        return sum(self._zip.getinfo(name).file_size for name in names)

    def _check_expansion(self, names: Sequence[str]) -> None:
        """Refuses a small file that holds very much XML, which is slow to parse."""
        _check_size(size := self.size(names), self._path)
        if size > max(_ALWAYS_UNPACKED, limits.EXPANSION * self._packed_size):
            raise limits.too_large(self._path, f"{limits.EXPANSION} times its own size once unpacked")

    def _read(self, names: Sequence[str]) -> list[bytes]:
        """Unpacks these files, to no more than the sizes that the archive states."""
        _check_size(self.size(names), self._path)
        members = [self._zip.getinfo(name) for name in names]
        # The other methods are unpacked with no bound on their size.
        if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
            raise InputError(f"{self._path}: is a zip archive packed by an unusual method. Unpack it.")
        with _unpacking(self._path):
            return [self._zip.open(member).read(member.file_size) for member in members]
