"""From a file to rows of text cells. Each kind of file offers every way in which it might be read."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from planning.support.errors import InputError
from planning.support.files import read_text
from twin.scenario import limits

_SEPARATORS = ",;\t|"
_OTHER_KINDS = {".xlsx", ".xls", ".ods", ".json", ".geojson", ".kml", ".kmz", ".shp", ".zip", ".gz"}
_LONGEST_CELL = 10_000_000  # an outline in WKT, in a column that nobody asked for, must not stop the reading


class Row(NamedTuple):
    number: int  # as a spreadsheet numbers it
    cells: list[str]


class Grid(NamedTuple):
    rows: Iterator[Row]  # read on demand, with the empty ones left out
    point_is_usual: bool = True  # False where such files often write a thousand as 1.000


def read_grids(path: Path) -> list[Grid]:
    if path.suffix.lower() in _OTHER_KINDS:
        raise InputError(f"{path}: {path.suffix} files cannot be read. Save it as CSV.")
    text = read_text(path, limits.TABLE_MB)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as CSV.")
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    return [Grid(_rows(text, separator, path), separator != ";") for separator in _SEPARATORS]


def _rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    # A strict reader notices a quote left open, which would swallow rows, but refuses padding after one.
    unpadded = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(unpadded), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if number > limits.TABLE_ROWS:
                raise InputError(f"{path}: more than the limit of {limits.TABLE_ROWS:,} rows. Cut it down.")
            if len(cells) > limits.TABLE_COLUMNS:
                raise InputError(
                    f"{path}: more than the limit of {limits.TABLE_COLUMNS:,} columns. Cut it down."
                )
            if "".join(cells).strip():
                yield Row(number, cells)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {number + 1}: not valid CSV ({error}). Close the quote that opens in this row, "
            "and double any quote inside a quoted cell."
        ) from None
