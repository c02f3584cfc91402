"""Read a facility location file in the format of Holmberg, Rönnqvist and Yuan (1999).

It is a stream of numbers, whatever its line breaks: the counts of m facilities and n customers; m pairs
of capacity and opening cost; n demands; then m x n assignment costs, facility by facility.
"""

import logging
import re
from itertools import islice
from pathlib import Path

import numpy as np

from planning.selection.problem import LARGEST_NUMBER, SelectionProblem
from planning.support.errors import InputError
from planning.support.files import read_text

logger = logging.getLogger(__name__)

LIMIT_MB = 20
MAX_PAIRS = 1_000_000
_NUMBER = re.compile(r"\+?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def read_facilities(path: Path) -> SelectionProblem:
    text = read_text(path, LIMIT_MB).replace("\0", " ").replace("\x1a", " ")
    facilities, customers = _counts(path, text)
    ends = np.cumsum([2, 2 * facilities, customers, facilities * customers])
    words = text.split()
    numbers = _numbers(path, text, words[: ends[-1]])
    if len(numbers) < ends[-1]:
        section = ("capacities and opening costs", "demands", "assignment costs")
        raise InputError(
            f"{path}: truncated in the {section[np.searchsorted(ends[1:], len(numbers), side='right')]}. "
            f"{facilities} facilities and {customers} customers take {ends[-1]:,} numbers, but it has "
            f"{len(numbers):,}. Get the whole file, or mend the two counts at its start."
        )
    if len(words) > ends[-1]:
        _check_leftovers(path, words[ends[-1] :], facilities, customers)
    _, pairs, demand, costs = np.split(numbers, ends[:-1])
    return SelectionProblem.from_costs(costs.reshape(facilities, customers), demand, pairs[::2], pairs[1::2])


def _counts(path: Path, text: str) -> tuple[int, int]:
    counts = _numbers(path, text, text.split(maxsplit=2)[:2])
    if len(counts) < 2 or np.any(counts % 1):
        fault = "has no counts at its start" if len(counts) else "is empty"
        raise InputError(f"{path}: {fault}. Begin with two whole numbers: the facilities and the customers.")
    if max(counts.prod(), counts.max()) > MAX_PAIRS:
        raise InputError(
            f"{path}: {counts[0]:.12g} facilities and {counts[1]:.12g} customers are past the limit of "
            f"{MAX_PAIRS:,} pairs. Check the two counts at its start, or split the problem."
        )
    return int(counts[0]), int(counts[1])


def _numbers(path: Path, text: str, words: list[str]) -> np.ndarray:
    for index, word in enumerate(words):
        if not _NUMBER.fullmatch(word) or float(word) > LARGEST_NUMBER:
            place = next(islice(re.finditer(r"\S+", text), index, None)).start()
            line = text.count("\n", 0, place) + 1
            raise InputError(
                f"{path}, line {line}: {word[:30]!r} is not a number from 0 to {LARGEST_NUMBER:g}. "
                "Write numbers such as 12 or 3.5, with spaces between them."
            )
    return np.array(words, dtype=float)


def _check_leftovers(path: Path, words: list[str], facilities: int, customers: int) -> None:
    """Refuses leftovers that would fill whole customers or facilities. Published files end in scraps."""
    fits_other_counts = len(words) % (facilities + 1) == 0 or len(words) % (customers + 2) == 0
    if fits_other_counts and all(map(_NUMBER.fullmatch, words)):
        raise InputError(
            f"{path}: has {len(words):,} more numbers than {facilities} facilities and {customers} customers "
            "take. Mend the two counts at its start, or delete the extra numbers."
        )
    logger.warning("%s: ignored %d more item(s) after the last assignment cost.", path, len(words))
