"""Checks of the keys that stand beside a table's `file`."""

from pathlib import Path

from pydantic import ValidationError

from planning.support.errors import suggestion
from twin.inputs.items import GEOGRAPHIC, ITEMS, PLANAR
from twin.inputs.listing import keys_of, value_keys
from twin.inputs.schema import DEMAND_PER_WEIGHT, Table
from twin.inputs.tables.header import POSITION, Header
from twin.inputs.text import quoted
from twin.inputs.validation import Source, first_fault


def check_settings(kind: str, table: Table, source: Source) -> None:
    is_devices = kind == "devices"
    if table.spread_m and not is_devices:
        raise source.error([*keys_of(kind), "spread_m"], "only spreads `devices`. Remove it here.")
    for setting, known in {
        "columns": [*ITEMS[kind].model_fields, POSITION],
        "defaults": value_keys(kind) + [DEMAND_PER_WEIGHT] * is_devices,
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
    if {"demand", DEMAND_PER_WEIGHT} <= table.defaults.keys():
        raise source.error(
            [*keys_of(kind), "defaults"], f"has both demand and {DEMAND_PER_WEIGHT}. Keep one."
        )
    # It has the range of a demand.
    defaults = {"demand" if key == DEMAND_PER_WEIGHT else key: value for key, value in table.defaults.items()}
    try:
        ITEMS[kind].model_validate(dict.fromkeys([*PLANAR, *_required(kind)], 0) | defaults)
    except ValidationError as error:
        keys, message = first_fault(error)
        keys = [key if key in table.defaults else DEMAND_PER_WEIGHT for key in keys]
        raise source.error([*keys_of(kind), "defaults", *keys], message) from None


def _required(kind: str) -> list[str]:
    return [key for key, field in ITEMS[kind].model_fields.items() if field.is_required()]


def check_required(kind: str, table: Table, header: Header, path: Path, source: Source) -> None:
    for key in _required(kind):
        if key == "demand" and DEMAND_PER_WEIGHT in table.defaults:
            continue
        if key not in header.columns and key not in table.defaults:
            raise source.error(
                keys_of(kind),
                f"{path} has no column for {key}. Name one with `columns: {{{key}: NAME}}`, "
                f"or give every row the same with `defaults: {{{key}: NUMBER}}`."
                + f" `defaults: {{{DEMAND_PER_WEIGHT}: NUMBER}}` gives it in proportion."
                * (key == "demand"),
            )
