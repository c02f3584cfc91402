"""Tables of links. The two columns that hold their ends are found by name, or by the ids in them."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.column_names import columns_called, columns_named, dead_link_cells, plain
from twin.inputs.formats.content import Content, Raster
from twin.inputs.formats.features import Layer
from twin.inputs.items import DataFile
from twin.inputs.tables.grid import Grid, Row, first_rows, grids_of
from twin.inputs.text import Ids, no_column, quoted, some, warn
from twin.inputs.where import Where

_NOT_BUILT = {"planned", "proposed"}


class Pair(NamedTuple):
    first: str
    second: str
    place: str  # where it was written


class Ends(NamedTuple):
    """What tells the two columns."""

    named: Mapping[Any, str]  # the scenario's `columns`
    usual: Sequence[Sequence[str]]  # their usual names, of which the first are the keys of `named`
    ids: tuple[Ids, Ids]  # failing those, what they hold
    called: Sequence[str]  # for each end, a pattern of other names, which count only where it holds ids


def read_pairs(content: Content, path: Path, table: DataFile, ends: Ends) -> list[Pair]:
    if isinstance(content, Raster):
        raise InputError(f"{path}: is a raster. Give a table with a row for each link.")
    is_empty = isinstance(content, Layer) and not (content := content.links or content).features
    pairs = [] if is_empty else _pairs(grids_of(content, path, table.sheet), table, ends, path)
    if not pairs:
        warn(f"{path}: gives no links. Check the file{' and `where`' if table.where else ''}.")
    return pairs


def _pairs(grids: Sequence[Grid], table: DataFile, ends: Ends, path: Path) -> list[Pair]:
    grid, header, (first, second) = _below_header(grids, ends, path)
    names = [cell.strip() for cell in header]
    where = Where(table.where, names, str(path))
    status = [column for column in columns_called("status", names) if column not in where.wanted]
    tests = {
        at: test
        for at, name in enumerate(names)
        if (test := dead_link_cells(name)) and at not in where.wanted
    }
    headed = max((at + 1 for at, name in enumerate(names) if name or at in (first, second)))
    pairs: list[Pair] = []
    idle, overlong, dead = [], [], []
    for number, cells in grid.rows:
        limits.check_table(path, len(pairs))
        cells = grid.padded(cells, len(names))
        if not grid.features:
            if _is_comment(cells, ends):
                continue
            grid.check_width(Row(number, cells), len(names), path)
            if any(names) and "".join(cells[headed:]).strip():
                overlong.append(number)
        if not where.keeps(cells):
            continue
        if why := [at for at, test in tests.items() if test.fullmatch(cells[at])]:
            dead.append(
                f"{grid.noun} {number} is the first, with {quoted(cells[why[0]])} in {quoted(names[why[0]])}"
            )
        else:
            pairs.append(Pair(cells[first].strip(), cells[second].strip(), f"{grid.noun} {number}"))
            idle += [cells[at] for at in status if cells[at].strip().casefold() in _NOT_BUILT]
    for doubt in where.doubts():
        warn(f"{path}: {doubt}.")
    if dead:
        warn(f"{path}: links that are said to carry nothing, and are left out: {len(dead):,} ({dead[0]}).")
    if overlong:
        warn(
            f"{path}: rows with cells beyond the header, which are not read: {len(overlong):,} "
            f"(row {overlong[0]} is the first). Give each link a row of its own."
        )
    if idle:
        warn(
            f"{path}: links whose {quoted(names[status[0]])} is {some(dict.fromkeys(idle))} count like the "
            f"rest: {len(idle):,}. To leave them out, list the values to keep under `where`."
        )
    return pairs


def _has_id(cells: Sequence[str], ends: Ends) -> bool:
    return any(cell in ids for cell in cells for ids in ends.ids)


def _is_comment(cells: Sequence[str], ends: Ends) -> bool:
    """Whether a row is a comment. #12 is a name, and #N/A is a spreadsheet's failed look-up."""
    is_marked = bool(re.match(r"\s*#(?!\d|N/A)", cells[0]))
    return is_marked and not _has_id(cells, ends)


