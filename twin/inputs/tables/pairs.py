"""A table in which each row names two things, such as the two ends of a link."""

import logging
from collections.abc import Container, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from planning.support.errors import InputError
from planning.support.input_warnings import warn
from twin.inputs import limits
from twin.inputs.column_names import columns_called, columns_named
from twin.inputs.formats.content import Raster, read_content
from twin.inputs.formats.features import Layer
from twin.inputs.schema import LinkFile
from twin.inputs.tables.files import grids_of
from twin.inputs.tables.grid import Grid, Row, first_rows
from twin.inputs.tables.header import conditions_by_column, no_column
from twin.inputs.text import quoted, some

logger = logging.getLogger(__name__)

Ids = tuple[Container[str], Container[str]]

_NOT_IN_USE = {"planned", "proposed", "down", "dead", "inactive", "offline", "removed", "abandoned"}


class Pair(NamedTuple):
    first: str
    second: str
    place: str  # where it was written


def read_pairs(
    path: Path, table: LinkFile, named: Mapping[str, str], usual: Sequence[tuple[str, str]], ids: Ids
) -> list[Pair]:
    """`usual` are the names that the two columns may have. The first of them are the keys of `named`.

    Failing those, the columns are the two that hold the `ids`.
    """
    if isinstance(content := read_content(path, table.layer), Raster):
        raise InputError(f"{path}: is a raster. Give a table with a row for each link.")
    if isinstance(content, Layer) and not (content := content.links or content).features:
        return []
    grid, header, (first, second) = _below_header(
        grids_of(content, path, table.sheet), named, usual, ids, path
    )
    names = [cell.strip() for cell in header.cells]
    conditions = conditions_by_column(table.where, names, str(path))
    status = [column for column in columns_called("status", names) if column not in conditions]
    pairs: list[Pair] = []
    idle = []
    for number, row in grid.rows:
        limits.check_table(path, len(pairs))
        cells = row if grid.features else [*row, *[""] * (len(names) - len(row))]
        is_comment = not grid.features and cells[0].lstrip().startswith("#") and not any(cells[1:])
        met = [condition.holds(cells[column]) for column, condition in conditions.items()]
        if all(met) and not is_comment:
            pairs.append(Pair(cells[first].strip(), cells[second].strip(), f"{grid.noun} {number}"))
            idle += [cells[at] for at in status if cells[at].strip().casefold() in _NOT_IN_USE]
    for doubt in (doubt for condition in conditions.values() for doubt in condition.doubts()):
        warn(logger, f"{path}: {doubt}.")
    if idle:
        warn(
            logger,
            f"{path}: links whose {quoted(names[status[0]])} is {some(dict.fromkeys(idle))} count like the "
            f"rest: {len(idle):,}. To leave them out, list the values to keep under `where`.",
        )
    return pairs


def _below_header(
    grids: Sequence[Grid], named: Mapping[str, str], usual: Sequence[tuple[str, str]], ids: Ids, path: Path
) -> tuple[Grid, Row, list[int]]:
    seen: list[Row] = []
    errors = []
    for grid in grids:
        head, error = first_rows(grid, limits.HEADER_WITHIN_ROWS)
        if error:
            errors.append(error)
            continue
        for at, row in enumerate(head[:1] if grid.features else head):
            for names in usual:
                wanted = (named.get(key, name) for key, name in zip(usual[0], names, strict=True))
                found = [columns_named(name, list(row.cells)) for name in wanted]
                if all(found) and found[0][0] != found[1][0]:
                    below = grid._replace(rows=chain(head[at + 1 :], grid.rows))
                    return below, row, [each[0] for each in found]
        if not named and (by_ids := _by_their_ids(head, ids)):
            at, columns = by_ids
            header = head[at - 1] if at else Row(0, [""] * len(head[0].cells))
            return grid._replace(rows=chain(head[at:], grid.rows)), header, columns
        seen += head[:1] if grid.features else head
    if not seen:
        raise errors[0] if errors else InputError(f"{path}: is empty. Give it a header and rows.")
    cells = [cell.strip() for cell in max(seen, key=lambda row: len(row.cells)).cells]
    for key, name in named.items():
        if not columns_named(name, cells):
            raise no_column(name, key, cells, str(path))
    one, other = usual[0]
    raise InputError(
        f"{path}: no header names {one} and {other}. The widest row has {some(cells, 20)}. Add that header, "
        f"or name the two columns with `columns: {{{one}: NAME, {other}: NAME}}`."
    )


def _by_their_ids(head: Sequence[Row], ids: Ids) -> tuple[int, list[int]] | None:
    """The first row that holds two ids, and their columns. None where other columns would do too."""
    for at, (_, cells) in enumerate(head):
        one, other = ([n for n in range(len(cells)) if cells[n].strip() in known] for known in ids)
        if len({*one, *other}) == 2 and one and other:
            first = one[0]
            second = next((column for column in other if column != first), None)
            return None if second is None else (at, [first, second])
        if len({*one, *other}) > 2:
            return None
    return None
