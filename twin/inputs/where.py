"""`where`: keeps the rows, links or zones that have given values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from planning.support.errors import InputError
from twin.inputs.column_names import columns_named
from twin.inputs.formats.features import values_in
from twin.inputs.text import as_seen, no_column, quoted, some

_NUMBER = re.compile(r"[+-]?\d{1,30}(\.\d{0,30})?")
_VALUES_SHOWN = 20
_CELLS_REMEMBERED = 1_000_000


class Where:
    """Tests rows. It remembers the first that it leaves out, so that it can tell why a value was not met."""

    def __init__(self, where: Mapping[str, Sequence[str]], names: Sequence[str], place: str) -> None:
        self._names = names
        self.wanted = {
            _column(name, names, place): {_compared(value): value for value in values}
            for name, values in where.items()
        }
        self._unmet = {column: dict(values) for column, values in self.wanted.items()}
        self._left_out: list[Sequence[str]] = []

    def keeps(self, cells: Sequence[str]) -> bool:
        is_kept = True
        for column, wanted in self.wanted.items():
            found = _values(cells[column]) & wanted.keys()
            is_kept &= bool(found)
            for value in found:
                self._unmet[column].pop(value, None)
        if not is_kept and len(self._left_out) * len(cells) < _CELLS_REMEMBERED:
            self._left_out.append(cells)
        return is_kept

    def doubts(self) -> Iterator[str]:
        for column, unmet in self._unmet.items():
            if not unmet:
                continue
            name = quoted(self._names[column])
            sentences = [f"`where` asks for {some(unmet.values())} in {name}, which nothing has"]
            others = [cell for cell in self._cells(column) if _values(cell).isdisjoint(self.wanted[column])]
            if others:
                sentences.append(f"Other values there are {some(others, _VALUES_SHOWN)}")
            for at, other in enumerate(self._names):
                there = set().union(*map(_values, self._cells(at))) if other != "geometry" else ()
                if found := [value for key, value in unmet.items() if value and key in there]:
                    sentences.append(f"The column {quoted(other)} has {some(found)}")
            yield ". ".join(sentences)

    def _cells(self, column: int) -> dict[str, None]:
        return dict.fromkeys(cells[column] for cells in self._left_out)


def _column(given: str, names: Sequence[str], place: str) -> int:
    if not (found := columns_named(given, names)):
        raise no_column(given, names, place, "where")
    if len(found) > 1:
        raise InputError(f"{place}: `where` could mean {some(names[at] for at in found)}. Name one in full.")
    return found[0]


def _values(cell: str) -> set[str | Decimal]:
    return {_compared(value) for value in (cell, *values_in(cell))}


def _compared(value: str) -> str | Decimal:
    """The form in which values are compared: case and padding do not matter, and 7 equals 7.0."""
    text = as_seen(value)
    return Decimal(text) if _NUMBER.fullmatch(text) else text.casefold()