def _below_header(grids: Sequence[Grid], ends: Ends, path: Path) -> tuple[Grid, Sequence[str], Sequence[int]]:
    """The rows of links, their header, and the two columns."""
    heads, errors = [], []
    for grid in grids:
        head, error = first_rows(grid, limits.HEADER_WITHIN_ROWS)
        if error:
            errors.append(error)
            continue
        heads.append((grid, head))
        for at, row in enumerate(head[:1] if grid.features else head):
            if columns := _by_their_names(row, ends, path):
                return grid._replace(rows=chain(head[at + 1 :], grid.rows)), row.cells, columns
    # The first sheet will do; the right separator is the one that parts the rows most.
    heads.sort(key=lambda each: 0 if each[0].sheet else -sum(len(row.cells) for row in each[1]))
    for grid, head in [] if ends.named else heads:
        if any(len(row.cells) > 1 and _has_id(row.cells, ends) for row in head):
            header, rows = _parted([*head, *grid.rows], grid.features, ends)
            if columns := _by_their_ids(header, rows, ends, path):
                return grid._replace(rows=iter(rows)), header, columns
    if not (seen := [row for grid, head in heads for row in (head[:1] if grid.features else head)]):
        raise errors[0] if errors else InputError(f"{path}: is empty. Give it a header and rows.")
    cells = [cell.strip() for cell in max(seen, key=lambda row: len(row.cells)).cells]
    for key, name in ends.named.items():
        if not columns_named(name, cells):
            raise no_column(name, cells, path, "columns", key)
    raise _no_header(f"The widest row has {some(cells, 20)}", ends, path)


def _by_their_names(row: Row, ends: Ends, path: Path) -> list[int]:
    for names in ends.usual:
        wanted = (ends.named.get(key, name) for key, name in zip(ends.usual[0], names, strict=True))
        one, other = (columns_named(name, list(row.cells)) for name in wanted)
        if one and other and one != other:
            if repeated := one[1:] or other[1:]:
                raise InputError(
                    f"{row.place(path)}: more than one column is called "
                    f"{quoted(row.cells[repeated[0]])}. Rename one, and give each link a row of its own."
                )
            return one + other
    return []


def _parted(rows: list[Row], are_features: bool, ends: Ends) -> tuple[Sequence[str], list[Row]]:
    """The header and the rows below it. It has the most names above the first id, or else is all blank."""
    if are_features:
        return rows[0].cells, rows[1:]
    rows = [row for row in rows if not _is_comment(row.cells, ends)]
    with_ids = (at for at, row in enumerate(rows) if _has_id(row.cells, ends))
    filled = [sum(any(map(str.isalpha, cell)) for cell in row.cells) for row in rows[: next(with_ids, 0)]]
    if max(filled, default=0) < 2:
        blank = [""] * max((len(row.cells) for row in rows), default=0)
        return blank, [row for row in rows if row.cells[1:] or _has_id(row.cells, ends)]
    at = filled.index(max(filled))
    return rows[at].cells, rows[at + 1 :]


def _by_their_ids(header: Sequence[str], rows: Sequence[Row], ends: Ends, path: Path) -> list[int]:
    """The two columns that hold ids in the most rows. It is an error if others would do half as well."""
    width = len(header)
    limits.check_table(path, len(rows), width, len(rows) * width)
    one, other, filled = np.zeros((3, len(rows), width), np.float32)
    for at, (_, cells) in enumerate(rows):
        for column in range(min(width, len(cells))):
            if cell := cells[column].strip():
                one[at, column], other[at, column] = (cell in ids for ids in ends.ids)
                filled[at, column] = 1
    used = np.flatnonzero((one + other).any(axis=0))
    fits, tried = one[:, used].T @ other[:, used], filled[:, used].T @ filled[:, used]
    np.fill_diagonal(fits, 0)
    if ends.ids[0] is ends.ids[1]:  # the order of the two then means nothing
        fits = np.triu(fits)
    if not fits.any():
        return []
    # Where both lists are numbered, only the header can tell one from the other.
    named = np.add.outer(
        *([1 if re.fullmatch(called, plain(header[int(c)])) else 0 for c in used] for called in ends.called)
    )
    fits[named < named[fits > 0].max()] = 0
    shares = fits / np.maximum(tried, 1)
    if len(options := used[np.argwhere(2 * shares >= shares.flat[fits.argmax()])]) > 1:
        labels = some(header[int(column)].strip() or f"column {column + 1}" for column in np.unique(options))
        raise _no_header(f"The ids in {labels} can be paired in more than one way", ends, path)
    return options[0].tolist()


def _no_header(found: str, ends: Ends, path: Path) -> InputError:
    one, other = ends.usual[0]
    return InputError(
        f"{path}: no header names {one} and {other}. {found}. Add that header, "
        f"or name the two columns with `columns: {{{one}: NAME, {other}: NAME}}`."
    )
