"""Holds the keys beside a table's `file` against its columns, with errors and with hints."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from pydantic import ValidationError

from planning.support.errors import suggestion
from twin.inputs.column_names import counts_people, plain, words_of
from twin.inputs.items import DEMAND_PER_WEIGHT, GEOGRAPHIC, ITEMS, PLANAR, Table
from twin.inputs.lengths import UNITS_M
from twin.inputs.listing import keys_of, value_keys
from twin.inputs.tables.grid import Row
from twin.inputs.tables.header import POSITION, Header, Named, column_of
from twin.inputs.text import quoted, some
from twin.inputs.validation import Source, first_fault

# Beside a key's own first word, these make a column of numbers look like that key.
_OTHER_WORDS = {"capacity": {"cap"}, "weight": {"priority"}, "spare_batteries": {"spares", "batteries"}}
_SELDOM_MEANT = ("gateway", "height_m")  # by the many columns that resemble them
_NUMBER = re.compile(r"\s*[+-]?[\d.,' ]*\d\S*\s*")


def check_settings(kind: str, table: Table, source: Source) -> None:
    is_devices = kind == "devices"
    source = replace(source, within=keys_of(kind))
    if table.spread_m and not is_devices:
        raise source.error(["spread_m"], "only spreads `devices`. Remove it here.")
    for setting, known in {
        "columns": [*ITEMS[kind].model_fields, POSITION],
        "defaults": [*value_keys(kind), DEMAND_PER_WEIGHT] if is_devices else value_keys(kind),
    }.items():
        for key in getattr(table, setting):
            if key not in known:
                raise source.error([setting, key], f"unknown key {quoted(key)}. {suggestion(key, known)}")
    if sum(any(map(table.columns.get, keys)) for keys in (PLANAR, GEOGRAPHIC, [POSITION])) > 1:
        raise source.error(
            ["columns"], "names two kinds of position. Keep x and y, or lat and lon, or position."
        )
    if {"demand", DEMAND_PER_WEIGHT} <= table.defaults.keys():
        raise source.error(["defaults"], f"has both demand and {DEMAND_PER_WEIGHT}. Keep one.")
    # It has the range of a demand.
    defaults = {"demand" if key == DEMAND_PER_WEIGHT else key: value for key, value in table.defaults.items()}
    try:
        ITEMS[kind].model_validate(dict.fromkeys([*PLANAR, *_required(kind)], 0) | defaults)
    except ValidationError as error:
        keys, message = first_fault(error)
        keys = [key if key in table.defaults else DEMAND_PER_WEIGHT for key in keys]
        raise source.error(["defaults", *keys], message) from None


def _required(kind: str) -> list[str]:
    return [key for key, field in ITEMS[kind].model_fields.items() if field.is_required()]


def check_required(kind: str, table: Table, header: Header, path: Path, source: Source) -> None:
    for key in _required(kind):
        if key == "demand" and DEMAND_PER_WEIGHT in table.defaults:
            continue
        if key not in header.columns and key not in table.defaults:
            mend = f"or give every row the same with `defaults: {{{key}: NUMBER}}`."
            if key == "demand":
                mend += f" `defaults: {{{DEMAND_PER_WEIGHT}: NUMBER}}` gives it in proportion."
            raise source.error(
                keys_of(kind),
                f"{path} has no column for {key}. Name one with `columns: {{{key}: NAME}}`, {mend}",
            )


def column_hints(header: Header, keys: Sequence[str], named: Named) -> Iterator[str]:
    used = {*header.columns.values(), *header.where.wanted}
    used |= {column for candidate in header.candidates for column in candidate.columns}
    unused = {column: name for column, name in enumerate(header.names) if column not in used}
    weight = header.names[header.columns["weight"]] if "weight" in header.columns else ""
    if "weight" in keys and not counts_people(weight) and named.get("weight", "") is not None:
        people = [
            name for at, name in unused.items() if counts_people(name) and _is_numeric(header.sample, at)
        ]
        if people:
            effect = f"the weights come from {quoted(weight)}" if weight else "every row counts the same"
            unread = f"columns {some(people)} are" if people[1:] else f"column {some(people)} is"
            mend = f"To count people, add `columns: {{weight: {quoted(people[0])}}}`"
            yield f"the {unread} not read, so {effect}. {mend}"
    for key in keys:
        if key in header.columns and (mend := _to_metres(key, name := header.names[header.columns[key]])):
            yield f"the column {quoted(name)} is read as metres. If it is in another unit, {mend}"
        is_unread = key not in (*header.columns, *named, *_SELDOM_MEANT)
        if is_unread and (like := _resembling(key, unused, header.sample)):
            mend = _to_metres(key, like) or f"add `columns: {{{key}: {quoted(like)}}}`"
            yield f"the column {quoted(like)} is not read. If it holds {key}, {mend}"


def _to_metres(key: str, name: str) -> str:
    """The mend for a length whose column names another unit. Blank for any other column."""
    unit_m = UNITS_M.get("".join(words_of(name)[-1:]), 1) if key.endswith("_m") else 1
    return f"multiply it by {unit_m:.10g} to give metres, and call it {key}" if unit_m != 1 else ""


def _resembling(key: str, unused: dict[int, str], sample: Sequence[Row]) -> str | None:
    by_plain = {plain(name): name for name in unused.values()}
    if near := get_close_matches(plain(key), by_plain, 1, 0.75):
        return by_plain[near[0]]
    if key == "state":
        like = [name for name in unused.values() if words_of(name)[-1:] in (["status"], ["state"])]
    else:
        words = {words_of(key)[0], *_OTHER_WORDS.get(key, ())}
        like = [name for at, name in unused.items() if words & {*words_of(name)} and _is_numeric(sample, at)]
    return like[0] if like else None


def _is_numeric(sample: Sequence[Row], column: int) -> bool:
    """Whether a column may hold numbers. One that is blank in the first rows may have them further down."""
    cells = [cell[:40] for cell in column_of(sample, column) if cell.strip()]
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= len(cells)
