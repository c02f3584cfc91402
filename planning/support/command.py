"""What every command does alike: flags, progress on standard error, and exit statuses.

It imports nothing heavy, so that `--help` answers at once.
"""

import argparse
import io
import logging
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from planning import __version__
from planning.support.errors import InputError

Parser = argparse.ArgumentParser

SOLVERS = ("auto", "cplex", "highs")
_HEARTBEAT_S = 10.0


def new_parser(command: str, description: str, example: str, make: Callable[..., Parser] = Parser) -> Parser:
    """`make` may instead add the parser of a subcommand."""
    parser = make(
        prog=f"python -m {command}",
        description=description,
        epilog=f"example:\n  python -m {command} {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"recovery-twin {__version__}")
    return parser


def at_least(least: int) -> Callable[[str], int]:
    """An argparse type for whole numbers."""

    def whole_number(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) < 2**63:
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of {least} or more")
        return int(text)

    return whole_number


def non_negative(text: str) -> float:
    """An argparse type for seconds, gaps and distances."""
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"'{text}' is not a number of 0 or more")


def run_command(command: Callable[[], int]) -> int:
    """Runs a command with its progress shown, and turns what it raises into an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _progress_shown():
            return command()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has gone; Python's last flush would complain of it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def exit_now(status: int) -> None:
    """Ends the process without waiting for a stopped HiGHS, which can take seconds to leave its presolve."""
    if sum(not thread.daemon for thread in threading.enumerate()) > 1:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


class _ProgressHandler(logging.Handler):
    """One line for each step, and a sign of life while a step is long."""

    def __init__(self) -> None:
        super().__init__()
        self.start_s = self.last_line_s = time.monotonic()
        self.done = threading.Event()

    def emit(self, record: logging.LogRecord) -> None:
        self.show(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())

    def show(self, text: str) -> None:
        self.last_line_s = time.monotonic()
        print(f"[{self.last_line_s - self.start_s:5.1f} s] {text}", file=sys.stderr, flush=True)

    def beat(self) -> None:
        while not self.done.wait(1.0):
            if time.monotonic() - self.last_line_s > _HEARTBEAT_S:
                self.show("  still working")


@contextmanager
def _progress_shown() -> Iterator[None]:
    progress = _ProgressHandler()
    loggers = [logging.getLogger(package) for package in ("planning", "twin")]
    for logger in loggers:
        logger.setLevel(logging.INFO)
        logger.addHandler(progress)
    threading.Thread(target=progress.beat, daemon=True).start()
    try:
        yield
    finally:
        progress.done.set()
        for logger in loggers:
            logger.removeHandler(progress)
            logger.setLevel(logging.NOTSET)
