"""Rows of text cells: the form that every list of places is brought into."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from planning.support.errors import InputError


class Row(NamedTuple):
    number: int  # as a spreadsheet numbers it; features count from 1
    cells: Sequence[str]


class Grid(NamedTuple):
    rows: Iterator[Row]  # read on demand, with the empty ones left out
    point_is_usual: bool = True  # False where such files often write a thousand as 1.000
    sheet: str | None = None
    features: bool = False  # the first row is then the header, and every other row is data
    geometry: int | None = None  # the column of the features' shapes
    crs: str | None = None  # where the file states one
    noun: str = "row"


def first_rows(grid: Grid, most: int) -> tuple[list[Row], InputError | None]:
    """The error is held back, since it may only mean that this is the wrong way to read the file."""
    head = []
    try:
        for row in islice(grid.rows, most):
            head.append(row)
    except InputError as error:
        return head, error
    return head, None


def too_many_cells(path: Path, row: int, count: int, width: int) -> InputError:
    return InputError(
        f"{path}, row {row}: has {count} cells, but the header has {width}. "
        "Put quotes around any cell that holds the separator, a decimal comma included."
    )
