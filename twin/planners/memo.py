"""Planners, and the rows of a sweep, often share their slowest step. It is done once."""

import hashlib
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

from planning.support.deadline import Deadline

Result = TypeVar("Result")

_MOST_KEPT = 16
_finished: dict[bytes, Any] = {}


def once(
    inputs: object, solve: Callable[[], Result], is_reproducible: Callable[[Result], bool] = lambda _: True
) -> Result:
    """`is_reproducible` tells whether solving again would give the same. Under a time limit it may not."""
    key = hashlib.sha256(pickle.dumps(inputs)).digest()
    if key in _finished:
        return _finished[key]
    result = solve()
    if is_reproducible(result) and not Deadline.interrupted:
        if len(_finished) == _MOST_KEPT:
            del _finished[next(iter(_finished))]
        _finished[key] = result
    return result
