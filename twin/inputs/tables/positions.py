"""Choose among the columns that might hold the position, and settle what their numbers mean."""

from typing import NamedTuple

import numpy as np

from planning.support.errors import InputError
from twin.inputs.column_names import meaning, says_wgs84, stated_crs
from twin.inputs.crs import WGS84, fits_only_swapped, in_degrees, lon_lat_or_nan, usable_crs
from twin.inputs.items import GEOGRAPHIC, PLANAR
from twin.inputs.tables.cells import DataRows
from twin.inputs.tables.header import POSITION, Candidate, names_position
from twin.inputs.tables.points import holds_polygon, read_point
from twin.inputs.text import quoted

_PROJECTED_FROM = 1e5  # map projections put their origin far outside the places that they cover
_NEARBY_DEG = 0.01  # two accounts of one place, such as its door and its address, lie within this
_NAME_THE_CRS = (
    "Name their system beside `file`, by the code that the publisher states: `crs: EPSG:2263`, say"
)
# Columns are preferred in this order.
_GEOMETRY, _ASKED_FOR, _LAT_LON, _WKT, _ONE_CELL, _X_Y_IN_DEGREES, _PROJECTED = range(7)


class Surroundings(NamedTuple):
    """What the rest of the scenario tells about a table's positions."""

    axes: tuple[str, str] | None  # None where nothing settles it
    crs: str | None
    landmarks: np.ndarray  # (n, 2) [lon, lat] of places that the table should be near
    landmarks_name: str = ""


class Reading(NamedTuple):
    candidate: Candidate
    written: np.ndarray  # (n, 2), east first, NaN where a row has no numbers
    crs: str | None  # None on a plain grid
    positions: np.ndarray  # along `axes`, NaN where a row is of no use
    rank: int = _ASKED_FOR
    is_swapped: bool = False

    @property
    def axes(self) -> tuple[str, str]:
        return GEOGRAPHIC if self.crs else PLANAR

    @property
    def usable(self) -> np.ndarray:
        return ~np.isnan(self.positions[:, 0])

    @property
    def converted_from(self) -> str | None:
        return None if self.crs == WGS84 else self.crs

    def swapped(self) -> "Reading":
        columns = self.candidate.columns[::-1]
        turned = _on_earth(self.candidate._replace(columns=columns), self.written[:, ::-1], str(self.crs), 0)
        return turned._replace(rank=self.rank, is_swapped=not self.is_swapped)


def own_places(body: DataRows) -> np.ndarray | None:
    """The table's [lon, lat] where it needs no help to be put on the globe. Empty where it is a guess."""
    readings = _geographic_readings(body, Surroundings(None, None, np.empty((0, 2))))
    if not readings:
        return None
    best = min(readings, key=lambda each: (not each.usable.any(), each.rank))
    return best.positions[best.usable & (best.rank != _X_Y_IN_DEGREES)]


def choose_position(body: DataRows, around: Surroundings) -> Reading:
    on_grid = [each for each in body.header.candidates if each.axes != GEOGRAPHIC]
    if around.axes == PLANAR and not body.table.crs and (plain := _plain_readings(body, on_grid)):
        return _on_a_grid(body, plain)
    if readings := _geographic_readings(body, around):
        best = _best(body, [_by_range(each) for each in readings])
        _check_geometry_used(body, best)
        return _oriented(body, best, readings, around)
    filled = [each for each in body.header.candidates if len(_filled(body.coordinates(each)))]
    if around.axes is None and (plain := _plain_readings(body, [each for each in on_grid if each in filled])):
        return _on_a_grid(body, plain)
    if filled:
        raise _not_degrees(body, filled[0])
    first = body.header.candidates[0]
    axes = around.axes or first.axes
    written = body.coordinates(first)
    return _on_earth(first, written, WGS84, 0) if axes != PLANAR else Reading(first, written, None, written)


def _on_a_grid(body: DataRows, readings: list[Reading]) -> Reading:
    best = _best(body, readings)
    if len(filled := _filled(best.written)) and np.abs(filled).max(axis=1).min() > _PROJECTED_FROM:
        body.warn(
            f"the numbers in {body.name(*best.candidate.columns)} look like projected coordinates, but with "
            f"no `crs` they are read as a plain grid in units of `unit_m`. {_NAME_THE_CRS}"
        )
    return best


def _filled(written: np.ndarray) -> np.ndarray:
    return written[~np.isnan(written[:, 0]) & written.any(axis=1)]


