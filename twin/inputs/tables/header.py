"""Find the header among a grid's first rows, the columns that might hold the position, and the other keys."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.column_names import columns_called, columns_for, columns_named, pairs, suggests_a_point
from twin.inputs.items import GEOGRAPHIC, PLANAR, Table
from twin.inputs.tables.grid import SEPARATORS, Grid, Row, first_rows
from twin.inputs.tables.points import is_surely_a_point, is_wkt_polygon, read_point
from twin.inputs.text import no_column, quoted, some, warn
from twin.inputs.where import Where

POSITION = "position"  # the key in `columns` for a whole position in one cell
_SAMPLE_ROWS = 200
_BY_NAMES_ALONE, _BY_POINTS_BELOW, _BY_NAMES_AND_NUMBERS = range(3)  # how sure a header is
_NUMERIC = re.compile(r"\s*[NSEW+\u2212-]?\s*[.,]?\d")

Named = Mapping[str, str | None]  # the scenario's `columns`


class Candidate(NamedTuple):
    """Columns that might hold the position."""

    columns: tuple[int, ...]  # east and north, or the one that holds both
    axes: tuple[str, str] | None = None  # as the names of two columns have it


class Header(NamedTuple):
    names: list[str]
    candidates: list[Candidate]
    columns: dict[str, int]  # each other key -> its column
    where: Where
    sample: list[Row]  # the first rows below it


class _Found(NamedTuple):
    sureness: int
    row: Row
    below: Grid
    sample: list[Row]
    error: InputError | None


def find_header(grids: Sequence[Grid], keys: Sequence[str], table: Table, path: Path) -> tuple[Grid, Header]:
    """Chooses the grid that has a header with positions. Returns its rows below, and that header."""
    named, heads = table.columns, [(grid, *first_rows(grid, _SAMPLE_ROWS)) for grid in grids]
    found = [each for grid, head, error in heads if (each := _header_row(grid, head, error, named))]
    if not found:
        seen = [row for _, head, _ in heads for row in head[: limits.HEADER_WITHIN_ROWS]]
        errors = [error for _, _, error in heads if error]
        too_large = [error for error in errors if isinstance(error, limits.TooLargeError)]
        if too_large or (errors and (not seen or grids[0].sheet)):
            raise (too_large or errors)[0]
        if not seen:
            raise InputError(f"{path}: is empty. Give it a header and rows.")
        if len({row.number for row in seen}) == 1 and not errors:
            raise InputError(f"{path}: has only one line, and so no rows below a header. Export it again.")
        raise _no_header(max(seen, key=lambda row: len(row.cells)), named, path)
    # The first sheet will do; the right separator is the one that parts the header most.
    best = max(found, key=lambda each: (bool(each.sureness), 0 if each.below.sheet else len(each.row.cells)))
    if best.error:
        raise best.error
    if best.below.sheet and len(found) > 1:
        sheets = some(str(each.below.sheet) for each in found)
        warn(
            f"{path}: the sheets {sheets} have positions, and only {quoted(best.below.sheet)} is read. "
            "Choose with `sheet: NAME`."
        )
    names = [cell.strip() for cell in best.row.cells]
    place = best.row.place(path)
    if best.below.features and not best.sample:  # with no feature, nothing tells what the columns are
        return best.below, Header(names, [Candidate((0,))], {}, Where({}, names, place), [])
    columns = _other_columns(names, keys, named, place)
    where = Where(table.where, names, place)
    candidates = _named_candidates(names, named)
    if not names_position(named):
        candidates = _with_shapes(candidates, names, best, table, place)
    if not candidates:
        raise _no_header(best.row, named, path)
    return best.below, Header(names, candidates, columns, where, best.sample)


def _with_shapes(
    pairs: list[Candidate], names: list[str], found: _Found, table: Table, place: str
) -> list[Candidate]:
    """Adds the columns that hold whole positions: a geometry first, and WKT polygons as a last resort."""
    polygons: list[Candidate] = []
    others = list(pairs)
    for at, name in enumerate(names):
        if at != found.below.geometry and _is_point_column(name, cells := column_of(found.sample, at)):
            (polygons if any(map(is_wkt_polygon, cells)) else others).append(Candidate((at,)))
    if found.below.geometry is not None:
        return [Candidate((found.below.geometry,)), *others]
    if polygons and others and not table.spread_m:
        name = quoted(names[polygons[0].columns[0]])
        warn(
            f"{place}: the polygons in {name} are not read. To go by them, add `columns: "
            f"{{position: {name}}}`."
        )
        return others
    return polygons or others


def names_position(named: Named) -> bool:
    return any(named.get(key) for key in (*GEOGRAPHIC, *PLANAR, POSITION))


def _header_row(grid: Grid, head: list[Row], error: InputError | None, named: Named) -> _Found | None:
    options = [(_BY_NAMES_AND_NUMBERS, 0)] if grid.features else []
    for index, row in enumerate([] if grid.features else head[: limits.HEADER_WITHIN_ROWS]):
        if candidates := _named_candidates(row.cells, named):
            borne_out = any(_has_numbers(below, each) for each in candidates for below in head[index + 1 :])
            options.append((_BY_NAMES_AND_NUMBERS if borne_out else _BY_NAMES_ALONE, index))
    if not names_position(named) and all(sureness == _BY_NAMES_ALONE for sureness, _ in options):
        options += [(_BY_POINTS_BELOW, index) for index in _above_points(head)]
    if not options:
        return None
    # A comment that lists the columns gives way to a real header.
    sureness, index = max(options, key=lambda o: (o[0], not head[o[1]].is_marked))
    sample = head[index + 1 :]
    return _Found(sureness, head[index], grid._replace(rows=chain(sample, grid.rows)), sample, error)


def _has_numbers(row: Row, candidate: Candidate) -> bool:
    cells = [row.cells[column] if column < len(row.cells) else "" for column in candidate.columns]
    return all(map(_NUMERIC.match, cells)) if candidate.axes else bool(read_point(cells[0]))


def _above_points(head: Sequence[Row]) -> list[int]:
    """The header of a table whose positions are in one cell: the fullest row above the first of them."""
    for end, row in enumerate(head):
        if columns := [column for column, cell in enumerate(row.cells) if read_point(cell)]:
            above = [
                index
                for index, (_, cells) in enumerate(head[: min(end, limits.HEADER_WITHIN_ROWS)])
                if (len(cells) > 1 or not set(cells[0]) & set(SEPARATORS))
                and any(c < len(cells) and _is_point_column(cells[c], [row.cells[c]]) for c in columns)
            ]
            if above:
                return [max(above, key=lambda index: sum(map(bool, head[index].cells)))]
    return []


def _is_point_column(name: str, cells: Sequence[str]) -> bool:
    if suggests_a_point(name) and any(re.search(r"\d\.\d|\(", cell) and read_point(cell) for cell in cells):
        return True
    return bool(name) and any(map(is_surely_a_point, cells))


def column_of(sample: Sequence[Row], column: int) -> list[str]:
    return [cell for row in sample if column < len(row.cells) and (cell := row.cells[column])]


def _named_candidates(names: Sequence[str], named: Named) -> list[Candidate]:
    if named.get(POSITION):
        return [Candidate((column,)) for column in _matches(POSITION, names, named)]
    found = []
    for axes in (GEOGRAPHIC, PLANAR):
        if any(axis in named for axis in axes):
            east, north = (
                _matches(axis, names, named) if axis in named else columns_for(axis, names) for axis in axes
            )
            found += [Candidate((e,)) if e == n else Candidate((e, n), axes) for e in east for n in north]
        elif not names_position(named):
            found += [Candidate(pair, axes) for pair in pairs(names, axes)]
    return found


def _matches(key: str, names: Sequence[str], named: Named) -> list[int]:
    if (given := named.get(key, key)) is None:
        return []
    if key in named:
        return columns_named(given, names)[:8]
    return columns_called(given, names, exact_first=key == "id")[:8]


def _other_columns(names: Sequence[str], keys: Sequence[str], named: Named, place: str) -> dict[str, int]:
    columns = {}
    for key in ["id", *keys]:
        found = _matches(key, names, named)
        if len(found) == 1:
            columns[key] = found[0]
        elif found:
            doubt = (
                f"{place}: the columns {some(names[column] for column in found)} could each be {key}. "
                f"Rename one, or choose with `columns: {{{key}: NAME}}`."
            )
            if key != "id" or key in named:
                raise InputError(doubt)
            warn(f"{doubt} Until then, the rows are numbered.")
        elif given := named.get(key):
            raise no_column(given, names, place, "columns", key)
    return columns


def _no_header(widest: Row, named: Named, path: Path) -> InputError:
    names = [cell.strip() for cell in widest.cells]
    place = widest.place(path)
    for key in (*GEOGRAPHIC, *PLANAR, POSITION):
        if (given := named.get(key)) and not _matches(key, names, named):
            return no_column(given, names, place, "columns", key)
    return InputError(
        f"{place}: no header names lat and lon, or x and y. This row has {some(names, 40)}. "
        "Name the position's columns with `columns: {lat: NAME, lon: NAME}`, or likewise x and y, "
        "or with `columns: {position: NAME}` where one cell holds both."
    )
