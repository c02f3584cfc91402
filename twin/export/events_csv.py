"""The event log as a table that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable

from twin.model.log import Event
from twin.study.statistics import tidy

_FORMULA_MARKS = ("=", "+", "-", "@")
_CONTROLS = ("\t", "\r", "\n", "\0")


def events_text(events: Iterable[Event]) -> str:
    return table_text(Event._fields, events)


def table_text(columns: Iterable[str], rows: Iterable[Iterable[str | float | None]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue().encode(errors="backslashreplace").decode()
    # Excel reads UTF-8 only after a byte-order mark. Scripts trip on the mark, so ASCII goes without.
    return text if text.isascii() else "\ufeff" + text


def _cell(value: str | float | None) -> str | float | None:
    if not isinstance(value, str):
        return tidy(value)
    is_formula = value.startswith(_CONTROLS) or value.lstrip().startswith(_FORMULA_MARKS)
    return "'" + value if is_formula else value
