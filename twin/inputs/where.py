"""`where`: keeps the rows, or the zones, that have given values."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from twin.inputs.formats.features import values_in
from twin.inputs.text import quoted, some

_NUMBER = re.compile(r"[+-]?\d{1,30}(\.\d{0,30})?")
_VALUES_REMEMBERED = 20


class Condition:
    """On one column. It remembers what it saw, so that it can tell of a value that no row has."""

    def __init__(self, name: str, values: Sequence[str]) -> None:
        self.name, self._wanted = name, {_compared(value): value for value in values}
        self._met: set[str | Decimal] = set()
        self._others: dict[str, None] = {}

    def holds(self, cell: str) -> bool:
        found = {_compared(value) for value in (cell, *values_in(cell))} & self._wanted.keys()
        self._met |= found
        if not found and len(self._others) < _VALUES_REMEMBERED:
            self._others[cell.strip()] = None
        return bool(found)

    def doubts(self) -> Iterator[str]:
        if unmet := [value for key, value in self._wanted.items() if key not in self._met]:
            others = f". Other values there are {some(self._others, _VALUES_REMEMBERED)}" * bool(self._others)
            yield f"`where` asks for {some(unmet)} in {quoted(self.name)}, which nothing has{others}"


def _compared(value: str) -> str | Decimal:
    """Case and padding do not matter, and 7 equals 7.0."""
    text = value.strip()
    return Decimal(text) if _NUMBER.fullmatch(text) else text.casefold()
