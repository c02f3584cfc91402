"""Features: the form that every kind of GIS file is brought into."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from planning.support.errors import InputError, suggestion
from twin.inputs.text import quoted, some

POINT, LINE, POLYGON = "Point", "LineString", "Polygon"
FAULT = "fault"  # a part that could not be read, with the message in place of its coordinates
_KINDS = {0: POINT, 1: LINE, 2: LINE, 3: POLYGON}  # by shapely's numbers


class Typed(str):
    """A value that the file stores as a number, so that its decimal mark is not in doubt."""

    __slots__ = ()

    def strip(self, chars: str | None = None, /) -> str:
        return self


class Several(str):
    """A property that holds a list. Its text is the values, parted by commas."""

    values: Sequence[str]

    @classmethod
    def of(cls, values: Sequence[str]) -> str:
        if len(values := list(dict.fromkeys(values))) == 1:
            return values[0]
        several = cls(", ".join(values))
        several.values = values
        return several


def values_in(cell: str) -> Sequence[str]:
    return (cell.values or [""]) if isinstance(cell, Several) else [cell]


class Part(NamedTuple):
    """One point, line or polygon. Its coordinates are checked only when `positions_of` reads them."""

    kind: str  # POINT, LINE, POLYGON, FAULT, or the file's own name for some other shape
    coordinates: Any  # nested as in GeoJSON
    properties: Mapping[str, str] = {}  # what the file says of this part alone, such as its heights


class Feature(NamedTuple):
    properties: Mapping[str, str]
    parts: Sequence[Part]


class Layer(NamedTuple):
    features: Sequence[Feature]
    crs: str | None = None  # where the file states one
    noun: str = "feature"  # what the format calls one
    links: "Layer | None" = None  # between the features, where they are the nodes of a network


def positions_of(raw: Any) -> np.ndarray:
    """(n, 3): east, north and height, which is 0 where none is given. A ValueError if they are no numbers."""
    try:
        try:
            given = np.asarray(raw, dtype=float)
        except ValueError:  # only some have a height
            given = np.array([[*at, 0][:3] for at in raw if _is_position(at)], dtype=float)
        is_whole = len(given) == len(raw)
    except (TypeError, OverflowError):
        raise ValueError from None
    if not (is_whole and (not len(given) or (given.ndim == 2 and 2 <= given.shape[1] <= 4))):
        raise ValueError
    positions = np.zeros((len(given), 3))
    if len(given):
        positions[:, : given.shape[1]] = given[:, :3]
    return positions


def _is_position(raw: Any) -> bool:
    return isinstance(raw, list | tuple) and 2 <= len(raw) <= 4


def parts_of(shape: shapely.Geometry) -> list[Part]:
    return parts_of_each(np.array([shape]))[0]


def parts_of_each(shapes: np.ndarray) -> list[list[Part]]:
    """The points, lines and polygons in each of shapely's shapes. None has no parts."""
    parts: list[list[Part]] = [[] for _ in shapes]
    owners = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) > max(_KINDS)).any():
        shapes, within = shapely.get_parts(shapes, return_index=True)
        owners = owners[within]
    kept = shapely.get_num_coordinates(shapes) > 0
    for owner, part in zip(owners[kept].tolist(), _single_parts(shapes[kept]), strict=True):
        parts[owner].append(part)
    return parts


def _single_parts(shapes: np.ndarray) -> Iterator[Part]:
    """From shapely's points, lines and polygons, none of them empty."""

    def runs(lines: Any) -> Iterator[np.ndarray]:
        positions = np.nan_to_num(shapely.get_coordinates(lines, include_z=True))
        ends = np.cumsum(shapely.get_num_coordinates(lines)).tolist()
        return (positions[start:end] for start, end in zip([0, *ends], ends, strict=False))

    kinds = shapely.get_type_id(shapes)
    rings, others = runs(shapely.get_rings(shapes)), runs(shapes[kinds < 3])
    for kind, holes in zip(kinds.tolist(), shapely.get_num_interior_rings(shapes).tolist(), strict=True):
        if _KINDS[kind] == POLYGON:
            yield Part(POLYGON, [next(rings) for _ in range(1 + holes)])
        else:
            yield Part(_KINDS[kind], next(others)[0] if _KINDS[kind] == POINT else next(others))


def chosen_layer(names: Sequence[str], layer: str | None, path: Path, noun: str = "layers") -> str:
    """The one that `layer` names, or else the only one."""
    if layer is None:
        if len(names) > 1:
            raise InputError(f"{path}: holds the {noun} {some(names, 20)}. Choose one with `layer: NAME`.")
        return names[0]
    if layer in names:
        return layer
    if not (found := [name for name in names if name.casefold() == layer.casefold()]):
        raise InputError(f"{path}: has no layer {quoted(layer)}. {suggestion(layer, names)}")
    return found[0]


def check_no_layer(layer: str | None, path: Path) -> None:
    """Refuses `layer` for a file that has none, unless it is the file's name, as a GIS would give it."""
    if layer and layer.casefold() not in (path.stem.casefold(), path.name.partition(".")[0].casefold()):
        raise InputError(f"{path}: has no layer {quoted(layer)}, as it is all of one piece. Remove `layer`.")


def mended(polygon: shapely.Geometry) -> shapely.Geometry:
    """A valid polygon from one that may cross itself by a hair, as census outlines often do."""
    return (
        polygon if polygon.is_valid else shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    )
