"""SRTM's .hgt tiles: a square of heights with no header, whose name says where it lies."""

import math
import re
from pathlib import Path

import numpy as np

from planning.support.errors import InputError

_VOID = -32768


def is_hgt(path: Path) -> bool:
    return ".hgt" in path.name.lower()


def hgt_as_geotiff(raw: bytes, path: Path, name_in_zip: str = "") -> bytes:
    """The outermost rows and columns lie on whole degrees."""
    from rasterio import Affine, MemoryFile  # slow to import

    if not (corner := re.search(r"([NS])(\d\d)_?([EW])(\d{3})", f"{name_in_zip} {path.name}".upper())):
        raise InputError(
            f"{path}: the name of an .hgt tile says where it lies. Give it back its name, "
            "such as N41E002.hgt."
        )
    if (side := math.isqrt(len(raw) // 2)) < 2 or 2 * side**2 != len(raw):
        raise InputError(f"{path}: is an .hgt tile that is cut short, as it is no square. Download it again.")
    south, west = (int(corner[at + 1]) * (-1 if corner[at] in "SW" else 1) for at in (1, 3))
    step = 1 / (side - 1)
    transform = Affine(step, 0, west - step / 2, 0, -step, south + 1 + step / 2)
    with MemoryFile() as file:
        with file.open("GTiff", side, side, 1, "EPSG:4326", transform, "int16", _VOID) as dataset:
            dataset.write(np.frombuffer(raw, ">i2").reshape(side, side).astype(np.int16), 1)
        return bytes(file.read())
