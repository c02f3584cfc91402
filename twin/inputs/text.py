"""What the readers tell the user: warnings, and the user's own values as messages quote them."""

import logging
from collections.abc import Iterable

from planning.support import input_warnings
from planning.support.text import revealed

_LONGEST = 60


def warn(text: str) -> None:
    """Logs a doubt about the input, and keeps it for the result."""
    input_warnings.warn(logging.getLogger("twin.inputs"), text)


def quoted(value: object) -> str:
    if isinstance(value, dict):
        return "a set of keys"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None:
        return "an empty value"
    text = str(value)
    return f"'{revealed(text[:_LONGEST])}{'...' if len(text) > _LONGEST else ''}'"


def some(names: Iterable[str], most: int = 5) -> str:
    listed = list(names)
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(quoted, listed[:most])) + more
