"""From a file to grids: one for each way in which it might be read. Its content decides, not its name."""

import io
import re
import zlib
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from planning.support.errors import InputError
from planning.support.files import read_bytes, read_text
from twin.inputs import limits
from twin.inputs.tables.delimited import delimited_grids
from twin.inputs.tables.features import geojson_grid, kml_grid
from twin.inputs.tables.grid import Grid, check_size, too_large
from twin.inputs.tables.workbook import workbook_grids

_SAVE_AS = "Save it as CSV, xlsx, GeoJSON or KML."
_ALWAYS_UNPACKED = 5 * 10**6  # bytes; so little is harmless, however well it packs


def read_grids(path: Path, sheet: str | None = None) -> list[Grid]:
    grids = _grids(path, sheet)
    if sheet and not grids[0].sheet:
        raise InputError(f"{path}: is not a workbook, so it has no sheets. Remove `sheet`.")
    return grids


def _grids(path: Path, sheet: str | None) -> list[Grid]:
    raw = read_bytes(path, limits.TABLE_MB)
    if raw.startswith(b"PK\x03\x04"):
        try:
            return _packed_grids(raw, path, sheet)
        except (BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError):
            raise InputError(f"{path}: is damaged, cut short or locked. Save or download it again.") from None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old .xls workbook, or one with a password. {_SAVE_AS}")
    if raw.startswith((b"\x1f\x8b", b"%PDF", b"SQLite format", b"\0\0\x27\x0a")):
        raise InputError(f"{path}: is a gzip, PDF, GeoPackage or shapefile, which cannot be read. {_SAVE_AS}")
    text = _as_declared(raw) or read_text(path, limits.TABLE_MB)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. {_SAVE_AS}")
    if re.match(r'\s*(\[\s*)?\{\s*["}]', text):
        return [geojson_grid(text, path)]
    if re.match(r"\s*<(\?xml|!|(\w+:)?kml|html|Document)", text, re.IGNORECASE):
        return [kml_grid(text, path)]
    return delimited_grids(text, path)


def _as_declared(raw: bytes) -> str | None:
    """The text of an XML file that names a code page. One saved again in UTF-8 may still name the old one."""
    if declared := re.match(rb"<\?xml[^>]{,40}encoding=.([\w-]+)", raw):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(LookupError, UnicodeError):
                return raw.decode(encoding)
    return None


def _packed_grids(raw: bytes, path: Path, sheet: str | None) -> list[Grid]:
    archive = ZipFile(io.BytesIO(raw))
    size = sum(member.file_size for member in archive.infolist())
    if size > limits.TABLE_MB * 10**6:
        raise too_large(path, f"{limits.TABLE_MB} MB once unpacked")
    if size > max(_ALWAYS_UNPACKED, limits.TABLE_EXPANSION * len(raw)):
        raise too_large(path, f"{limits.TABLE_EXPANSION} times its own size once unpacked")
    members = {member.filename: archive.open(member).read(member.file_size) for member in archive.infolist()}
    if "xl/workbook.xml" in members:
        for content in members.values():  # counting is quick, and parsing slow
            check_size(path, content.count(b"<row ") + content.count(b"<row>"))
        return workbook_grids(raw, path, sheet)
    if kml := next((content for name, content in members.items() if name.lower().endswith(".kml")), None):
        return [kml_grid(_as_declared(kml) or kml.decode("utf-8-sig", errors="replace"), path)]
    raise InputError(f"{path}: is an archive, but neither xlsx nor KMZ. Unpack it. {_SAVE_AS}")
