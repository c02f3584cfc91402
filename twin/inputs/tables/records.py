"""From a table's file to checked APs, devices or depots."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import ValidationError

from planning.support.errors import InputError, suggestion
from planning.support.input_warnings import warn
from twin.inputs import limits
from twin.inputs.items import GEOGRAPHIC, ITEMS, PLANAR, Ap, Place
from twin.inputs.listing import Listing, Scope, Skipped, keys_of, value_keys, values_of
from twin.inputs.schema import Table
from twin.inputs.tables.cells import TEXT_KEYS, DataRows
from twin.inputs.tables.files import read_grids
from twin.inputs.tables.header import POSITION, Header, find_header
from twin.inputs.tables.positions import Reading, Surroundings, choose_position, column_keys
from twin.inputs.text import quoted
from twin.inputs.validation import Source, first_fault

logger = logging.getLogger(__name__)

_STATES = get_args(Ap.model_fields["state"].annotation)
_ANYWHERE = dict.fromkeys(PLANAR, 0)  # stands in for a position, which is checked apart


def open_table(kind: str, table: Table, path: Path, scope: Scope) -> DataRows:
    _check_settings(kind, table, scope.source)
    try:
        grids = read_grids(path, table.sheet)
    except InputError as error:
        raise scope.source.error(keys_of(kind), str(error)) from None
    grid, header = find_header(grids, value_keys(kind), table.columns, path)
    _check_required(kind, table, header, path, scope.source)
    body = DataRows(grid, header, table, path)
    if scope.for_planning and not scope.area_of(kind):  # a list that is far too long need not be read out
        body.read(2 * limits.PLACES[kind])
        if len(body.rows) > limits.PLACES[kind]:
            written = body.coordinates(header.candidates[0])
            scope.check_count(kind, int(np.nan_to_num(written).any(axis=1).sum()))
    body.read()
    return body


def table_listing(kind: str, body: DataRows, around: Surroundings, scope: Scope) -> Listing:
    reading = choose_position(body, around)
    if reading.converted_from:
        body.notes.append(f"positions converted from {quoted(reading.converted_from)}")
    placed, skipped = np.flatnonzero(reading.usable), _skipped(body, reading)
    written = reading.written[placed] if scope.crs and reading.crs == scope.crs else None
    kept = placed[scope.inside(scope.area_of(kind), reading.axes, reading.positions[placed], written)]
    scope.check_count(kind, len(kept))
    indices = kept.tolist()
    columns = _meant_columns(body, indices)
    items = [_item(kind, body, columns, index) for index in indices]
    used = dict(zip(column_keys(reading), reading.candidate.columns, strict=True))
    used = {key: column for key, column in columns.items() if key == "id"} | used | columns
    logger.info("%s: position from %s.", body.path, body.name(*reading.candidate.columns))
    return Listing(
        ids=tuple(item.id or str(index + 1) for index, item in zip(indices, items, strict=True)),
        axes=reading.axes,
        positions=reading.positions[kept],
        values=values_of(kind, items),
        place_of=lambda index: body.place(indices[index]),
        outside=len(placed) - len(kept),
        file=body.table.file,
        columns={key: body.header.names[column] for key, column in used.items()},
        skipped=tuple(skipped),
        notes=tuple(body.notes),
        x_y=None if written is None else reading.written[kept],
    )


def _check_settings(kind: str, table: Table, source: Source) -> None:
    for setting, known in {
        "columns": [*ITEMS[kind].model_fields, POSITION],
        "defaults": value_keys(kind),
    }.items():
        for key in getattr(table, setting):
            if key not in known:
                raise source.error(
                    [*keys_of(kind), setting, key], f"unknown key {quoted(key)}. {suggestion(key, known)}"
                )
    if sum(any(map(table.columns.get, keys)) for keys in (PLANAR, GEOGRAPHIC, [POSITION])) > 1:
        raise source.error(
            [*keys_of(kind), "columns"],
            "names two kinds of position. Keep x and y, or lat and lon, or position.",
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


def _skipped(body: DataRows, reading: Reading) -> list[Skipped]:
    skipped = [
        Skipped(body.table.file, body.rows[index], f"no position: {_why_unusable(body, reading, index)}")
        for index in np.flatnonzero(~reading.usable).tolist()
    ] + body.totals
    if skipped:
        first = f"row {skipped[0].row}, {skipped[0].reason}"
        if not reading.usable.any():
            raise InputError(f"{body.path}: no row has a position ({first}). Check `columns` and the cells.")
        warn(logger, f"{body.path}: rows skipped: {len(skipped)} ({first}).")
    return skipped


def _why_unusable(body: DataRows, reading: Reading, index: int) -> str:
    columns, (east, north) = reading.candidate.columns, reading.written[index].tolist()
    if east == north == 0:
        return "(0, 0) stands for an unknown place"
    if np.isnan(east):
        is_pair = len(columns) == 2
        column = columns[is_pair and bool(np.isfinite(body.coordinate(columns[0], index)))]
        cell = body.cells[column][index]
        shown = "blank" if not cell else quoted(cell) if is_pair else f"{quoted(cell)}, not a point"
        return f"{body.name(column)} is {shown}"
    if reading.converted_from:
        return f"({east:.10g}, {north:.10g}) is nowhere on Earth in {quoted(reading.crs)}"
    return (
        f"latitude {north:.10g}, longitude {east:.10g} is off the globe; swapped, or short of a decimal mark"
    )


def _meant_columns(body: DataRows, indices: Sequence[int]) -> dict[str, int]:
    """Leaves out a column that only happens to be called id or state."""
    columns = dict(body.header.columns)
    if "id" in columns and "id" not in body.table.columns:
        cells = body.cells[columns["id"]]
        ids = Counter(cells[index] or str(index + 1) for index in indices)
        if len(ids) < len(indices):
            name, repeated = body.name(columns.pop("id")), quoted(ids.most_common(1)[0][0])
            body.warn(f"the rows are numbered, since the column {name} repeats {repeated}")
        elif blanks := sum(not cells[index] for index in indices):
            body.warn(f"rows with a blank {body.name(columns['id'])} go by their number: {blanks:,}")
    if "state" in columns and "state" not in body.table.columns:
        values = {cell.casefold() for cell in body.cells[columns["state"]]} - {""}
        if values and values.isdisjoint(_STATES):
            name = body.name(columns.pop("state"))
            body.warn(f"the column {name} is not read, since it holds none of {', '.join(_STATES)}")
    return columns


def _item(kind: str, body: DataRows, columns: Mapping[str, int], index: int) -> Place:
    record: dict[str, Any] = body.table.defaults | _ANYWHERE
    for key, column in columns.items():
        if cell := body.cells[column][index]:
            number = None if key in TEXT_KEYS else body.number(column, index)
            record[key] = str(cell) if number is None else number
    try:
        return ITEMS[kind].model_validate(record)
    except ValidationError as error:
        keys, message = first_fault(error)
        key = str(keys[0])
        if key not in record:
            message = f"is blank. Fill it in, or add `defaults: {{{key}: NUMBER}}` to the scenario."
        elif key not in body.table.columns:
            message += f" If the column means something else, add `columns: {{{key}: null}}` to the scenario."
        raise body.error(columns[key], index, message) from None
