"""From a file to grids: one for each way in which it might be read."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import WGS84
from twin.inputs.formats.content import Content, DelimitedText, Raster, Workbook
from twin.inputs.formats.features import Feature, Layer
from twin.inputs.tables.delimited import delimited_grids
from twin.inputs.tables.grid import Grid, Row
from twin.inputs.tables.shapes import geometry_cell
from twin.inputs.tables.workbook import workbook_grids


def grids_of(content: Content, path: Path, sheet: str | None = None) -> list[Grid]:
    if isinstance(content, Workbook):
        return workbook_grids(content.raw, path, sheet)
    if isinstance(content, Raster):
        raise InputError(
            f"{path}: is a raster, which can only stand for `devices`. Give a table or a GIS layer."
        )
    if sheet:
        raise InputError(f"{path}: is not a workbook, so it has no sheets. Remove `sheet`.")
    return (
        delimited_grids(content.text, path) if isinstance(content, DelimitedText) else [_grid(content, path)]
    )


def _grid(layer: Layer, path: Path) -> Grid:
    """A row for each feature, with its properties as columns and its geometry last."""
    names = list(dict.fromkeys(name for feature in layer.features for name in feature.properties))
    limits.check_table(path, len(layer.features), len(names))
    geometry = len(names) if any(feature.parts for feature in layer.features) or not names else None
    header = names if geometry is None else [*names, "geometry"]

    def rows() -> Iterator[Row]:
        yield Row(0, header)
        for number, feature in enumerate(layer.features, 1):
            yield Row(number, _FeatureCells(feature, header, geometry))

    crs = None if layer.crs == WGS84 else layer.crs
    return Grid(rows(), features=True, geometry=geometry, crs=crs, noun=layer.noun)


class _FeatureCells(Sequence[str]):
    """Makes a cell only when asked. An OpenStreetMap file has thousands of columns, mostly blank."""

    def __init__(self, feature: Feature, names: list[str], geometry: int | None) -> None:
        self._feature, self._names, self._geometry = feature, names, geometry

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, column: Any) -> Any:
        if column == self._geometry:
            return geometry_cell(self._feature.parts)
        return self._feature.properties.get(self._names[column], "")
