"""Warnings about the input. They are logged, and also kept for the result, since that gets forwarded."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_kept: ContextVar[list[str] | None] = ContextVar("input warnings", default=None)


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
