"""ESRI ASCII grids. GDAL would read a stray word as 0 and ignore surplus values, so they are parsed here."""

import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyproj

from planning.support.errors import InputError
from twin.inputs.crs import unit_of_heights
from twin.inputs.formats.raster import as_geotiff
from twin.inputs.text import quoted, warn

_KEYS = r"ncols|nrows|[xy]ll_?(?:corner|center|centre)|cell_?size|d[xy]|[xy]dim|no_?data(?:_value)?"
_NUMBER = r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)"
_KEY = rf"""(?:[\s,;"]|\#[^\r\n]*+)*+({_KEYS})[ \t\xa0,;=:"]++"""
_HEADER_LINE = re.compile(rf"{_KEY}(?:({_NUMBER})|null|none|na|\*)(?![\w.*]|,\d)", re.IGNORECASE)
_AS_SPACES = str.maketrans(';"\xa0\u2212', "   -")
_START = 4000  # characters, which hold any header


def starts_as_grid(raw: bytes) -> bool:
    """Whether a file starts with a grid's header, in any encoding."""
    header, _ = _header(re.sub(r"[^\x01-\x7f]", "", raw[:_START].decode("latin-1").replace("\xa0", " ")))
    return bool({"ncols", "nrows"} & header.keys())


def ascii_grid_as_geotiff(text: str, prj: bytes | None, path: Path) -> bytes:
    header, end = _header(text[:_START])
    if bad := re.match(rf"{_KEY}(\S*)", text[end:_START], re.IGNORECASE):
        line = text.count("\n", 0, end + bad.end()) + 1
        raise InputError(f"{path}, line {line}: {quoted(bad[2])} is no number. Give {bad[1]} a number.")

    def number(*keys: str) -> float:
        for key in keys:
            if np.isfinite(header.get(key, np.nan)):
                return header[key]
        raise InputError(
            f"{path}: is an ASCII grid whose header has no number for {keys[0]}. "
            "It needs ncols, nrows, xllcorner, yllcorner and cellsize, each before its number."
        )

    rows, columns = number("nrows"), number("ncols")
    wide, high = number("cellsize", "dx", "xdim"), number("cellsize", "dy", "ydim")
    west, south = number("xllcorner", "xllcenter"), number("yllcorner", "yllcenter")
    if min(rows, columns, wide, high) <= 0 or rows % 1 or columns % 1:
        raise InputError(f"{path}: ncols and nrows must be whole numbers, and they and cellsize above 0.")
    west -= 0 if "xllcorner" in header else wide / 2
    south -= 0 if "yllcorner" in header else high / 2
    cells = _cells("\n" * text.count("\n", 0, end) + text[end:], int(rows), int(columns), path)
    with np.errstate(over="ignore"):
        cells = cells.astype(np.float32)
        no_data = np.float32(header.get("nodatavalue", header.get("nodata", np.nan)))
    cells[(cells == no_data) | np.isinf(cells)] = np.nan
    crs = _crs(prj, path)
    unit = "ft" if re.search(rb"(?i)zunits\s+feet", prj or b"") else unit_of_heights(crs or "")
    # GDAL would write a vertical unit that has no code as metres, so the unit goes with the band alone.
    crs = crs and pyproj.CRS(crs).to_2d().to_wkt()
    return as_geotiff(cells, (wide, 0, west, 0, -high, south + rows * high), crs, np.nan, unit)


def _header(text: str) -> tuple[dict[str, float], int]:
    """Its numbers by key, and where it ends."""
    header, end = {}, 0
    while line := _HEADER_LINE.match(text, end):
        key, end = line[1].lower().replace("_", "").replace("centre", "center"), line.end()
        header[key] = float((line[2] or "nan").replace(",", "."))
    return header, end


def _cells(text: str, rows: int, columns: int, path: Path) -> np.ndarray:
    text = re.sub(r"NULL|null|NA\b|\*(?<![^\s,]\*)(?![^\s,])", "nan", text.translate(_AS_SPACES))
    # Commas are decimal marks where that gives the right count, and otherwise they part the values.
    values = _numbers(text.replace(",", "."))
    if values is None or len(values) != rows * columns:
        has_decimal_commas = values is not None and "." not in text and ", " not in text
        text = text if has_decimal_commas and re.search(r",\d+[ \t]", text) else text.replace(",", " ")
        values = _numbers(text.replace(",", "."))
    if values is None:
        word = re.search(rf"(?<!\S)(?!{_NUMBER}(?!\S))\S+", text, re.IGNORECASE | re.ASCII)
        line, shown = (text.count("\n", 0, word.start()) + 1, word[0]) if word else (1, text.strip())
        raise InputError(f"{path}, line {line}: {quoted(shown)} is no number. Export the grid again.")
    if len(values) != rows * columns:
        raise InputError(
            f"{path}: holds {len(values):,} values, but its header says {rows:,} rows of {columns:,}. "
            "Download or export it again."
        )
    text = text.strip()
    if (
        rows != columns
        and text.count("\n") + 1 == columns
        and len(text.partition("\n")[0].split()) == rows > 1
    ):
        raise InputError(f"{path}: holds {columns:,} rows of {rows:,} values. Swap its ncols and nrows.")
    return values.reshape(rows, columns)


def _numbers(text: str) -> np.ndarray | None:
    with suppress(ValueError, DeprecationWarning), warnings.catch_warnings(action="error"):
        return np.fromstring(text, sep=" ") if text.strip() else np.empty(0)
    return None


def _crs(prj: bytes | None, path: Path) -> str | None:
    """The system in a .prj file. GDAL knows ArcInfo's old form too, but reads it only beside a grid."""
    import rasterio  # slow to import
    from rasterio.errors import CRSError, RasterioError

    if not prj:
        return None
    prj = prj.removeprefix(b"\xef\xbb\xbf").strip()
    with suppress(pyproj.exceptions.CRSError):
        return pyproj.CRS.from_wkt(prj.decode("latin-1")).to_wkt()
    one_cell = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"
    with (
        suppress(RasterioError, CRSError, UnicodeError),
        rasterio.Env(),
        rasterio.MemoryFile(one_cell, filename="grid.asc") as grid,
        rasterio.MemoryFile(prj + b"\n", Path(grid.name).parent.name, "grid.prj"),
        grid.open(driver="AAIGrid") as dataset,
    ):
        if dataset.crs:
            return str(dataset.crs.to_wkt())
    warn(f"{path}: the .prj file beside it names no known coordinate system, and is left out.")
    return None
