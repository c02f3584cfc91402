"""Shapefiles, GeoPackages and FlatGeobuf, read by GDAL.

GDAL would follow URLs, and files that point at other files. So it never sees a user's path. It gets a copy of
bytes that begin as one of these three formats does, alone in a scratch folder and under a name of ours.
"""

import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import shapely

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import usable_crs
from twin.inputs.formats.features import Feature, Layer, Typed, chosen_layer, parts_of_each
from twin.inputs.text import quoted, warn

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_PLAIN_TABLES = """
    SELECT table_name, data_type FROM gpkg_contents JOIN sqlite_master ON lower(name) = lower(table_name)
    WHERE type = 'table' AND rootpage > 0 AND data_type IN ('features', 'attributes')
"""


def read_shapefile(raw: bytes, beside: dict[str, bytes], path: Path) -> Layer:
    if len(raw) < 100 or len(raw) < 2 * struct.unpack(">i", raw[24:28])[0]:
        raise InputError(f"{path}: is a Shapefile that is cut short. Copy or download it again.")
    if ".dbf" not in beside:
        warn(f"{path}: has no .dbf file beside it, so it has no columns. Copy that file too.")
    table = beside.get(".dbf", b"")
    cells = table[int.from_bytes(table[8:10], "little") :]
    # With no .cpg, GDAL assumes Latin-1. Bytes that are valid UTF-8 are hardly ever anything else.
    is_utf8 = ".cpg" not in beside and not cells.isascii() and "\ufffd" not in cells.decode(errors="replace")
    beside = {".shx": _shape_index(raw)} | beside | ({".cpg": b"UTF-8"} if is_utf8 else {})
    if ".prj" in beside:  # the system's name may be in any code page
        beside[".prj"] = beside[".prj"].decode("ascii", errors="ignore").encode()
    with _scratch_copy({".shp": raw} | beside, path, "Shapefile") as copy:
        layer = _read(copy, path, None)
    if table and int.from_bytes(table[4:8], "little") != (len(beside[".shx"]) - 100) // 8:
        raise InputError(f"{path}: its .dbf has another number of rows than it has shapes. Export it again.")
    return layer


def _shape_index(raw: bytes) -> bytes:
    """The .shx file, which often gets lost: where each shape starts and how long it is, in pairs of bytes."""
    entries: list[bytes] = []
    start = 100
    while start + 8 <= len(raw) and len(entries) <= limits.TABLE_ROWS:
        (length,) = struct.unpack_from(">I", raw, start + 4)
        entries.append(struct.pack(">II", start // 2, length))
        start += 8 + 2 * length
    return b"".join([raw[:24], struct.pack(">I", 50 + 4 * len(entries)), raw[28:100], *entries])


def read_flatgeobuf(raw: bytes, path: Path, layer: str | None) -> Layer:
    with _scratch_copy({".fgb": raw[:7] + b"\0" + raw[8:]}, path, "FlatGeobuf file") as copy:
        from pyogrio import list_layers

        return _read(copy, path, chosen_layer(list_layers(copy)[:, 0].tolist(), layer, path))


def read_geopackage(raw: bytes, beside: dict[str, bytes], path: Path, layer: str | None) -> Layer:
    """Reads one layer. `beside` may hold the edits that a GIS keeps apart while it has the file open."""
    files = {".gpkg": raw} | {f".gpkg{suffix}": content for suffix, content in beside.items()}
    with _scratch_copy(files, path, "GeoPackage") as copy:
        with closing(sqlite3.connect(copy)) as database:
            names = _geopackage_layers(database, path, with_tables=layer is not None)
        return _read(copy, path, chosen_layer(names, layer, path))


def _geopackage_layers(database: sqlite3.Connection, path: Path, with_tables: bool) -> list[str]:
    """Only tables that are stored in the file. A view or a virtual table runs code, or reads other files."""
    entries = database.execute("SELECT type, lower(name), rootpage, lower(sql) FROM sqlite_master").fetchall()
    if not any(name == "gpkg_contents" for _, name, _, _ in entries):
        raise InputError(f"{path}: is an SQLite database, but no GeoPackage. Save it as GeoPackage.")
    for kind, name, page, sql in entries:
        is_index = name.startswith("rtree_") and " using rtree(" in str(sql) and str(sql).count("(") == 1
        if not page and not is_index and (kind == "table" or (kind == "view" and name.startswith("gpkg"))):
            raise InputError(
                f"{path}: {quoted(name)} is not stored in the file, and might point at other files. "
                "Export the layer that you need to a new GeoPackage."
            )
    tables = {name: kind for name, kind in database.execute(_PLAIN_TABLES) if name != "layer_styles"}
    names = [name for name, kind in tables.items() if kind == "features" or with_tables] or list(tables)
    if not names:
        raise InputError(
            f"{path}: holds no table of features. Export a view as a layer of its own, "
            "and a raster as GeoTIFF."
        )
    return names


@contextmanager
def _scratch_copy(files: dict[str, bytes], path: Path, kind: str) -> Iterator[Path]:
    """Writes the files, given by their suffixes, to a scratch folder for GDAL. Yields the first."""
    from pyogrio.errors import DataLayerError, DataSourceError  # slow to import

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for suffix, content in files.items():
            Path(folder, f"data{suffix}").write_bytes(content)
        try:
            yield Path(folder, f"data{next(iter(files))}")
        except InputError:
            raise
        except (
            DataLayerError,
            DataSourceError,
            sqlite3.Error,
            shapely.errors.ShapelyError,
            ValueError,
            LookupError,
        ) as error:
            cause = quoted(str(error).replace(str(Path(folder, "data")), path.stem))
            raise InputError(f"{path}: not a valid {kind} ({cause}). Export or download it again.") from None


def _read(copy: Path, path: Path, layer: str | None) -> Layer:
    from pyogrio import raw, read_info

    info = read_info(copy, layer=layer, force_feature_count=True)
    count, width = info["features"], len(info["fields"])
    limits.check_table(path, count, width, count * width)
    meta, numbers, shapes, values = raw.read(copy, layer=layer, return_fids=True, datetime_as_string=True)
    if len(numbers) < count and copy.suffix != ".shp":  # a Shapefile counts its deleted rows too
        raise ValueError(f"only {len(numbers):,} of its {count:,} features can be read")
    columns = dict(zip(meta["fields"].tolist(), values, strict=True))
    for name in meta["fields"][meta["dtypes"] == "bool"]:  # with a blank among them, they come as numbers
        columns[name] = np.where(columns[name] == 1, "True", np.where(columns[name] == 0, "False", ""))
    if info["fid_column"]:
        columns.setdefault(info["fid_column"], numbers)
    shapes = shapely.from_wkb(np.full(len(numbers), None) if shapes is None else shapes, on_invalid="fix")
    features = [Feature(_Record(columns, row), parts) for row, parts in enumerate(parts_of_each(shapes))]
    return Layer(features, usable_crs(meta["crs"]))


class _Record(Mapping[str, str]):
    """One row of the columns. A cell becomes text only when it is asked for, and most never are."""

    __slots__ = ("_columns", "_row")

    def __init__(self, columns: dict[str, np.ndarray], row: int) -> None:
        self._columns, self._row = columns, row

    def __getitem__(self, name: str) -> str:
        value = self._columns[name][self._row]
        if isinstance(value, np.number):
            return "" if np.isnan(value) else Typed(str(value).removesuffix(".0"))
        return "" if value is None else str(value)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)
