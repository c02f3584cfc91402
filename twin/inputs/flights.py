"""Tables of flights: measured ones to fit an airframe to, and planned ones to predict."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from statistics import median
from typing import NamedTuple

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.column_names import columns_called
from twin.inputs.formats.content import read_content
from twin.inputs.tables.cells import TOTALS
from twin.inputs.tables.grid import Grid, Row, first_rows, grids_of
from twin.inputs.tables.numbers import AmbiguousNumberError, Numbers
from twin.inputs.text import quoted, some, warn
from twin.model.aircraft import S_PER_H

LEAST_MEASURED, MOST_MEASURED, MOST_PLANNED = 6, 2_000, 100_000

_SETTINGS = ("speed_m_s", "payload_kg", "altitude_m", "distance_m")
_TIMES = ("duration_s", "climb_s", "cruise_s", "descent_s")
_RANGES = {
    "speed_m_s": (0.1, 100.0),
    "payload_kg": (0.0, 1000.0),
    "altitude_m": (0.0, 10_000.0),
    "distance_m": (0.0, 1e6),
    "energy_wh": (0.001, 1e6),
    "duration_s": (1.0, 1e6),
} | dict.fromkeys(_TIMES[1:], (0.0, 1e6))
_NOT_MEASURED = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_SUMMARIES = {*TOTALS, "mean", "average"}
_LEAST_W_KG = 20.0  # far below what any multirotor needs to hold a kilogram up


class Flight(NamedTuple):
    """A climb, a level route and a descent. What was not measured is nan."""

    name: str
    speed_m_s: float
    payload_kg: float
    altitude_m: float
    distance_m: float  # in level flight
    energy_wh: float = math.nan
    duration_s: float = math.nan
    climb_s: float = math.nan
    cruise_s: float = math.nan
    descent_s: float = math.nan


def load_planned(path: Path) -> list[Flight]:
    """Reads the four settings of each flight, and nothing that was measured."""
    return list(_flights(path, _SETTINGS, (), MOST_PLANNED).values())


def load_measured(path: Path) -> list[Flight]:
    """Flights that are enough, and varied enough, for a fit."""
    by_row = _flights(path, (*_SETTINGS, "energy_wh"), _TIMES, MOST_MEASURED)
    for row, flight in by_row.items():
        if flight.duration_s < flight.distance_m / flight.speed_m_s / 2:
            raise InputError(
                f"{path}, row {row}: {flight.distance_m:g} m at {flight.speed_m_s:g} m/s cannot be flown "
                f"in {flight.duration_s:g} s. Check that these are in metres, m/s and seconds."
            )
    flights = list(by_row.values())
    _check_fittable(flights, path)
    return flights


def _check_fittable(flights: Sequence[Flight], path: Path) -> None:
    if len(flights) < LEAST_MEASURED:
        raise InputError(
            f"{path}: too few flights for a fit: {len(flights)}. "
            f"Give at least {LEAST_MEASURED}, at two or more speeds."
        )
    level = [flight for flight in flights if flight.distance_m]
    if not level:
        raise InputError(f"{path}: distance_m is 0 in every row. Give flights that cover some distance.")
    speeds = [flight.speed_m_s for flight in level]
    if max(speeds) < 1.1 * min(speeds):
        raise InputError(
            f"{path}: every flight is at about {speeds[0]:g} m/s, which cannot show how energy depends on "
            "speed. Add flights at a speed that differs by a tenth or more."
        )
    # All the energy over the level part alone: more than the aircraft can have drawn.
    most_w = median(flight.energy_wh * S_PER_H * flight.speed_m_s / flight.distance_m for flight in level)
    if (heaviest_kg := max(flight.payload_kg for flight in flights)) * _LEAST_W_KG > most_w:
        raise InputError(
            f"{path}: these energies cannot carry a payload of {heaviest_kg:g} kg. "
            "Check that payload_kg is in kilograms, not grams, and energy_wh in watt-hours."
        )
    for key in ("payload_kg", "altitude_m"):
        if len({getattr(flight, key) for flight in flights}) == 1:
            warn(f"{path}: {key} is the same in every row, so its effect is assumed.")


def _flights(path: Path, needed: Sequence[str], optional: Sequence[str], most: int) -> dict[int, Flight]:
    """Each flight under the number of its row."""
    grid, header = _find_header(path, needed)
    columns = {}
    for key in ("flight", *needed, *optional):
        if len(found := columns_called(key, header.cells, exact_first=False)) > 1:
            raise InputError(f"{path}, row {header.number}: two columns are named {key}. Rename one.")
        if found:
            columns[key] = found[0]
    rows = list(islice(_body(grid, header, [columns[key] for key in needed], path), most + 1))
    if not rows:
        raise InputError(f"{path}: has no flights below its header. Give one in each row.")
    if len(rows) > most:
        raise InputError(f"{path}: more than the limit of {most:,} flights. Cut it down.")
    cells = {key: [row.cells[column].strip() for row in rows] for key, column in columns.items()}
    names = cells.pop("flight", [""] * len(rows))
    numbers = Numbers(cells, None, grid.point_is_usual)
    flights = {}
    for index, row in enumerate(rows):
        figures = {
            key: _figure(key, column[index], numbers, f"{path}, row {row.number}, column {key}")
            for key, column in cells.items()
            if key in needed or column[index].casefold() not in _NOT_MEASURED
        }
        flights[row.number] = Flight(names[index] or str(index + 1), **figures)
    return flights


def _find_header(path: Path, needed: Sequence[str]) -> tuple[Grid, Row]:
    """The first row that names every needed column, and the grid below it."""

    def missing(row: Row) -> list[str]:
        return [key for key in needed if not columns_called(key, row.cells)]

    seen: list[Row] = []
    unreadable: list[InputError] = []
    for grid in grids_of(read_content(path), path):
        head, error = first_rows(grid, limits.HEADER_WITHIN_ROWS)
        if error:
            unreadable.append(error)
        if headers := [row for row in head if not missing(row)]:
            if error:
                raise error
            header = min(headers, key=lambda row: row.is_marked)  # a comment that lists the columns gives way
            return grid._replace(rows=chain(head[head.index(header) + 1 :], grid.rows)), header
        seen += head
    if not seen:
        raise unreadable[0] if unreadable else InputError(f"{path}: is empty. Give it a header and rows.")
    nearest = min(seen, key=lambda row: (len(missing(row)), -len(row.cells)))
    raise InputError(
        f"{path}, row {nearest.number}: no column for {', '.join(missing(nearest))} among "
        f"{some(nearest.cells, 20)}. Name the columns {', '.join(needed)}, and give them in those units."
    )


def _body(grid: Grid, header: Row, needed: Sequence[int], path: Path) -> Iterator[Row]:
    """The rows that are flights, each as wide as the header."""
    width = len(header.cells)
    for row in grid.rows:
        cells = grid.padded(row.cells, width)
        has_number = [bool(re.match(r"\W*\d", cells[column])) for column in needed]
        if row.is_marked and not all(has_number):
            continue
        label = next(cell for cell in cells if cell.strip()).strip(" :")
        if not any(has_number) or label.casefold() in _SUMMARIES:
            warn(f"{row.place(path)}: {quoted(label)} is no flight, so it is skipped.")
        else:
            grid.check_width(row, width, path)
            yield Row(row.number, cells)


def _figure(key: str, cell: str, numbers: Numbers, place: str) -> float:
    if not cell:
        raise InputError(f"{place}: is blank. Fill it in, or remove the row.")
    try:
        value = numbers.read(key, cell)
    except AmbiguousNumberError:
        raise InputError(
            f"{place}: the mark in {quoted(cell)} could be decimal or group thousands. "
            "Write the numbers with no grouping, and this one with more or fewer than three decimals."
        ) from None
    if value is None:
        raise InputError(f"{place}: {quoted(cell)} is not a number. Write one such as 12.5, with no unit.")
    least, most = _RANGES[key]
    if not least <= value <= most:
        raise InputError(f"{place}: {quoted(cell)} is out of range. Give {least:g} to {most:,.0f}.")
    return value
