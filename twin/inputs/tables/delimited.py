"""CSV and its kin, with a grid for each separator that the file might use."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.tables.grid import Grid, Row

SEPARATORS = ",;\t|"
_LONGEST_CELL = 10_000_000  # an outline in WKT, in a column that nobody asked for, must not stop the reading


def delimited_grids(text: str, path: Path) -> list[Grid]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    return [Grid(_rows(text, separator, path), separator != ";") for separator in SEPARATORS]


def _rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    if '"' not in text:  # every line is then a row
        limits.check_table(path, text.count("\n"))
    # A strict reader notices a quote left open, which would swallow rows, but refuses padding after one.
    unpadded = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(unpadded), delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            limits.check_table(path, number, len(cells))
            if "".join(cells).strip():
                yield Row(number, cells)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {number + 1}: not valid CSV ({error}). Close the quote that opens in this row, "
            "and double any quote inside a quoted cell."
        ) from None
