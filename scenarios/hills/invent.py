"""Writes ground.tif: an invented island of three hills, in cells of 2 arc seconds."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin

WEST, NORTH, CELL_DEG, ROWS, COLUMNS = -28.06, 44.035, 2 / 3600, 126, 216
HILLS = [(-300, 200, 650, 1500, 330), (1500, -700, 600, 600, 210), (-1900, -900, 500, 450, 130)]

rows, columns = np.mgrid[:ROWS, :COLUMNS]
east_m, north_m = 44.5 * (columns - COLUMNS / 2), 61.7 * (ROWS / 2 - rows)
heights_m = 60 - 90 * ((east_m / 4200) ** 2 + (north_m / 3300) ** 2) ** 2
for x_m, y_m, wide_m, long_m, high_m in HILLS:
    gullies = 1 + 0.1 * np.sin(east_m / 170 + 2 * np.sin(north_m / 310)) + 0.08 * np.sin(north_m / 190)
    heights_m += (
        high_m * gullies * np.exp(-(((east_m - x_m) / wide_m) ** 2) - ((north_m - y_m) / long_m) ** 2)
    )

grid = {"height": ROWS, "width": COLUMNS, "transform": from_origin(WEST, NORTH, CELL_DEG, CELL_DEG)}
with rasterio.open(
    Path(__file__).with_name("ground.tif"),
    "w",
    count=1,
    dtype="int16",
    crs="EPSG:4326",
    compress="deflate",
    predictor=2,
    **grid,
) as file:
    file.write(heights_m.clip(0).round().astype("int16"), 1)
