"""From a table's file to checked APs, devices or depots."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import ValidationError

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.column_names import counts_people
from twin.inputs.crs import strays
from twin.inputs.formats.content import Content
from twin.inputs.formats.mesh_json import NODE
from twin.inputs.items import DEMAND_PER_WEIGHT, GEOGRAPHIC, ITEMS, PLANAR, Ap, Device, Place, Table
from twin.inputs.listing import Listing, Scope, Skipped, keys_of, value_keys, values_of
from twin.inputs.tables.cells import TEXT_KEYS, DataRows
from twin.inputs.tables.grid import grids_of
from twin.inputs.tables.header import find_header
from twin.inputs.tables.points import holds_polygon
from twin.inputs.tables.positions import Reading, Surroundings, choose_position, column_keys
from twin.inputs.tables.settings import check_required, column_hints
from twin.inputs.tables.spreading import one_point_each, polygons_of, rows_near_area, spread
from twin.inputs.text import quoted, warn
from twin.inputs.validation import first_fault

logger = logging.getLogger(__name__)

_STATES = get_args(Ap.model_fields["state"].annotation)
_YES_OR_NO = {"true", "false", "yes", "no", "1", "0", "t", "f", "y", "n", "on", "off"}
_NUMBERS = (
    lambda values: any(re.fullmatch(r"[+-]?[\d.,' ]*\d(e[+-]?\d+)?", each) for each in values),
    "no numbers",
)
_TELLING: dict[str, tuple[Callable[[set[str]], bool], str]] = {
    "state": (lambda values: not values.isdisjoint(_STATES), f"none of {', '.join(_STATES)}"),
    "gateway": (_YES_OR_NO.issuperset, "more than true and false, yes and no, or 1 and 0"),
    "range_m": _NUMBERS,
    "height_m": _NUMBERS,
}
_ANYWHERE = dict.fromkeys(PLANAR, 0)  # stands in for a position, which is checked apart


def open_table(kind: str, table: Table, content: Content, path: Path, scope: Scope) -> DataRows:
    if table.cell_m:
        mend = "Remove it; `spread_m` is for polygons."
        raise scope.source.error([*keys_of(kind), "cell_m"], f"is for a raster, which {path} is not. {mend}")
    with scope.source.at(keys_of(kind)):
        grids = grids_of(content, path, table.sheet)
    grid, header = find_header(grids, value_keys(kind), table, path)
    if header.sample:
        for hint in column_hints(header, value_keys(kind), table.columns):
            warn(f"{path}: {hint}.")
        check_required(kind, table, header, path, scope.source)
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
    # In a community mesh the owners type their nodes' positions, so some lie far off.
    if body.grid.noun == NODE and reading.axes == GEOGRAPHIC and len(placed):
        far = placed[strays(reading.positions[placed])].tolist()
        skipped += [Skipped(body.table.file, body.rows[row], "over 400 km from most nodes") for row in far]
        if far:
            body.warn(
                f"nodes skipped, as over 400 km from most others: {len(far):,} (node {body.rows[far[0]]})"
            )
        placed = np.setdiff1d(placed, far).astype(int)
    is_in_crs = bool(scope.crs) and reading.crs == scope.crs
    written = reading.written[placed] if is_in_crs else None
    inside = scope.inside(scope.area_of(kind), reading.axes, reading.positions[placed], written)
    rows = placed[inside].tolist()
    scope.check_count(kind, len(rows))
    if body.table.spread_m:
        polygons = polygons_of(body, reading)
        rows = sorted({*rows, *rows_near_area(polygons, reading, scope)})
    _tell_of_outlines(body, reading, rows)
    columns = _meant_columns(body, rows)
    _tell_of_blanks(kind, body, columns, rows)
    items = [_item(kind, body, columns, row) for row in rows]
    ids = [item.id or str(body.ordinals[row]) for row, item in zip(rows, items, strict=True)]
    values, points = values_of(kind, items), one_point_each(reading, rows)
    if body.table.spread_m:
        polygons = polygons[rows]
        polygons[np.array(values["weight"]) == 0] = None
        points = spread(polygons, body, reading, rows, scope)
        ids, values = points.ids(ids), {key: points.shares_of(column) for key, column in values.items()}
        body.notes.append(f"{len(set(points.row)):,} {body.grid.noun}s are spread over {len(ids):,} points")
    used = dict(zip(column_keys(reading), reading.candidate.columns, strict=True))
    used = {key: column for key, column in columns.items() if key == "id"} | used | columns
    names = {key: body.header.names[column] for key, column in used.items()}
    logger.info("%s: position from %s.", body.path, body.name(*reading.candidate.columns))
    return Listing(
        ids=tuple(ids),
        axes=reading.axes,
        positions=points.positions,
        values=values,
        place_of=lambda index: body.place(rows[points.row[index]]),
        outside=len(placed) - len(np.unique(points.row)),
        file=body.table.file,
        columns=names,
        skipped=tuple(skipped),
        notes=tuple(body.notes),
        x_y=points.written if is_in_crs else None,
        counts_people="weight" in names and bool(body.table.spread_m or counts_people(names["weight"])),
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
        warn(f"{body.path}: rows skipped: {len(skipped)} ({first}).")
    return skipped


def _why_unusable(body: DataRows, reading: Reading, index: int) -> str:
    columns, (east, north) = reading.candidate.columns, reading.written[index].tolist()
    if east == north == 0:
        return "(0, 0) stands for an unknown place"
    if np.isnan(east):
        is_pair = len(columns) == 2
        column = columns[1] if is_pair and np.isfinite(body.coordinate(columns[0], index)) else columns[0]
        cell = body.cells[column][index]
        shown = "blank" if not cell else quoted(cell) if is_pair else f"{quoted(cell)}, not a point"
        return f"{body.name(column)} is {shown}"
    if reading.converted_from:
        return f"({east:.10g}, {north:.10g}) is nowhere on Earth in {quoted(reading.crs)}"
    return (
        f"latitude {north:.10g}, longitude {east:.10g} is off the globe; swapped, or short of a decimal mark"
    )


def _meant_columns(body: DataRows, indices: Sequence[int]) -> dict[str, int]:
    """Leaves out a column that only happens to have the name of a key."""
    columns = dict(body.header.columns)
    if "id" in columns and "id" not in body.table.columns:
        cells = body.cells[columns["id"]]
        ids = Counter(cells[index] or str(body.ordinals[index]) for index in indices)
        if len(ids) < len(indices):
            name, repeated = body.name(columns.pop("id")), quoted(ids.most_common(1)[0][0])
            body.warn(f"the rows are numbered, since the column {name} repeats {repeated}")
        elif blanks := sum(not cells[index] for index in indices):
            body.warn(f"rows with a blank {body.name(columns['id'])} go by their number: {blanks:,}")
    for key, (is_meant, what) in _TELLING.items():
        if key in columns and key not in body.table.columns:
            values = {cell.casefold() for cell in body.cells[columns[key]]} - {""}
            if values and not is_meant(values):
                body.warn(f"the column {body.name(columns.pop(key))} is not read, since it holds {what}")
    return columns


def _tell_of_outlines(body: DataRows, reading: Reading, rows: Sequence[int]) -> None:
    """Warns of polygons among points, since one may be only the outline of the district."""
    cells = body.cells[reading.candidate.columns[0]]
    if 0 < len(polygons := [row for row in rows if holds_polygon(cells[row])]) < len(rows):
        body.warn(
            f"polygons among the points, which each count as a place too: {len(polygons):,} "
            f"({body.grid.noun} {body.rows[polygons[0]]} is the first). Leave out a mere outline with `where`"
        )


def _tell_of_blanks(kind: str, body: DataRows, columns: Mapping[str, int], rows: Sequence[int]) -> None:
    """Says what blank cells were given. A blank weight is always a warning, as it changes every share."""
    for key, column in columns.items():
        field, is_stated = ITEMS[kind].model_fields[key], body.table.defaults.get(key) is not None
        value = body.table.defaults[key] if is_stated else field.default
        blanks = sum(not body.cells[column][row] for row in rows)
        if blanks and key not in TEXT_KEYS and (is_stated or isinstance(value, float)):
            note = (
                f"the column {body.name(column)} is blank in {blanks:,} of {len(rows):,} {body.grid.noun}s, "
                f"which each get a {key} of {float(value):g}"
            )
            if not is_stated and key != "height_m":
                body.warn(f"{note}. To choose another, add `defaults: {{{key}: NUMBER}}`")
            elif key == "weight":
                body.warn(note)
            else:
                body.notes.append(note)


def _item(kind: str, body: DataRows, columns: Mapping[str, int], index: int) -> Place:
    record: dict[str, Any] = body.table.defaults | _ANYWHERE
    for key, column in columns.items():
        if cell := body.cells[column][index]:
            number = None if key in TEXT_KEYS else body.number(column, index)
            record[key] = str(cell) if number is None else number
    per_weight = record.pop(DEMAND_PER_WEIGHT, None)
    try:
        if per_weight is None or "demand" in record:
            return ITEMS[kind].model_validate(record)
        device = Device.model_validate(record | {"demand": 0})
        return device.model_copy(update={"demand": float(per_weight) * device.weight})
    except ValidationError as error:
        keys, message = first_fault(error)
        key = str(keys[0])
        if key not in record:
            message = f"is blank. Fill it in, or add `defaults: {{{key}: NUMBER}}` to the scenario."
        elif key not in body.table.columns:
            message += f" If the column means something else, add `columns: {{{key}: null}}` to the scenario."
        raise body.error(columns[key], index, message) from None