def _plain_readings(body: DataRows, candidates: list[Candidate]) -> list[Reading]:
    readings = []
    for each in candidates:
        written, name = body.coordinates(each), body.header.names[each.columns[0]]
        if each.axes or not _looks_like_degrees(_filled(written)):
            found = meaning(name)
            rank = 2 if not found else bool(found.stem)
            if _is_geometry(body, each) and any(map(holds_polygon, body.cells[each.columns[0]])):
                rank = -1
            readings.append(Reading(each, written, None, written, rank))
    return readings


def _looks_like_degrees(filled: np.ndarray) -> bool:
    """Whether numbers are finely given and huddled far from the origin, as no grid drawn by hand is."""
    if not len(filled):
        return False
    middle = np.median(filled, axis=0)
    is_fine = (np.round(filled, 3) != filled).any(axis=1).mean() > 0.5
    return bool(is_fine and 5 < np.abs(middle).max() <= 180 and np.median(np.abs(filled - middle)) < 0.5)


def _geographic_readings(body: DataRows, around: Surroundings) -> list[Reading]:
    readings = []
    for candidate in body.header.candidates:
        written = body.coordinates(candidate)
        if len(filled := _filled(written)) and (system := _system(body, candidate, filled, around)):
            try:
                reading = _on_earth(candidate, written, *system)
            except InputError as error:
                raise InputError(f"{body.path}: {error}") from None
            readings.append(reading._replace(rank=_GEOMETRY) if _is_geometry(body, candidate) else reading)
    return readings


def _is_geometry(body: DataRows, candidate: Candidate) -> bool:
    return candidate.columns == (body.grid.geometry,)


def _check_geometry_used(body: DataRows, best: Reading) -> None:
    first = body.header.candidates[0]
    if _is_geometry(body, first) and best.rank != _GEOMETRY and len(_filled(body.coordinates(first))):
        body.warn(
            f"the positions come from {body.name(*best.candidate.columns)}, as the geometry is not in "
            f"degrees and the file does not state its system. {_NAME_THE_CRS}"
        )


def _system(
    body: DataRows, candidate: Candidate, filled: np.ndarray, around: Surroundings
) -> tuple[str, int] | None:
    """The system that the numbers are in, and their rank. None where nothing puts them on the globe."""
    name, given = body.header.names[candidate.columns[0]], body.table.crs
    if body.grid.crs and not given and not candidate.axes:
        return body.grid.crs, _PROJECTED
    crs = given or usable_crs(stated_crs(name)) or around.crs
    if (np.abs(filled).max(axis=1) <= 180).mean() >= 0.5:
        rank = {GEOGRAPHIC: _LAT_LON, PLANAR: _X_Y_IN_DEGREES, None: _ONE_CELL}[candidate.axes]
        if rank == _ONE_CELL and _is_wkt(body.cells[candidate.columns[0]]):
            rank = _WKT
        if crs and in_degrees(crs) and (given or candidate.axes == PLANAR):
            return crs, rank
        if candidate.axes != PLANAR or says_wgs84(name):
            return WGS84, rank
        if _looks_like_degrees(filled) and not names_position(body.table.columns):
            return WGS84, rank
        if around.axes == GEOGRAPHIC and not crs:
            return (WGS84, rank) if _is_near(filled, around.landmarks) else None
    return (crs, _ASKED_FOR if given else _PROJECTED) if crs and not in_degrees(crs) else None


def _is_wkt(cells: list[str]) -> bool:
    """Whether the cells are in WKT, or in another notation that always has east first."""
    return next((point.east_first for point in map(read_point, cells) if point), False)


def _is_near(filled: np.ndarray, landmarks: np.ndarray) -> bool:
    middle = np.median(filled, axis=0)
    return any((np.abs(landmarks - at).max(axis=1) < 1).any() for at in (middle, middle[::-1]))


def _on_earth(candidate: Candidate, written: np.ndarray, crs: str, rank: int) -> Reading:
    lon_lat = lon_lat_or_nan(written, crs)
    lon_lat[~written.any(axis=1)] = np.nan  # (0, 0) stands for an unknown place
    return Reading(candidate, written, crs, lon_lat, rank)


def _by_range(reading: Reading) -> Reading:
    """Swaps the axes where most latitudes would otherwise be beyond 90 degrees."""
    if reading.usable.sum() * 2 >= len(_filled(reading.written)):
        return reading
    return max(reading, reading.swapped(), key=lambda each: each.usable.sum())


def _gap(one: Reading, other: Reading) -> float:
    """How far apart two readings usually put a row, in their own units. NaN where they share none."""
    both = one.usable & other.usable
    apart = np.abs(one.positions - other.positions)[both].max(axis=1)
    return float(np.median(apart)) if both.any() else np.nan


