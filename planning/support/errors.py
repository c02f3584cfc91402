"""Errors and warnings about the input. A warning is also kept for the result, since that gets forwarded."""

import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

from planning.support.text import revealed

_kept: ContextVar[list[str] | None] = ContextVar("input warnings", default=None)


class InputError(ValueError):
    """Bad input. The message names the file, the place and the mend; commands exit with 2."""


def check_choice(kind: str, word: str, known: Collection[str]) -> None:
    if word not in known:
        raise InputError(f"'{word}' is not a {kind}. {suggestion(str(word), known)}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or else lists some."""
    by_folded = {name.casefold(): name for name in known}
    if close := get_close_matches(word[:200].casefold(), by_folded, n=1):
        return f"Did you mean '{revealed(by_folded[close[0]])}'?"
    names = list(by_folded.values())
    if not names:
        return "There are none to choose from."
    return f"Use one of: {revealed(', '.join(names[:20]))}{', ...' if len(names) > 20 else '.'}"


def warn(logger: logging.Logger, text: str) -> None:
    """Logs a warning and keeps it for the result, once only, though one file may give several lists."""
    if text in (_kept.get() or ()):
        return
    logger.warning("%s", text)
    if (kept := _kept.get()) is not None:
        kept.append(text)


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Yields the list that gets the text of every `warn` within the block."""
    kept: list[str] = []
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)
