"""Finds the rasters in files, folders and zip archives, and reads them one at a time."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from planning.support.errors import InputError
from planning.support.files import read_bytes
from twin.inputs import limits
from twin.inputs.formats.archives import NOT_DATA, ZIP, Archive
from twin.inputs.formats.ascii_grid import starts_as_grid
from twin.inputs.formats.content import Content, content_of, read_content
from twin.inputs.formats.raster import Raster, hgt_corner, is_picture
from twin.inputs.text import some, warn_of

Tile = tuple[Path, Raster]
IsNear = Callable[[int, int], bool]  # of the square degree with this west and south

_TILE = re.compile(r"\.(tiff?|hgt|asc)(\.gz|\.zip)?$|\.(txt|zip)$", re.IGNORECASE)
# Masks, counts of scenes and the like, which come with ASTER, ALOS, Copernicus and GEBCO.
_NO_HEIGHTS = re.compile(
    r"(_(num|msk|stk|edm|flm|hem|wbm|acm|ql|tid)\.[a-z.]+|(gebco[^/]*_tid_|hillshade)[^/]*)$", re.IGNORECASE
)
_BY_NAME = "files whose names mark a mask or a hillshade"
_IF_HEIGHTS = "If one holds heights, rename it."
_KINDS = "Give GeoTIFF, .hgt or ASCII grid files."


def tiles_in(paths: Sequence[Path], layer: str | None, is_near: IsNear) -> Iterator[Tile]:
    """Each raster with its path. Of several .hgt tiles, those that lie far away are not opened."""
    found = (each for path in paths for each in _tiles_in(path, layer, is_near, len(paths) == 1))
    size, count, pictures = 0, 0, []
    for count, (path, raster) in enumerate(found, 1):
        size += len(raster.source) if isinstance(raster.source, bytes) else 0
        _check_size(count, size, path)
        if is_picture(raster, path):
            pictures.append(path)
        else:
            yield path, raster
    if 0 < count == len(pictures):
        raise InputError(f"{pictures[0]}: is a picture, and its colours are no heights. {_KINDS}")
    warn_of("terrain", "pictures in colour, which are left out", [each.name for each in pictures])


def _check_size(count: int, size: int, path: Path) -> None:
    if count > limits.TERRAIN_TILES:
        raise limits.too_large(path, f"{limits.TERRAIN_TILES:,} tiles")
    if size > limits.TERRAIN_MB * 10**6:
        raise limits.too_large(path, f"{limits.TERRAIN_MB:,} MB of tiles")


def _tiles_in(path: Path, layer: str | None, is_near: IsNear, is_alone: bool) -> Iterator[Tile]:
    if not path.is_dir():
        if is_alone or not _is_far(path.name, is_near):
            yield from _in_file(path, layer, is_near, is_named=True)
        return
    every = list(islice(_files_under(path), limits.FOLDER_FILES + 1))
    if len(every) > limits.FOLDER_FILES:
        raise limits.too_large(path, f"{limits.FOLDER_FILES:,} files")
    if not (names := _tile_names((name for name in every if (path / name).is_file()), path, True)):
        raise InputError(f"{path}: is a folder with no raster of heights. {_KINDS}")
    names = [name for name in names if not _is_far(name, is_near)]
    _check_size(sum(not name.lower().endswith(".txt") for name in names), 0, path)
    for name in names:
        if not name.lower().endswith(".txt") or starts_as_grid(_start_of(path / name)):
            yield from _in_file(path / name, layer, is_near, is_named=False)


def _files_under(folder: Path) -> Iterator[str]:
    for parent, _, names in os.walk(folder):
        yield from (Path(parent, name).relative_to(folder).as_posix() for name in names)


def _in_file(path: Path, layer: str | None, is_near: IsNear, is_named: bool) -> Iterator[Tile]:
    """A zip that was only found in a folder may well hold something else."""
    if not _start_of(path).startswith(ZIP):
        yield _tile(path, read_content(path, layer))
        return
    archive = Archive(read_bytes(path, limits.FILE_MB), path)
    is_chosen = layer and any(
        layer.casefold() in (n.casefold(), Path(n).stem.casefold()) for n in archive.names
    )
    names = [] if is_named and is_chosen else _tile_names(archive.names, path, is_named)
    _check_size(len(names), archive.size(names), path)
    names = [
        name for name in names if not name.lower().endswith(".txt") or starts_as_grid(archive.member(name)[0])
    ]
    if is_named and not names:
        yield _tile(path, read_content(path, layer))
        return
    for name in names:
        if len(names) == 1 or not _is_far(name, is_near):
            inner = path / Path(name).name
            yield _tile(inner, content_of(*archive.member(name), inner, layer, 1))


def _tile(path: Path, content: Content) -> Tile:
    if not isinstance(content, Raster):
        raise InputError(f"{path}: is no raster of heights. {_KINDS}")
    return path, content


def _tile_names(names: Iterable[str], path: Path, is_named: bool) -> list[str]:
    """Those in a folder or a zip that may hold heights. Rasters that are left out are told."""
    rasters = sorted(name for name in names if _TILE.search(name) and not NOT_DATA.search(name))
    masks = [name for name in rasters if _NO_HEIGHTS.search(name)]
    if is_named and masks and masks == rasters:
        raise InputError(f"{path}: holds no raster but {_BY_NAME}: {some(masks)}. {_IF_HEIGHTS}")
    warn_of(path, f"{_BY_NAME}, which are left out", masks, _IF_HEIGHTS)
    return [name for name in rasters if not _NO_HEIGHTS.search(name)]


def _start_of(path: Path) -> bytes:
    """Nothing where a file cannot be read, and `read_content` then tells why."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(4000)
    return b""


def _is_far(name: str, is_near: IsNear) -> bool:
    corner = hgt_corner(Path(name).name) if ".hgt" in name.lower() else None
    return corner is not None and not is_near(*corner)
