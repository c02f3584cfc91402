"""Rows of text cells: the form that every kind of file is brought into."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from planning.support.errors import InputError
from twin.inputs import limits


class Typed(str):
    """A cell that the file stores as a number, so that its decimal mark is not in doubt."""

    __slots__ = ()

    def strip(self, chars: str | None = None, /) -> str:
        return self


class Row(NamedTuple):
    number: int  # as a spreadsheet numbers it; features and placemarks count from 1
    cells: list[str]


class Grid(NamedTuple):
    rows: Iterator[Row]  # read on demand, with the empty ones left out
    point_is_usual: bool = True  # False where such files often write a thousand as 1.000
    sheet: str | None = None
    features: bool = False  # the first row is then the header, and the last column the geometry
    crs: str | None = None  # where the file states one


def check_size(path: Path, rows: int, columns: int = 0, cells: int = 0) -> None:
    if rows > limits.TABLE_ROWS:
        raise too_large(path, f"{limits.TABLE_ROWS:,} rows")
    if columns > limits.TABLE_COLUMNS:
        raise too_large(path, f"{limits.TABLE_COLUMNS:,} columns")
    if cells > limits.TABLE_CELLS:
        raise too_large(path, f"{limits.TABLE_CELLS:,} cells")


def too_large(path: Path, limit: str) -> InputError:
    return InputError(f"{path}: more than the limit of {limit}. Cut it down to what you need.")
