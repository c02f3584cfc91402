"""CSV and its kin, with a grid for each separator that the file might use."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.tables.grid import Grid, Row

SEPARATORS = ",;\t|"
_LONGEST_CELL = 10_000_000  # an outline in WKT, in a column that nobody asked for, must not stop the reading


def delimited_grids(text: str, path: Path) -> list[Grid]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    _check_size(text, path)
    return [Grid(_rows(text, separator, path), separator != ";") for separator in SEPARATORS]


def _check_size(text: str, path: Path) -> None:
    """Counting is quick, and parsing slow."""
    if text.count("\n") > limits.TABLE_ROWS:
        characters = np.frombuffer(text.encode(errors="replace"), np.uint8)
        is_quoted = np.logical_xor.accumulate(characters == ord('"'))
        limits.check_table(path, int(np.count_nonzero((characters == ord("\n")) & ~is_quoted)))
    first_line = text[:_LONGEST_CELL].partition("\n")[0].partition('"')[0]
    limits.check_table(path, 0, max(map(first_line.count, SEPARATORS)))


def _rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    # A strict reader notices a quote left open, which would swallow rows, but refuses padding after one.
    unpadded = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)
    lines = (line[0] for line in re.finditer(r"[^\n]+\n?|\n", unpadded))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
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
