"""Rows of text cells: the form that every list of places is brought into."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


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
