"""Rasters. GDAL opens each as a GeoTIFF alone, with no file beside it."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import WGS84, Box, from_lon_lat, in_degrees, unit_of_heights, usable_crs
from twin.inputs.formats.features import chosen_layer
from twin.inputs.text import quoted

Window = tuple[range, range]  # rows and columns

PLAIN_GRID = "a plain grid"  # in place of a coordinate system

_NO_OTHER_FILES = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_CACHE = 500 * 10**6  # bytes
_CELLS_AT_ONCE = 1_000_000
_POINTS_ON_A_SIDE = 41
_HGT_VOID = -32768


class Raster(NamedTuple):
    """A GeoTIFF. Unless it came out of an archive, it stays on disk, and only a part of it is read."""

    source: Path | bytes
    layer: str | None
    may_be_degrees: bool = False  # ASCII grids often come so, with no word of their system


@contextmanager
def open_band(raster: Raster, path: Path, crs: str | None, usual_crs: str | None) -> Iterator["Band"]:
    """Opens a band. `crs` replaces the file's own system, and `usual_crs` holds where it states none."""
    with _opened(raster, path) as dataset:
        west, south, east, north = np.abs(dataset.bounds)
        fits_the_globe = max(west, east) <= 361 and max(south, north) <= 91
        if raster.may_be_degrees and fits_the_globe and usual_crs != PLAIN_GRID:
            usual_crs = usual_crs if usual_crs and in_degrees(usual_crs) else WGS84
        yield Band(dataset, raster.layer, path, crs, usual_crs)


def is_picture(raster: Raster, path: Path) -> bool:
    with _opened(raster, path) as dataset:
        return {"red", "green", "blue"} <= {colour.name for colour in dataset.colorinterp}


@contextmanager
def _opened(raster: Raster, path: Path) -> Iterator[Any]:
    import rasterio  # slow to import
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, RasterioError

    source = io.BytesIO(raster.source) if isinstance(raster.source, bytes) else raster.source.absolute()
    with warnings.catch_warnings(action="ignore"), rasterio.Env(**_NO_OTHER_FILES, GDAL_CACHEMAX=_CACHE):
        try:
            with rasterio.open(source, driver="GTiff") as dataset:
                yield dataset
        except (RasterioError, CRSError, CPLE_BaseError, UnicodeError) as error:
            cause = quoted(str(error.__cause__ or error).rpartition(": ")[2])
            raise InputError(
                f"{path}: is a GeoTIFF that is damaged or cut short ({cause}). Download it again."
            ) from None


