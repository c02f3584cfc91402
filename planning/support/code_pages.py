"""Guess the encoding of text that is not valid UTF-8."""

import re
from itertools import islice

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


def is_damaged_utf8(raw: bytes) -> bool:
    """Whether most characters beyond ASCII are sound UTF-8, which seldom happens by chance."""
    sound = raw.decode("utf-8", errors="ignore")
    stray = len(raw) - len(sound.encode())
    return len(sound) - len(sound.encode("ascii", errors="ignore")) >= stray


def code_page(raw: bytes) -> str:
    """Judges by the words beyond ASCII alone, as a table's numbers would drown them."""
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
