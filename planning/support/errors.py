"""The one error that means "mend your input"."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from planning.support.text import revealed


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
