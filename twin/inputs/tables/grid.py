"""Rows of text cells: the form that every table is brought into, from CSV, a workbook or a GIS layer."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from planning.support.errors import InputError, suggestion
from twin.inputs import limits
from twin.inputs.crs import WGS84
from twin.inputs.formats.content import Content, Raster, Workbook
from twin.inputs.formats.features import Feature, Layer, Typed
from twin.inputs.tables.points import geometry_cell
from twin.inputs.text import quoted

SEPARATORS = ",;\t|"
_LONGEST_CELL = 10_000_000  # an outline in WKT, in a column that nobody asked for, must not stop the reading


class Row(NamedTuple):
    number: int  # as a spreadsheet numbers it; features count from 1
    cells: Sequence[str]

    @property
    def is_marked(self) -> bool:
        """Whether it starts with #, as a comment does."""
        return self.cells[0].lstrip().startswith("#")

    def place(self, path: Path) -> str:
        return f"{path}, row {self.number}" if self.number else str(path)


class Grid(NamedTuple):
    rows: Iterator[Row]  # read on demand, with the empty ones left out
    point_is_usual: bool = True  # False where such files often write a thousand as 1.000
    sheet: str | None = None
    features: bool = False  # the first row is then the header, and every other row is data
    geometry: int | None = None  # the column of the features' shapes
    crs: str | None = None  # where the file states one
    noun: str = "row"

    def padded(self, cells: Sequence[str], width: int) -> Sequence[str]:
        return cells if self.features else [*cells, *[""] * (width - len(cells))]

    def check_width(self, row: Row, width: int, path: Path) -> None:
        """Refuses a cell beyond the header, which means that others have shifted, except in a sheet."""
        if len(row.cells) > width and not self.sheet and "".join(row.cells[width:]).strip():
            raise InputError(
                f"{path}, row {row.number}: has {len(row.cells)} cells, but the header has {width}. "
                "Put quotes around any cell that holds the separator, a decimal comma included."
            )


def first_rows(grid: Grid, most: int) -> tuple[list[Row], InputError | None]:
    """Reads some rows. An error is returned, as it may only mean that the separator is another."""
    head = []
    try:
        for row in islice(grid.rows, most):
            head.append(row)
    except InputError as error:
        return head, error
    return head, None


def grids_of(content: Content, path: Path, sheet: str | None = None) -> list[Grid]:
    if isinstance(content, Workbook):
        return _workbook_grids(content.raw, path, sheet)
    if isinstance(content, Raster):
        raise InputError(
            f"{path}: is a raster, which can only stand for `devices`. Give a table or a GIS layer."
        )
    if sheet:
        raise InputError(f"{path}: is not a workbook, so it has no sheets. Remove `sheet`.")
    if isinstance(content, Layer):
        return [_layer_grid(content, path)]
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    _check_size(content.text, path)
    return [Grid(_delimited_rows(content.text, each, path), each != ";") for each in SEPARATORS]


def _layer_grid(layer: Layer, path: Path) -> Grid:
    """A row for each feature, with its properties as columns and its geometry last."""
    names = list(dict.fromkeys(name for feature in layer.features for name in feature.properties))
    limits.check_table(path, len(layer.features), len(names))
    geometry = len(names) if any(feature.parts for feature in layer.features) or not names else None
    header = names if geometry is None else [*names, "geometry"]

    def rows() -> Iterator[Row]:
        yield Row(0, header)
        for number, feature in enumerate(layer.features, 1):
            yield Row(number, FeatureCells(feature, header, geometry))

    crs = None if layer.crs == WGS84 else layer.crs
    return Grid(rows(), features=True, geometry=geometry, crs=crs, noun=layer.noun)


class FeatureCells(Sequence[str]):
    """A feature as a row, whose cells are made when asked for. OpenStreetMap has thousands of columns."""

    def __init__(self, feature: Feature, names: list[str], geometry: int | None = None) -> None:
        self._feature, self._names, self._geometry = feature, names, geometry

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, column: Any) -> Any:
        if column == self._geometry:
            return geometry_cell(self._feature.parts)
        return self._feature.properties.get(self._names[column], "")


def _check_size(text: str, path: Path) -> None:
    """Refuses text past the limits by counting, which is far quicker than parsing."""
    if text.count("\n") > limits.TABLE_ROWS:
        characters = np.frombuffer(text.encode(errors="replace"), np.uint8)
        is_quoted = np.logical_xor.accumulate(characters == ord('"'))
        limits.check_table(path, int(np.count_nonzero((characters == ord("\n")) & ~is_quoted)))
    first_line = text[:_LONGEST_CELL].partition("\n")[0].partition('"')[0]
    limits.check_table(path, 0, max(map(first_line.count, SEPARATORS)))


def _delimited_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    # A strict reader notices a quote left open, which would swallow rows, but refuses padding after one.
    unpadded = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)
    lines = (line[0] for line in re.finditer(r"[^\n]+\n?|\n", unpadded))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            limits.check_table(path, number, len(cells))
            if "".join(cells).strip():
                yield Row(number, cells)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {number + 1}: not valid CSV ({error}). Close the quote that opens in this row, "
            "and double any quote inside a quoted cell."
        ) from None


def _workbook_grids(raw: bytes, path: Path, sheet: str | None) -> list[Grid]:
    from openpyxl import load_workbook  # slow to import. It parses with defusedxml.

    with _parsing(path):
        sheets = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False).worksheets
    if sheet is None:
        chosen = [each for each in sheets if each.sheet_state == "visible"]
    elif not (chosen := [each for each in sheets if each.title.strip().casefold() == sheet.casefold()]):
        titles = [each.title for each in sheets]
        raise InputError(f"{path}: has no sheet {quoted(sheet)}. {suggestion(sheet, titles)}")
    if not chosen:
        raise InputError(f"{path}: shows no sheet of cells. Name a hidden one with `sheet`.")
    return [Grid(_sheet_rows(each, path), sheet=each.title) for each in chosen]


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about styles, which are not read
            yield
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"{path}: not a valid workbook ({quoted(error)}). Save it again as xlsx.") from None


def _sheet_rows(sheet: Any, path: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    cell_count = characters = 0
    while True:
        with _parsing(path):
            number, values = next(((number, row) for number, row in rows if row or number > 2**20), (0, ()))
        if not number:
            return
        cell_count += len(values)
        cells = [_text(value) for value in values]
        characters += sum(map(len, cells))  # one stored text can fill any number of cells
        if characters > limits.FILE_MB * 10**6:
            raise limits.too_large(path, f"{limits.FILE_MB} MB of text")
        filled = any(cell.strip() for cell in cells)
        # Formatting alone often reaches the sheet's last row.
        limits.check_table(path, number if filled or number > 2**20 else 0, len(cells), cell_count)
        if filled:
            yield Row(number, cells)


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)
