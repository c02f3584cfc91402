"""Numbers as spreadsheets write them: with a decimal point or comma, and perhaps grouped in thousands."""

import re
import unicodedata
from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from typing import Generic, TypeVar

from twin.inputs.formats.features import Typed
from twin.inputs.text import quoted

Column = TypeVar("Column")  # a name or a number

_GAPS = " '\u2019"  # these only ever group thousands
_PLAIN = re.compile(r"-?\d+(?:\.\d\d?|\.\d{4,})?")  # most cells, and never in doubt
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand, or one with three decimals
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_TO_PYTHON = {".": str.maketrans("", "", "," + _GAPS), ",": str.maketrans(",", ".", "." + _GAPS)}


class AmbiguousNumberError(ValueError):
    """Nothing in the file tells whether a mark is decimal or groups thousands."""


class Numbers(Generic[Column]):
    """Reads the numeric columns of one table. What 1,000 means is settled by the table's other cells."""

    def __init__(
        self,
        columns: Mapping[Column, list[str]],
        decimal: str | None,
        point_is_usual: bool,
        angles: Container[Column] = (),
    ) -> None:
        self._columns, self._angles = columns, angles
        self._given_mark = {"point": ".", "comma": ",", None: None}[decimal]
        self._point_is_usual = point_is_usual

    def read(self, column: Column, cell: str) -> float | None:
        """The number in a cell, or None."""
        if isinstance(cell, Typed) or _PLAIN.fullmatch(cell):
            return float(cell)
        cell = _in_ascii(cell)
        marks = self._mark_for(column, cell) if _EITHER.fullmatch(cell) else ".,"
        for mark in marks:
            if _WITH_MARK[mark].fullmatch(cell):
                return float(cell.translate(_TO_PYTHON[mark]))
        return None

    def _mark_for(self, column: Column, cell: str) -> str:
        if column in self._angles:  # degrees never reach a thousand
            return cell[-4]
        if self._given_mark:
            return self._given_mark
        marks = self._marks_shown[column] or set().union(*self._marks_shown.values())
        if len(marks) == 1:
            return next(iter(marks))
        if "." in cell and self._point_is_usual and not marks:
            return "."
        raise AmbiguousNumberError(
            f"in {quoted(cell)}, the '{cell[-4]}' could be a decimal mark or group thousands. "
            "Put `decimal: point` or `decimal: comma` beside the table's `file` in the scenario."
        )

    @cached_property
    def _marks_shown(self) -> dict[Column, set[str]]:
        return {
            column: _decimal_marks(cells, column in self._angles) for column, cells in self._columns.items()
        }


def _in_ascii(cell: str) -> str:
    """Full-width digits and signs, no-break spaces and the typographic minus become plain ones."""
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-")


def _decimal_marks(cells: Iterable[str], are_angles: bool) -> set[str]:
    """The marks that these cells can only be read with."""
    shown = set()
    for cell in {_in_ascii(cell) for cell in cells if not isinstance(cell, Typed)}:
        fitting = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(cell)]
        if len(fitting) == 1:
            shown.add(fitting[0])
        elif are_angles and _EITHER.fullmatch(cell):
            shown.add(cell[-4])
    return shown