def _best(body: DataRows, readings: list[Reading]) -> Reading:
    """The preferred kind of columns, unless others give the same places for more rows."""
    first, *others = sorted(readings, key=lambda each: (not each.usable.any(), each.rank, -each.usable.sum()))
    if first.rank == _GEOMETRY and first.crs:
        return first
    best = first
    for other in others:
        if other.rank == first.rank and other.usable.sum() == first.usable.sum():
            is_exact = other.converted_from or not other.crs  # two datums differ by less than _NEARBY_DEG
            if _gap(first, other) > (0 if is_exact else _NEARBY_DEG):
                raise InputError(
                    f"{body.path}: {body.name(*first.candidate.columns)} and also "
                    f"{body.name(*other.candidate.columns)} could each be the position, and they differ. "
                    f"Choose, as with `{_columns_setting(body, first)}`."
                )
        elif first.crs and other.rank != _PROJECTED and other.usable.sum() > best.usable.sum():
            for option in (other.swapped(), other):
                if not _gap(first, option) > _NEARBY_DEG and option.usable.sum() > first.usable.sum():
                    best = option
    if best is not first:
        body.notes.append(
            f"{body.name(*best.candidate.columns)} gives {best.usable.sum():,} positions, "
            f"where {body.name(*first.candidate.columns)} would give {first.usable.sum():,}"
        )
    return best


def _oriented(body: DataRows, best: Reading, readings: list[Reading], around: Surroundings) -> Reading:
    """Puts swapped axes right. For columns called lat and lon, or named by the user, it raises instead."""
    why = "on the globe" if best.is_swapped else ""
    turned = best.swapped()
    witnesses = [each for each in readings if each.rank in (_ASKED_FOR, _LAT_LON, _PROJECTED)]
    witnesses = [each for each in witnesses if set(each.candidate.columns) != set(best.candidate.columns)]
    if best.rank == _GEOMETRY and (len(around.landmarks) or body.grid.crs):  # it is the columns that mislead
        witnesses = []
    if not best.is_swapped and not any(_gap(best, each) <= _NEARBY_DEG for each in witnesses):
        if agreeing := [each for each in witnesses if _gap(turned, each) <= _NEARBY_DEG]:
            best, why = turned, f"the columns {body.name(*agreeing[0].candidate.columns)}"
        elif fits_only_swapped(best.positions, turned.positions, around.landmarks):
            best, why = turned, around.landmarks_name
    columns, setting = best.candidate.columns, _columns_setting(body, best)
    axes = best.candidate.axes
    if why and axes and (axes == GEOGRAPHIC or names_position(body.table.columns)):
        first = int(best.usable.argmax())
        either = f" If the file is right, swap them in {why}." if why == around.landmarks_name else ""
        raise body.error(
            columns[0],
            first,
            f"{body.name(*columns)} look swapped: only the other way round do they fit {why}. "
            f"Read them so with `{setting}`.{either}",
        )
    if why:
        order = f"north is read from {body.name(columns[-1])} and east from {body.name(columns[0])}"
        body.warn(
            f"{order if best.candidate.axes else f'the two numbers in {body.name(*columns)} are swapped'}, "
            f"since only then do they fit {why}"
        )
    elif best.rank == _X_Y_IN_DEGREES and not best.converted_from:
        body.warn(
            f"{body.name(columns[0])} is read as longitude and {body.name(columns[1])} as latitude. "
            f"To confirm or change that, write `{setting}`"
        )
    return best


def column_keys(reading: Reading) -> tuple[str, ...]:
    """The keys under which `columns` would name the reading's columns."""
    if not reading.candidate.axes:
        return (POSITION,)
    return GEOGRAPHIC if reading.crs and in_degrees(reading.crs) else PLANAR


def _columns_setting(body: DataRows, reading: Reading) -> str:
    named = sorted(zip(column_keys(reading), reading.candidate.columns, strict=True))
    return "columns: {" + ", ".join(f"{key}: {body.name(column)}" for key, column in named) + "}"


def _not_degrees(body: DataRows, candidate: Candidate) -> InputError:
    index = int(np.nan_to_num(body.coordinates(candidate)).any(axis=1).argmax())
    cells = " and ".join(quoted(body.cells[column][index]) for column in candidate.columns)
    return InputError(
        f"{body.place(index)}: the position in {body.name(*candidate.columns)} is {cells}, which is not "
        "the place's latitude and longitude in degrees, and a scenario uses one kind of position throughout. "
        f"They may be projected coordinates. {_NAME_THE_CRS}."
    )
