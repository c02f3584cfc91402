"""Find the header among a grid's first rows, and the column for each key."""

import logging
import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from planning.support.errors import InputError
from twin.scenario.schema import GEOGRAPHIC, PLANAR
from twin.scenario.tables.grid import Grid, Row
from twin.scenario.text import quoted, some, suggestion

logger = logging.getLogger(__name__)

_HEADER_WITHIN_ROWS = 50
_USUAL_NAMES = {"lat": ("lat", "latitude"), "lon": ("lon", "lng", "long", "longitude")}

Named = Mapping[str, str | None]  # the scenario's `columns`


class Header(NamedTuple):
    names: list[str]
    axes: tuple[str, str]
    columns: dict[str, int]  # key -> column


def find_header(
    grids: Sequence[Grid], keys: Sequence[str], named: Named, usual_axes: tuple[str, str], path: Path
) -> tuple[Grid, Header]:
    """The header is the first row that names both parts of a position. Returns the grid below it."""
    choices = _axes_to_try(named, usual_axes)
    seen: list[Row] = []
    unreadable: list[InputError] = []
    for grid in grids:
        head, error = _first_rows(grid)
        # A comment that lists the columns gives way to a real header.
        for row in sorted(head, key=lambda row: row.cells[0].lstrip().startswith("#")):
            if axes := _axes_in(row, choices, named):
                if error:
                    raise error
                below = grid._replace(rows=chain(head[head.index(row) + 1 :], grid.rows))
                return below, _header(row, axes, keys, named, f"{path}, row {row.number}")
        seen += head
        unreadable += [error] if error else []
    if not seen:
        raise unreadable[0] if unreadable else InputError(f"{path}: is empty. Give it a header and rows.")
    raise _no_header(max(seen, key=lambda row: len(row.cells)), named, path)


def _first_rows(grid: Grid) -> tuple[list[Row], InputError | None]:
    """The error is held back, since it may only mean that this is the wrong way to read the file."""
    head = []
    try:
        for row in islice(grid.rows, _HEADER_WITHIN_ROWS):
            head.append(row)
    except InputError as error:
        return head, error
    return head, None


def _axes_to_try(named: Named, usual_axes: tuple[str, str]) -> list[tuple[str, str]]:
    both = sorted([GEOGRAPHIC, PLANAR], key=lambda axes: axes != usual_axes)
    return [axes for axes in both if any(named.get(axis) for axis in axes)] or both


def _axes_in(row: Row, choices: Sequence[tuple[str, str]], named: Named) -> tuple[str, str] | None:
    return next((axes for axes in choices if all(_matches(axis, row.cells, named) for axis in axes)), None)


def _plain(name: str) -> str:
    """'Reactivation (Wh)' and 'reactivation_wh' are one name."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _matches(key: str, names: Sequence[str], named: Named) -> list[int]:
    if key not in named:
        wanted = [_plain(name) for name in _USUAL_NAMES.get(key, [key])]
    elif (given := named[key]) is None:
        return []
    elif exact := [column for column, name in enumerate(names) if name.strip() == given]:
        return exact
    else:
        wanted = [_plain(given) or given]
    return [column for column, name in enumerate(names) if _plain(name) in wanted]


def _header(row: Row, axes: tuple[str, str], keys: Sequence[str], named: Named, place: str) -> Header:
    names = [cell.strip() for cell in row.cells]
    columns = {}
    for key in ["id", *axes, *keys]:
        found = _matches(key, names, named)
        if len(found) > 1:
            raise InputError(
                f"{place}: the columns {some(names[column] for column in found)} could each be {key}. "
                f"Rename one, or choose with `columns: {{{key}: NAME}}`."
            )
        if found:
            columns[key] = found[0]
        elif given := named.get(key):
            raise _no_column(given, key, names, place)
    if columns[axes[0]] == columns[axes[1]]:
        raise InputError(f"{place}: {' and '.join(axes)} are read from one column. Name two in `columns`.")
    unused = {_plain(name): name for column, name in enumerate(names) if column not in columns.values()}
    for key in keys:
        if key not in columns and key not in named and (near := _near(key, unused)):
            logger.warning(
                "%s: the column %s is not read. If it holds %s, say so in `columns`.",
                place,
                quoted(near),
                key,
            )
    return Header(names, axes, columns)


def _near(key: str, unused: Mapping[str, str]) -> str | None:
    close = get_close_matches(_plain(key), unused, n=1, cutoff=0.7)
    return unused[close[0]] if close else None


def _no_column(given: str, key: str, names: Sequence[str], place: str) -> InputError:
    return InputError(
        f"{place}: no column {quoted(given)}, which `columns` names for {key}. {suggestion(given, names)}"
    )


def _no_header(widest: Row, named: Named, path: Path) -> InputError:
    names = [cell.strip() for cell in widest.cells]
    for axis in (*GEOGRAPHIC, *PLANAR):
        if (given := named.get(axis)) and not _matches(axis, names, named):
            return _no_column(given, axis, names, f"{path}, row {widest.number}")
    return InputError(
        f"{path}: no header names lat and lon, or x and y. Row {widest.number} has {some(names, 40)}. "
        "Name the position's columns with `columns: {lat: NAME, lon: NAME}`, or likewise x and y."
    )
