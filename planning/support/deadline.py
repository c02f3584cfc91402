"""When a solver must stop: at its time limit, or on Ctrl-C."""

import signal
import threading
import time
from types import FrameType
from typing import ClassVar, Self


class Deadline:
    """A clock that leaves compilation out. Use it as `with Deadline(limit_s) as deadline:`.

    Inside the block, Ctrl-C expires every open deadline instead of raising, so that each solver
    returns its best so far. A second Ctrl-C raises as usual.
    """

    compiling_s: ClassVar[float] = 0.0
    interrupted: ClassVar[bool] = False

    def __init__(self, limit_s: float | None = None) -> None:
        self.limit_s = limit_s
        self._start_s = self._now_s()
        self._catches_ctrl_c = False

    def __enter__(self) -> Self:
        in_main_thread = threading.current_thread() is threading.main_thread()
        if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._on_ctrl_c)
            self._catches_ctrl_c = True
        return self

    def __exit__(self, *_: object) -> None:
        if self._catches_ctrl_c:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            Deadline.interrupted = False

    @property
    def elapsed_s(self) -> float:
        return self._now_s() - self._start_s

    @property
    def remaining_s(self) -> float | None:
        """The time left: None where there is no limit, and 0 once expired."""
        if Deadline.interrupted:
            return 0.0
        return None if self.limit_s is None else max(0.0, self.limit_s - self.elapsed_s)

    @property
    def expired(self) -> bool:
        return self.remaining_s == 0.0

    def share_s(self, share: float) -> float | None:
        """A time limit for one step of several: this share of what remains."""
        remaining_s = self.remaining_s
        return None if remaining_s is None else share * remaining_s

    def part(self, share: float) -> "Deadline":
        """The deadline of such a step, which starts now."""
        return Deadline(self.share_s(share))

    @staticmethod
    def _now_s() -> float:
        return time.perf_counter() - Deadline.compiling_s

    @staticmethod
    def _on_ctrl_c(_signal: int, _frame: FrameType | None) -> None:
        if Deadline.interrupted:
            raise KeyboardInterrupt
        Deadline.interrupted = True
