"""From the rows below a header to checked APs, devices or depots."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from planning.support.errors import InputError
from twin.scenario import limits
from twin.scenario.listing import Listing, Skipped, check_count, inside, keys_of, value_keys, values_of
from twin.scenario.schema import GEOGRAPHIC, ITEMS, PLANAR, Area, Place, Table
from twin.scenario.tables.grid import Grid, read_grids
from twin.scenario.tables.header import Header, find_header
from twin.scenario.tables.numbers import AmbiguousNumberError, Numbers
from twin.scenario.text import quoted, suggestion
from twin.scenario.validation import Source, first_fault

logger = logging.getLogger(__name__)

_TEXT_KEYS = ("id", "state")
_TOTALS = {"total", "totals", "grand total", "sum"}
_DEGREES = {"lat": 90, "lon": 180}


def table_listing(
    kind: str, table: Table, path: Path, area: Area | None, usual_axes: tuple[str, str], source: Source
) -> Listing:
    """`usual_axes` settles it where the file has both kinds of position and `columns` names neither."""
    _check_settings(kind, table, source)
    try:
        grids = read_grids(path)
    except InputError as error:
        raise source.error(keys_of(kind), str(error)) from None
    grid, header = find_header(grids, value_keys(kind), table.columns, usual_axes, path)
    _check_required(kind, table, header, path, source)
    body = _Body(grid, header, table, path)
    placed, positions, skipped = body.positions(enough=limits.TABLE_ROWS if area else limits.PLACES[kind] + 1)
    kept = inside(area, header.axes, positions)
    check_count(kind, len(kept), keys_of(kind), source)
    indices = [placed[index] for index in kept]
    items = [body.item(kind, index, at) for index, at in zip(indices, positions[kept].tolist(), strict=True)]
    rows = [body.rows[index] for index in indices]
    return Listing(
        ids=tuple(item.id or str(index + 1) for index, item in zip(indices, items, strict=True)),
        axes=header.axes,
        positions=positions[kept],
        values=values_of(kind, items),
        place_of=lambda index: f"{path}, row {rows[index]}",
        outside=len(placed) - len(kept),
        file=table.file,
        columns={key: header.names[column] for key, column in header.columns.items()},
        skipped=tuple(skipped),
    )


def _check_settings(kind: str, table: Table, source: Source) -> None:
    for setting, known in {"columns": list(ITEMS[kind].model_fields), "defaults": value_keys(kind)}.items():
        for key in getattr(table, setting):
            if key not in known:
                raise source.error(
                    [*keys_of(kind), setting, key], f"unknown key {quoted(key)}. {suggestion(key, known)}"
                )
    if all(any(table.columns.get(axis) for axis in axes) for axes in (PLANAR, GEOGRAPHIC)):
        raise source.error(
            [*keys_of(kind), "columns"], "names two kinds of position. Keep x and y, or lat and lon."
        )
    stand_in = dict.fromkeys([*PLANAR, *_required(kind)], 0)
    try:
        ITEMS[kind].model_validate(stand_in | table.defaults)
    except ValidationError as error:
        keys, message = first_fault(error)
        raise source.error([*keys_of(kind), "defaults", *keys], message) from None


def _required(kind: str) -> list[str]:
    return [key for key, field in ITEMS[kind].model_fields.items() if field.is_required()]


def _check_required(kind: str, table: Table, header: Header, path: Path, source: Source) -> None:
    for key in _required(kind):
        if key not in header.columns and key not in table.defaults:
            raise source.error(
                keys_of(kind),
                f"{path} has no column for {key}. Name one with `columns: {{{key}: NAME}}`, "
                f"or give every row the same with `defaults: {{{key}: NUMBER}}`.",
            )


class _Body:
    """The cells below the header, for the columns in use. An index counts these rows from 0."""

    def __init__(self, grid: Grid, header: Header, table: Table, path: Path) -> None:
        self.header, self.table, self.path = header, table, path
        self.rows: list[int] = []
        self.cells: dict[str, list[str]] = {key: [] for key in header.columns}
        last_cells: list[str] = []
        needed = max(header.columns.values()) + 1
        for number, cells in grid.rows:
            cells += [""] * (needed - len(cells))
            if not self._is_comment(number, cells):
                self._add(number, cells)
                last_cells = cells
        self.totals = self._drop_totals(last_cells)
        numeric = {key: cells for key, cells in self.cells.items() if key not in _TEXT_KEYS}
        self.numbers = Numbers(numeric, table.decimal, grid.point_is_usual)

    def _is_comment(self, number: int, cells: Sequence[str]) -> bool:
        if not cells[0].lstrip().startswith("#"):
            return False
        position = [cells[self.header.columns[axis]].strip().lstrip("+-\u2212") for axis in self.header.axes]
        if not all(cell[:1].isdecimal() for cell in position):
            return not cells[0].startswith("#N/A")
        if not cells[0].strip()[1:].isdecimal():  # "#12" is a name
            logger.warning("%s, row %d: starts with # but has a position, so it is read.", self.path, number)
        return False

    def _add(self, number: int, cells: Sequence[str]) -> None:
        width = len(self.header.names)
        if len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{self.path}, row {number}: has {len(cells)} cells, but the header has {width}. "
                "Put quotes around any cell that holds the separator, a decimal comma included."
            )
        self.rows.append(number)
        for key, column in self.header.columns.items():
            self.cells[key].append(cells[column].strip())

    def _drop_totals(self, last_cells: Sequence[str]) -> list[Skipped]:
        """A spreadsheet's closing row of sums may have summed the positions too."""
        label = next((cell.strip(" :") for cell in last_cells if cell.strip()), "")
        if len(self.rows) < 2 or label.casefold() not in _TOTALS:
            return []
        for cells in self.cells.values():
            cells.pop()
        return [Skipped(self.table.file, self.rows.pop(), f"a row of totals: {quoted(label)}")]

    def positions(self, enough: int) -> tuple[list[int], np.ndarray, list[Skipped]]:
        """The indices of the rows that have a position, those positions, and the other rows."""
        placed, positions, skipped = [], [], []
        for index, row in enumerate(self.rows):
            position = [self._coordinate(axis, index) for axis in self.header.axes]
            if None in position:
                axis = self.header.axes[position.index(None)]
                cell = self.cells[axis][index]
                reason = f"no position: {self._name(axis)} is {quoted(cell) if cell else 'blank'}"
                skipped.append(Skipped(self.table.file, row, reason))
            else:
                placed.append(index)
                positions.append(position)
                if len(placed) == enough:  # past the limit, so the rest need not be read
                    break
        skipped += self.totals
        if skipped:
            first = f"row {skipped[0].row}, {skipped[0].reason}"
            if not placed:
                raise InputError(
                    f"{self.path}: no row has a position ({first}). Check `columns` and the cells."
                )
            logger.warning("%s: rows skipped: %d (%s).", self.path, len(skipped), first)
        return placed, np.array(positions, dtype=float).reshape(-1, 2), skipped

    def item(self, kind: str, index: int, position: Sequence[float]) -> Place:
        record: dict[str, Any] = self.table.defaults | dict(zip(self.header.axes, position, strict=True))
        for key, cells in self.cells.items():
            if cells[index] and key not in self.header.axes:
                number = None if key in _TEXT_KEYS else self._number(key, index)
                record[key] = cells[index] if number is None else number
        try:
            return ITEMS[kind].model_validate(record)
        except ValidationError as error:
            keys, message = first_fault(error)
            key = str(keys[0])
            if key not in record:
                message = f"is blank. Fill it in, or add `defaults: {{{key}: NUMBER}}` to the scenario."
            elif key == "state":
                message += (
                    " If the column means something else, add `columns: {state: null}` to the scenario."
                )
            raise self._error(key, index, message) from None

    def _coordinate(self, axis: str, index: int) -> float | None:
        value = self._number(axis, index)
        if value is not None and axis in _DEGREES and abs(value) > _DEGREES[axis]:
            raise self._error(
                axis,
                index,
                f"{quoted(self.cells[axis][index])} is beyond {_DEGREES[axis]} degrees. "
                "Check that lat and lon are in degrees, and not swapped.",
            )
        return value

    def _number(self, key: str, index: int) -> float | None:
        try:
            return self.numbers.read(key, self.cells[key][index])
        except AmbiguousNumberError as error:
            raise self._error(key, index, str(error)) from None

    def _name(self, key: str) -> str:
        return quoted(self.header.names[self.header.columns[key]])

    def _error(self, key: str, index: int, message: str) -> InputError:
        return InputError(f"{self.path}, row {self.rows[index]}, column {self._name(key)}: {message}")
