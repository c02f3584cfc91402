"""How much input is accepted. docs/files.md states the same figures."""

from pathlib import Path

from planning.support.errors import InputError

DOCUMENT_MB = 50  # a scenario or plan file
DOCUMENT_VALUES = 5_000_000  # keys and values, with every YAML alias written out
DOCUMENT_DEPTH = 20

FILE_MB = 100  # of places or zones, also once unpacked. A GeoTIFF may have any size.
EXPANSION = 200  # of xlsx and KMZ: unpacked size over packed size; a city's xlsx has about 7
JSON_VALUES = 20_000_000
TABLE_ROWS = 1_000_000  # before `area`
HEADER_WITHIN_ROWS = 50
TABLE_COLUMNS = 16_384  # as many as a spreadsheet has
TABLE_CELLS = 10_000_000  # of xlsx and GIS files, where an empty cell takes no room; also XML's tags

RASTER_CELLS = 100_000_000  # within `area`
RASTER_BLOCK_CELLS = 50_000_000  # of one tile or strip, which can only be unpacked whole
TERRAIN_CELLS = 50_000_000  # within 5 km of the places
TERRAIN_TILES = 1_000
TERRAIN_MB = 2_000  # of all tiles that are unpacked or converted, one at a time
FOLDER_FILES = 100_000  # of any kind, in a folder of tiles
SPREAD_POINTS = 20_000_000  # of the grids that `spread_m` lays over the polygons' bounding boxes

# What can be planned for, after `area`.
PLACES = {"aps": 5_000, "devices": 200_000, "depots": 1_000, "priority.far_from": 200_000}
UAVS = 1_000
BACKHAUL_LINKS = 1_000_000

ZONE_RADIUS_M = 1e6
NO_FLY_VERTICES = 20_000  # once the zones too far away to matter are left out

COORDINATE_M = 1e8
GEOGRAPHIC_RADIUS_M = 500_000.0  # at this distance from its centre the flat map is 0.1% off


def check_table(path: Path, rows: int, columns: int = 0, cells: int = 0) -> None:
    if rows > TABLE_ROWS:
        raise too_large(path, f"{TABLE_ROWS:,} rows")
    if columns > TABLE_COLUMNS:
        raise too_large(path, f"{TABLE_COLUMNS:,} columns")
    if cells > TABLE_CELLS:
        raise too_large(path, f"{TABLE_CELLS:,} cells")


class TooLargeError(InputError):
    """Past a limit, however the file is read."""


def too_large(path: Path, limit: str) -> InputError:
    return TooLargeError(f"{path}: more than the limit of {limit}. Cut it down to what you need.")
