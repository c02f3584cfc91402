"""Users' names, made fit for any file system."""

import re
import unicodedata
from collections.abc import Sequence

_LONGEST_NAME = 48  # characters; at four bytes each, still within every file system's 255
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def safe_names(given: Sequence[str]) -> list[str]:
    """A file's or folder's name for each, distinct also where the file system ignores case."""
    names = [_safe(name) for name in given]
    # Names that needed no change choose first, so that `paper` keeps its folder beside `Paper` or `../paper`.
    order = sorted(range(len(names)), key=lambda i: (names[i] != given[i], names[i] != names[i].lower()))
    taken: set[str] = set()
    for index in order:
        stem, copy = names[index], 1
        while (folded := names[index].upper().casefold()) in taken:
            copy += 1
            names[index] = f"{stem}-{copy}"
        taken.add(folded)
    return names


def _safe(name: str) -> str:
    """With no dot left, a name can neither climb out of the folder nor take a file's place."""
    words = re.findall(r"[\w-]+", unicodedata.normalize("NFKC", name))
    safe = "_".join(words).lstrip("-")[:_LONGEST_NAME] or "plan"
    return f"{safe}_" if _WINDOWS_DEVICE.fullmatch(safe) else safe
