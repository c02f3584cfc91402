"""The cells below a header, for the columns in use, and the numbers in them."""

import re
from collections.abc import Sequence
from itertools import islice
from math import nan
from pathlib import Path

import numpy as np

from planning.support.errors import InputError
from twin.inputs.column_names import meaning, says_lon_first, says_wgs84
from twin.inputs.items import GEOGRAPHIC, Table
from twin.inputs.listing import Skipped
from twin.inputs.tables.grid import Grid, Row
from twin.inputs.tables.header import Candidate, Header
from twin.inputs.tables.numbers import AmbiguousNumberError, Numbers
from twin.inputs.tables.points import read_angle, read_point
from twin.inputs.text import quoted, warn

TEXT_KEYS = ("id", "state", "gateway")
TOTALS = {"total", "totals", "grand total", "sum"}
_UNIT = re.compile(
    r"^\W*(°|º|deg|grad|dd\b|decimal|wgs|epsg|[ck]oord|float|double|real\b|num|int\b|integer|text\b|string"
    r"|m\b|km\b|met(er|re)|ft\b|feet|wh\b|s\b|[km]bps)",
    re.IGNORECASE,
)


class DataRows:
    """The rows below a header that `where` keeps, indexed from 0, without comments and rows of units."""

    def __init__(self, grid: Grid, header: Header, table: Table, path: Path) -> None:
        self.grid, self.header, self.table, self.path = grid, header, table, path
        self.rows: list[int] = []  # as the file numbers them
        self.ordinals: list[int] = []  # from 1 below the header, with the rows that `where` leaves out
        self.seen = 0
        self.totals: list[Skipped] = []
        self.notes = [f"sheet {quoted(grid.sheet)}"] if grid.sheet else []
        placing = [column for candidate in header.candidates for column in candidate.columns]
        self.cells: dict[int, list[str]] = {column: [] for column in (*placing, *header.columns.values())}
        self._numeric = {column for key, column in header.columns.items() if key not in TEXT_KEYS}
        self._numeric |= {column for each in header.candidates if each.axes for column in each.columns}
        self._last: Sequence[str] = []
        self._marked: list[int] = []  # rows that look like comments
        self.read(0)

    def read(self, most: int | None = None) -> None:
        """Takes in more rows; by default all the rest."""
        width = len(self.header.names)
        for number, cells in islice(self.grid.rows, most):
            cells = self.grid.padded(cells, width)
            if self.grid.features or not (self._is_comment(number, cells) or self._is_units(number, cells)):
                self._add(number, cells)
        if most is None:
            self._finish()
        angles = {
            column
            for each in self.header.candidates
            for column in each.columns
            if each.axes == GEOGRAPHIC or says_wgs84(self.header.names[column])
        }
        numeric = {column: self.cells[column] for column in self._numeric}
        self._numbers = Numbers(numeric, self.table.decimal, self.grid.point_is_usual, angles)
        self._coordinates: dict[Candidate, np.ndarray] = {}

    def _finish(self) -> None:
        if not self.grid.features:
            self._drop_totals()
        if self._marked:
            more = f" So are {len(self._marked) - 1:,} more." if self._marked[1:] else ""
            warn(
                f"{self.path}, row {self._marked[0]}: starts with # but has a position, so it is read.{more}"
            )
        if not self.seen:
            lacks = f"{self.grid.noun}s" if self.grid.features else "rows below its header"
            self.warn(f"has no {lacks}, so the list is empty")
        elif self.header.where.wanted:
            self.notes.append(f"`where` keeps {len(self.rows):,} of {self.seen:,} {self.grid.noun}s")
            for doubt in self.header.where.doubts():
                self.warn(doubt)
            if not self.rows:
                self.warn(f"`where` keeps no {self.grid.noun}, so the list is empty")

    def _has_position(self, cells: Sequence[str]) -> bool:
        return any(
            all(cells[column].strip().lstrip("+-\u2212")[:1].isdecimal() for column in each.columns)
            if each.axes
            else read_point(cells[each.columns[0]])
            for each in self.header.candidates
        )

    def _is_comment(self, number: int, cells: Sequence[str]) -> bool:
        if not cells[0].lstrip().startswith("#"):
            return False
        if not self._has_position(cells):
            return not cells[0].startswith("#N/A")
        if not cells[0].strip()[1:].isdecimal():  # "#12" is a name
            self._marked.append(number)
        return False

    def _is_units(self, number: int, cells: Sequence[str]) -> bool:
        """Whether a row just below the header holds units, types, HXL tags or the names translated."""
        if self.seen or self._has_position(cells):
            return False
        telling = [cells[column].strip() for column in self._numeric or self.header.candidates[0].columns]
        if any(cell[:1].isdecimal() for cell in telling):
            return False
        if found := any(_UNIT.match(cell) or re.match("#[a-z]", cell) or meaning(cell) for cell in telling):
            self.notes.append(f"row {number} describes the columns, and is passed over")
        return found

    def _add(self, number: int, cells: Sequence[str]) -> None:
        self.grid.check_width(Row(number, cells), len(self.header.names), self.path)
        self.seen += 1
        if not self.header.where.keeps(cells):
            return
        self.rows.append(number)
        self.ordinals.append(self.seen)
        self._last = cells
        for column, kept in self.cells.items():
            kept.append(cells[column].strip())

    def _drop_totals(self) -> None:
        """Skips a spreadsheet's closing row of sums, which may have summed the positions too."""
        label = next((cell.strip(" :") for cell in self._last if cell.strip()), "")
        if len(self.rows) > 1 and label.casefold() in TOTALS:
            for cells in self.cells.values():
                cells.pop()
            self.totals = [Skipped(self.table.file, self.rows.pop(), f"a row of totals: {quoted(label)}")]

    def coordinates(self, candidate: Candidate) -> np.ndarray:
        """Each row's position as (n, 2), east first as far as names and notation tell, or else NaN."""
        if candidate not in self._coordinates:
            found = np.array([self._position(candidate, at) for at in range(len(self.rows))]).reshape(-1, 2)
            found[~np.isfinite(found).all(axis=1)] = nan
            self._coordinates[candidate] = found
        return self._coordinates[candidate]

    def _position(self, candidate: Candidate, index: int) -> Sequence[float]:
        if candidate.axes:
            return [self.coordinate(column, index) for column in candidate.columns]
        (column,) = candidate.columns
        if not (point := read_point(self.cells[column][index])):
            return nan, nan
        is_projected = max(abs(point.first), abs(point.second)) > 180
        if point.east_first or is_projected or says_lon_first(self.header.names[column]):
            return point.first, point.second
        return point.second, point.first

    def coordinate(self, column: int, index: int) -> float:
        if (value := self.number(column, index)) is None:
            value = read_angle(self.cells[column][index])
        return nan if value is None else value

    def number(self, column: int, index: int) -> float | None:
        try:
            return self._numbers.read(column, self.cells[column][index])
        except AmbiguousNumberError as error:
            raise self.error(column, index, str(error)) from None

    def name(self, *columns: int) -> str:
        return " and ".join(quoted(self.header.names[column]) for column in columns)

    def place(self, index: int) -> str:
        return f"{self.path}, {self.grid.noun} {self.rows[index]}"

    def error(self, column: int, index: int, message: str) -> InputError:
        return InputError(f"{self.place(index)}, column {self.name(column)}: {message}")

    def warn(self, note: str) -> None:
        self.notes.append(note)
        warn(f"{self.path}: {note}.")
