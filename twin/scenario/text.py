"""Users' text, made fit to show in a terminal."""

from collections.abc import Iterable

from planning.support import errors

_LONGEST = 60


def printable(text: str) -> str:
    """Control characters are spelt out, so that they cannot move the cursor or fake a line."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(value: object) -> str:
    if isinstance(value, dict):
        return "a set of keys"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None:
        return "an empty value"
    text = str(value)
    return f"'{printable(text[:_LONGEST])}{'...' if len(text) > _LONGEST else ''}'"


def some(names: Iterable[str], most: int = 5) -> str:
    listed = list(names)
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(quoted, listed[:most])) + more


def suggestion(word: str, known: Iterable[str]) -> str:
    return printable(errors.suggestion(word[:200], known))