class Band:
    def __init__(
        self, dataset: Any, layer: str | None, path: Path, crs: str | None, usual_crs: str | None
    ) -> None:
        self._dataset, self._path, self.transform = dataset, path, dataset.transform
        numbers = [n for n, colour in enumerate(dataset.colorinterp, 1) if colour.name != "alpha"] or [1]
        self._number = int(chosen_layer(list(map(str, numbers)), layer, path, "bands"))
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(
                f"{path}: is a TIFF that does not say where it lies, and no file beside it is read. "
                "Export it from a GIS as GeoTIFF."
            )
        if not (found := crs or usable_crs(dataset.crs and dataset.crs.to_wkt()) or usual_crs):
            raise InputError(
                f"{path}: states no coordinate system. Name it beside `file`, as in `crs: EPSG:4326`."
            )
        self.crs: str = found
        self._block = dataset.block_shapes[self._number - 1]
        if max(math.prod(self._block) * dataset.count, dataset.width) > limits.RASTER_BLOCK_CELLS:
            raise InputError(
                f"{path}: is stored in pieces of more than the limit of {limits.RASTER_BLOCK_CELLS:,} cells. "
                "Export the part that you need again, with tiles."
            )
        self.shape: tuple[int, int] = dataset.shape
        # Blank where none is stated.
        self.height_unit = str(dataset.units[self._number - 1] or "").strip() or unit_of_heights(found)
        # The value that such a file would use for no data, where it declares none.
        kind = np.dtype(dataset.dtypes[self._number - 1])
        self.likely_no_data = np.iinfo(kind).max if dataset.nodata is None and kind.kind in "iu" else math.nan

    def windows(self, box: Box | None) -> list[Window]:
        """Parts that do not overlap, and hold every cell whose centre is in this box of degrees."""
        height, width = self._dataset.shape
        if box is None:
            return [(range(height), range(width))]
        lon, lat = np.meshgrid(*(np.linspace(box[axis], box[axis + 2], _POINTS_ON_A_SIDE) for axis in (0, 1)))
        points = np.column_stack([lon.ravel(), lat.ravel()])
        if self.crs != WGS84:
            points = from_lon_lat(points, self.crs)
            points = points[np.isfinite(points).all(axis=1)]
        if in_degrees(self.crs):
            points[:, 0] = np.unwrap(points[:, 0], period=360)
        windows: list[Window] = []
        for turn in (-360, 0, 360) if in_degrees(self.crs) else (0,):
            rows, columns = map(_span, indices(self.transform, points + np.array([turn, 0])), (height, width))
            for _, taken in windows:  # only a box that goes all round the globe meets itself
                if columns.start < taken.stop and taken.start < columns.stop:
                    columns = range(taken.stop, columns.stop)
            if rows and columns:
                windows.append((rows, columns))
        return windows

    def check_size(self, windows: list[Window]) -> None:
        """Refuses windows past the limit. The file is unpacked block by block, so whole blocks count."""
        high, wide = self._block
        blocks = sum((len(rows) // high + 1) * (len(columns) // wide + 1) for rows, columns in windows)
        cells = sum(len(rows) * len(columns) for rows, columns in windows)
        if cells > limits.RASTER_CELLS or blocks * high * wide > 20 * limits.RASTER_CELLS:
            raise InputError(
                f"{self._path}: {cells:,} of its cells would be read, "
                f"and the limit is {limits.RASTER_CELLS:,}. Keep a smaller part with `area`."
            )

    def strips(self, window: Window) -> Iterator[tuple[int, np.ndarray]]:
        """A few rows at a time, each strip with the number of its first row. NaN marks no data."""
        rows, columns = window
        step = max(1, _CELLS_AT_ONCE // len(columns))
        scale, offset = self._dataset.scales[self._number - 1], self._dataset.offsets[self._number - 1]
        for first in rows[::step]:
            bounds = (first, min(first + step, rows.stop)), (columns.start, columns.stop)
            cells = self._dataset.read(self._number, window=bounds, masked=True)
            yield first, cells.astype(float).filled(np.nan) * scale + offset


def _span(wanted: np.ndarray, size: int) -> range:
    """The rows or columns that hold these, with a margin, as a box's edges curve in another system."""
    if not len(wanted):
        return range(0)
    margin = 2 + 0.002 * np.ptp(wanted)
    return range(*np.clip([wanted.min() - margin, wanted.max() + margin + 1], 0, size).astype(int))


def centres(transform: Any, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Where these cells' centres lie: (n, 2), east and north in the raster's own system."""
    a, b, c, d, e, f = transform[:6]
    across, down = columns + 0.5, rows + 0.5
    return np.column_stack([a * across + b * down + c, d * across + e * down + f])


def indices(transform: Any, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The reverse of `centres`: rows and columns, with fractions."""
    a, b, c, d, e, f = (~transform)[:6]
    east, north = points.T
    return d * east + e * north + f - 0.5, a * east + b * north + c - 0.5


def hgt_corner(name: str) -> tuple[int, int] | None:
    """The west and south of the SRTM tile with this name."""
    if not (corner := re.search(r"([NS])(\d\d)_?([EW])(\d{3})", name.upper())):
        return None
    south, west = (int(corner[at + 1]) * (-1 if corner[at] in "SW" else 1) for at in (1, 3))
    return west, south


def hgt_as_geotiff(raw: bytes, path: Path, name_in_zip: str = "") -> bytes:
    """Converts an SRTM tile: a square of heights with no header, whose name says where it lies.

    The outermost rows and columns lie on whole degrees.
    """
    if not (corner := hgt_corner(f"{name_in_zip} {path.name} {path.parent.name}")):
        raise InputError(
            f"{path}: the name of an .hgt tile says where it lies. Give it back its name, "
            "such as N41E002.hgt."
        )
    if (side := math.isqrt(len(raw) // 2)) < 2 or 2 * side**2 != len(raw):
        raise InputError(f"{path}: is an .hgt tile that is cut short, as it is no square. Download it again.")
    step = 1 / (side - 1)
    transform = (step, 0, corner[0] - step / 2, 0, -step, corner[1] + 1 + step / 2)
    cells = np.frombuffer(raw, ">i2").reshape(side, side).astype(np.int16)
    return as_geotiff(cells, transform, "EPSG:4326", _HGT_VOID)


def as_geotiff(
    cells: np.ndarray, transform: tuple[float, ...], crs: Any, void: float, unit: str = ""
) -> bytes:
    from rasterio import Affine, MemoryFile  # slow to import

    with warnings.catch_warnings(action="ignore"), MemoryFile() as file:
        with file.open("GTiff", *cells.shape[::-1], 1, crs, Affine(*transform), cells.dtype, void) as dataset:
            dataset.write(cells, 1)
            dataset.units = [unit]
        return bytes(file.read())
