"""Read text however it was saved, and write files whole or not at all."""

import codecs
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from planning.support.errors import InputError, warn

logger = logging.getLogger(__name__)

# UTF-32 LE comes first, since its mark begins with that of UTF-16 LE.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "Windows-1252"
_OTHERS = (
    *(f"Windows-{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 1257)),
    *("KOI8-R", "cp866", "ISO-8859-2", "cp874", "cp932", "EUC-JP", "GB18030", "Big5", "cp949"),
)
_WESTERN_LETTERS = (
    "àâæçéèêëîïôœùûü",  # French
    "áéíñóúüàèòïç",  # Spanish and Catalan
    "áàâãçéêíóôõúü",  # Portuguese
    "àèéìíòóù",  # Italian
    "äöüßéèëïåæø",  # German, Dutch and the Nordic languages
    "áðéíóúýþæö",  # Icelandic
)
_MOST_WORDS = 2000
_FEWEST_BYTES = 8  # beyond ASCII; a guess from fewer is a toss of a coin
_WORD = re.compile(rb"[A-Za-z\x80-\xff][@-~\x80-\xff]*")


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
        if _is_damaged_utf8(raw):
            line = len(raw[: error.start + 1].splitlines())
            warn(logger, f"{path}: read as UTF-8, with stray bytes replaced, the first on line {line}.")
            return "utf-8"
        page = _code_page(raw)
        warn(logger, f"{path}: not UTF-8, so read as {page}. If names look wrong, save it as UTF-8.")
        return page
    return "utf-8"


def _is_damaged_utf8(raw: bytes) -> bool:
    """Whether most characters beyond ASCII are sound UTF-8, which seldom happens by chance."""
    sound = raw.decode("utf-8", errors="ignore")
    stray = len(raw) - len(sound.encode())
    return len(sound) - len(sound.encode("ascii", errors="ignore")) >= stray


def _code_page(raw: bytes) -> str:
    """Guesses the encoding from the words beyond ASCII alone, as a table's numbers would drown them."""
    lines = (line for line in raw.splitlines() if not line.isascii())
    words = (word for line in lines for word in _WORD.findall(line) if not word.isascii())
    sample = b" ".join(islice(words, _MOST_WORDS))[:100_000]
    if sum(byte > 127 for byte in sample) < _FEWEST_BYTES or _looks_western(sample):
        return _WESTERN
    # Imported late: most files never need it.
    from charset_normalizer import from_bytes

    for match in from_bytes(sample, cp_isolation=[_WESTERN, *_OTHERS], preemptive_behaviour=False):
        if match.coherence > 0 or match.multi_byte_usage > 0.3:
            return re.sub(r"^cp(?=125)", "Windows-", match.encoding)
    return _WESTERN


def _looks_western(sample: bytes) -> bool:
    """Whether, in Windows-1252, nearly every word is mostly ASCII and could be of one Western language."""
    words = sample.decode(_WESTERN, errors="replace").lower().split()
    odd = sum(not _is_western_word(word) for word in words)
    return odd <= len(words) / 10


def _is_western_word(word: str) -> bool:
    beyond = re.sub(r"[\x00-\x7f\u2013\u2014\u2018\u2019“”…«»°ºª€£§µ·]|[²³]$", "", word)
    return len(beyond) <= (len(word) + 1) / 2 and any(set(beyond) <= set(own) for own in _WESTERN_LETTERS)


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
