"""The user's text: how ids are matched, how messages quote values, and how warnings are given."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from planning.support import errors
from planning.support.errors import InputError, suggestion
from planning.support.text import revealed
from twin.model.world import Uav

_LONGEST = 60
# Beside Unicode's format characters, these show nothing: a joiner, Hangul's fillers, and variation selectors.
_BLANKS = re.compile("[\u034f\u115f\u1160\u3164\uffa0\ufe00-\ufe0f]")


def warn(text: str) -> None:
    """Logs a doubt about the input, and keeps it for the result."""
    errors.warn(logging.getLogger("twin.inputs"), text)


def warn_of(place: object, what: str, found: Collection[str], mend: str = "") -> None:
    """Counts and names what was found, if anything was."""
    if found:
        warn(f"{place}: {what}: {len(found):,} ({some(dict.fromkeys(found))}). {mend}".strip())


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


def no_column(given: str, names: Sequence[str], place: object, setting: str, key: str = "") -> InputError:
    """The error for a column that `setting` names, perhaps for one of its keys, and that is not there."""
    which = f"which `{setting}` names" + (f" for {key}" if key else "")
    return InputError(f"{place}: no column {quoted(given)}, {which}. {suggestion(given, names)}")


def as_seen(text: str) -> str:
    """The same for all texts that differ only in the kind of a space or hyphen, or in what does not show."""
    if not text.isascii():
        shown = "".join(char for char in _BLANKS.sub("", text) if unicodedata.category(char) != "Cf")
        text = re.sub("[\u2010\u2011]", "-", unicodedata.normalize("NFC", shown))
    return " ".join(text.split())


class Ids:
    """Finds the ids of one list as another file may spell them. The exact spelling always comes first."""

    def __init__(self, index: Mapping[str, int]) -> None:
        self._index = index

    @classmethod
    def of(cls, uavs: Iterable[Uav]) -> "Ids":
        return cls({uav.id: number for number, uav in enumerate(uavs)})

    @cached_property
    def _by_usual_spelling(self) -> dict[str, str]:
        spellings = {name: _usual_spelling(name) for name in self._index}
        counts = Counter(spellings.values())
        return {usual: name for name, usual in spellings.items() if counts[usual] == 1}

    def spelled(self, name: str) -> str:
        """The id as the list spells it. One that is unknown comes back as it is."""
        return name if name in self._index else self._by_usual_spelling.get(_usual_spelling(str(name)), name)

    def keyed(self, by_name: Mapping[str, Any]) -> dict[str, Any]:
        """Respells the keys. Of two keys for one id, the odd one stays as it is, and so is unknown."""
        found: dict[str, Any] = {}
        for name, value in by_name.items():
            spelled = self.spelled(name)
            found[name if spelled in by_name or spelled in found else spelled] = value
        return found

    def number(self, name: str) -> int:
        """The id's place in the list, or -1."""
        return self._index.get(self.spelled(name), -1)

    def __contains__(self, cell: str) -> bool:
        return self.number(cell.strip()) >= 0


def _usual_spelling(name: str) -> str:
    """What all spellings of an id share. A spreadsheet writes 1 as 1.0, but 1.000 may be a thousand."""
    return re.sub(r"^(-?\d+)[.,]00?$", r"\1", as_seen(name))
