"""A table in which each row names two things, such as the two ends of a link."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from planning.support.errors import InputError
from planning.support.input_warnings import warn
from twin.inputs import limits
from twin.inputs.column_names import columns_called
from twin.inputs.formats.content import Content, Raster
from twin.inputs.formats.features import Layer
from twin.inputs.schema import LinkFile
from twin.inputs.tables.ends import Ends, below_header, is_comment
from twin.inputs.tables.files import grids_of
from twin.inputs.tables.grid import Grid, too_many_cells
from twin.inputs.tables.header import conditions_by_column
from twin.inputs.text import quoted, some

logger = logging.getLogger(__name__)

_NOT_IN_USE = {"planned", "proposed", "down", "dead", "inactive", "offline", "removed", "abandoned"}


class Pair(NamedTuple):
    first: str
    second: str
    place: str  # where it was written


def read_pairs(content: Content, path: Path, table: LinkFile, ends: Ends) -> list[Pair]:
    if isinstance(content, Raster):
        raise InputError(f"{path}: is a raster. Give a table with a row for each link.")
    is_empty = isinstance(content, Layer) and not (content := content.links or content).features
    pairs = [] if is_empty else _pairs(grids_of(content, path, table.sheet), table, ends, path)
    if not pairs:
        warn(logger, f"{path}: gives no links. Check the file{' and `where`' * bool(table.where)}.")
    return pairs


def _pairs(grids: Sequence[Grid], table: LinkFile, ends: Ends, path: Path) -> list[Pair]:
    grid, header, (first, second) = below_header(grids, ends, path)
    names = [cell.strip() for cell in header]
    conditions = conditions_by_column(table.where, names, str(path))
    status = [column for column in columns_called("status", names) if column not in conditions]
    headed = max((at + 1 for at, name in enumerate(names) if name or at in (first, second)))
    pairs: list[Pair] = []
    idle, overlong = [], []
    for number, cells in grid.rows:
        limits.check_table(path, len(pairs))
        if not grid.features:
            cells = [*cells, *[""] * (len(names) - len(cells))]
            if is_comment(cells, ends):
                continue
            # In a sheet, a remark beside the table shifts no cells.
            if not grid.sheet and "".join(cells[len(names) :]).strip():
                raise too_many_cells(path, number, len(cells), len(names))
            if any(names) and "".join(cells[headed:]).strip():
                overlong.append(number)
        met = [condition.holds(cells[column]) for column, condition in conditions.items()]
        if all(met):
            pairs.append(Pair(cells[first].strip(), cells[second].strip(), f"{grid.noun} {number}"))
            idle += [cells[at] for at in status if cells[at].strip().casefold() in _NOT_IN_USE]
    for doubt in (doubt for condition in conditions.values() for doubt in condition.doubts()):
        warn(logger, f"{path}: {doubt}.")
    if overlong:
        warn(
            logger,
            f"{path}: rows with cells beyond the header, which are not read: {len(overlong):,} "
            f"(row {overlong[0]} is the first). Give each link a row of its own.",
        )
    if idle:
        warn(
            logger,
            f"{path}: links whose {quoted(names[status[0]])} is {some(dict.fromkeys(idle))} count like the "
            f"rest: {len(idle):,}. To leave them out, list the values to keep under `where`.",
        )
    return pairs
