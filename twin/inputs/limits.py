"""How much input is accepted. docs/files.md states the same figures."""

DOCUMENT_MB = 50  # a scenario or plan file
DOCUMENT_VALUES = 5_000_000  # keys and values, with every YAML alias written out
DOCUMENT_DEPTH = 20

TABLE_MB = 100  # also once unpacked
TABLE_EXPANSION = 200  # unpacked size over packed size; a city's xlsx has about 7
TABLE_ROWS = 1_000_000  # before `area`
HEADER_WITHIN_ROWS = 50
TABLE_COLUMNS = 16_384  # as many as a spreadsheet has
TABLE_CELLS = 10_000_000  # of xlsx, GeoJSON and KML, where an empty cell takes no room in the file

# What can be planned for, after `area`.
PLACES = {"aps": 5_000, "devices": 200_000, "depots": 1_000, "priority.far_from": 200_000}
UAVS = 1_000

NO_FLY_MB = 100
NO_FLY_VERTICES = 20_000  # once the zones too far away to matter are left out

COORDINATE_M = 1e8
GEOGRAPHIC_RADIUS_M = 500_000.0  # at this distance from its centre the flat map is 0.1% off
