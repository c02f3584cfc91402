"""Read text however it was saved, and write files whole or not at all."""

import codecs
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from planning.support.code_pages import code_page, is_damaged_utf8
from planning.support.errors import InputError
from planning.support.input_warnings import warn

logger = logging.getLogger(__name__)

# UTF-32 LE comes first, since its mark begins with that of UTF-16 LE.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit_mb * 10**6
            raw = b"" if too_large else file.read(limit_mb * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if too_large or len(raw) > limit_mb * 10**6:
        raise InputError(f"{path}: larger than the limit of {limit_mb} MB. Cut it down to what you need.")
    return raw


def read_text(path: Path, limit_mb: int) -> str:
    return decoded(read_bytes(path, limit_mb), path)


def decoded(raw: bytes, path: Path) -> str:
    """A file's text, with no byte-order marks and with every line ending in a plain newline."""
    text = raw.decode(_encoding(raw, path), errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x00\x1a")


def _encoding(raw: bytes, path: Path) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:400].rstrip(b"\0")
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        if is_damaged_utf8(raw):
            line = len(raw[: error.start + 1].splitlines())
            warn(logger, f"{path}: read as UTF-8, with stray bytes replaced, the first on line {line}.")
            return "utf-8"
        page = code_page(raw)
        warn(logger, f"{path}: not UTF-8, so read as {page}. If names look wrong, save it as UTF-8.")
        return page
    return "utf-8"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path with the same suffix, which takes the place of `path` once written."""
    scratch = path.with_name(f".{path.stem[:40]}.{os.getpid()}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --out.") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def check_writable(folder: Path) -> None:
    """Refuses a folder before long work, whose result would otherwise be lost."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(
            f"{folder}: cannot be written, as {existing} is no writable folder. Choose another --out."
        )
