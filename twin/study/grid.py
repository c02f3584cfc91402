"""`--vary KEY=V1,V2,...`: the settings that a sweep goes through."""

import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

from planning.support.errors import InputError
from planning.support.text import revealed
from twin.inputs.overrides import Override

MOST_ROWS = 500

_DECIMAL = r"\s*(-?\d{1,15}(?:\.\d{1,9})?)\s*"
_RANGE = re.compile(rf"{_DECIMAL}\.\.{_DECIMAL}(?::{_DECIMAL})?", re.ASCII)
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d{0,17})(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_PIECE = re.compile(r"""(?<![^\s,:\[{])(?:"(?:[^"\\]|\\.)*"|'(?:[^']|'')*')|.""", re.DOTALL)


class Choice(NamedTuple):
    key: str
    text: str  # as in --set
    value: Any  # as in the result

    @property
    def setting(self) -> str:
        return f"{self.key}={self.text}"


def combinations(flags: Sequence[str]) -> list[tuple[Choice, ...]]:
    """The last key changes fastest."""
    axes = [_axis(flag) for flag in flags]
    keys = [axis[0].key for axis in axes]
    for index, key in enumerate(keys):
        if any(f"{earlier}.".startswith(f"{key}.") for earlier in keys[:index]):
            raise InputError(
                f"--vary {revealed(flags[index])}: this would undo an earlier --vary. "
                "Give each key once, and a section before the keys inside it."
            )
    if (rows := math.prod(map(len, axes))) > MOST_ROWS:
        raise InputError(f"--vary: {rows:,} combinations, and the limit is {MOST_ROWS}. Give fewer values.")
    return list(product(*axes))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def as_vary(error: InputError, choices: Sequence[Choice]) -> InputError:
    """An error of one combination, which names the flag that was typed and every value at play."""
    message, unnamed = str(error), []
    for setting in (revealed(choice.setting) for choice in choices):
        if f"--set {setting}" not in message:
            unnamed.append(setting)
        message = message.replace(f"--set {setting}", f"--vary {setting}")
    return InputError(f"{message} (In the row with {', '.join(unnamed)}.)" if unnamed else message)


def _axis(flag: str) -> list[Choice]:
    key, _, listed = flag.partition("=")
    place, pieces = f"--vary {revealed(flag)}", _split(listed)
    if not key.strip() or not all(pieces):
        raise InputError(f"{place}: write KEY=V1,V2,... with no blank value, such as fleet.0.count=1,2,3.")
    choices: dict[str, Choice] = {}
    for text in (text for piece in pieces for text in _spelt_out(piece, place)):
        try:
            override = Override.parse(f"{key}={text}")
        except InputError as error:
            raise as_vary(error, [Choice(key, text, None)]) from None
        value = _typed(override.value)
        choices.setdefault(repr(value).removesuffix(".0"), Choice(".".join(override.keys), text, value))
    return list(choices.values())


def _split(listed: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    pieces, depth = [""], 0
    for token in _PIECE.findall(listed):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth <= 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return [piece.strip() for piece in pieces]


def _spelt_out(piece: str, place: str) -> Iterator[str]:
    if not (parts := _RANGE.fullmatch(piece)):
        yield piece
        return
    first, last, step = (Decimal(part) for part in parts.groups("1"))
    if step <= 0 or last < first:
        raise InputError(f"{place}: a range goes upwards, as in 1..6, or 100..500:50 with a step.")
    if (count := int((last - first) // step) + 1) > MOST_ROWS:
        raise InputError(f"{place}: {count:,} values, and the limit is {MOST_ROWS}. Take a longer step.")
    yield from (f"{(first + index * step).normalize():f}" for index in range(count))


def _typed(raw: Any) -> Any:
    """The YAML reader keeps every scalar as text, and a result should hold numbers."""
    if isinstance(raw, dict):
        return {key: _typed(value) for key, value in raw.items()}
    if isinstance(raw, list):
        return [_typed(value) for value in raw]
    if isinstance(raw, str) and _NUMBER.fullmatch(raw):
        return int(raw) if raw.lstrip("+-").isdecimal() else float(raw)
    return {"true": True, "false": False}.get(str(raw).lower(), raw)
