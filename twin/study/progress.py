"""How far a long study has come, in a few lines."""

import logging
import time

from planning.support.text import duration

_FIRST_S = 3.0
_EVERY_S = 9.0  # a little less than the silence after which a command says "still working"

logger = logging.getLogger(__name__)


class Progress:
    def __init__(self, total: int, things: str) -> None:
        self._total, self._things = total, things
        self._due_s = time.monotonic() + _FIRST_S
        self._first: tuple[float, float] | None = None

    def show(self, done: float) -> None:
        """The pace counts from the first result, as the wait for that includes starting and compiling."""
        now_s = time.monotonic()
        self._first = first_s, first_done = self._first or (now_s, done)
        if now_s < max(self._due_s, first_s + 1) or not first_done < done < self._total:
            return
        left_s = (self._total - done) * (now_s - first_s) / (done - first_done)
        so_far = f"{int(done):,} of {self._total:,} {self._things}"
        logger.info("  %s, about %s left", so_far, duration(max(1, round(left_s))))
        self._due_s = now_s + _EVERY_S
