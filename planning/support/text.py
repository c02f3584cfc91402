"""Users' text, counts and times, as messages and reports show them."""

import unicodedata
from collections.abc import Sequence

# Controls, lone surrogates, line and paragraph breaks, and the marks that reverse the text after them.
_HIDDEN_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_MARKS = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: str) -> str:
    """Spells out the characters that would steer a terminal."""
    return "".join(
        escaped(char)
        if unicodedata.category(char) in _HIDDEN_CATEGORIES or char in _DIRECTION_MARKS
        else char
        for char in text
    )


def escaped(char: str) -> str:
    return ascii(char)[1:-1]


def revealed(text: str) -> str:
    """Spells out every character that cannot be seen, as one may be why an input was refused."""
    return "".join(char if char.isprintable() else escaped(char) for char in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names in a sentence, as "a, b and c" or "a, b and 7 more"."""
    words = [printable(name) for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def duration(time_s: float | None) -> str:
    if time_s is None:
        return "never"
    if 0 < time_s < 0.05:
        return "under 0.1 s"
    if time_s < 10:
        return f"{round(time_s, 1):g} s"
    minutes, seconds = divmod(round(time_s), 60)
    if minutes < 180:
        return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"
    hours, minutes = divmod(round(time_s / 60), 60)
    return f"{hours:,} h {minutes:02} min"


def clock(time_s: float) -> str:
    """A time since the start, as "1:05:30"."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
