"""Planners by name: ours, or a user's own function as FILE.py:FUNCTION or MODULE:FUNCTION."""

import runpy
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from planning.support.errors import InputError, suggestion
from twin.model.plan import Plan
from twin.model.world import World
from twin.planners import PLANNERS

OwnPlanner = Callable[[World], Plan]


@dataclass(frozen=True)
class _Imported:
    """Only its address is pickled, so a worker process can load it too."""

    address: str

    def __call__(self, world: World) -> Plan:
        function = self.load()
        try:
            return function(world)
        except Exception as error:
            raise self._failure(error) from error

    def load(self) -> OwnPlanner:
        home, _, name = self.address.rpartition(":")
        try:
            names = runpy.run_path(home) if home.endswith(".py") else vars(import_module(home))
        except Exception as error:
            raise self._failure(error) from error
        functions = [key for key, value in names.items() if callable(value) and not key.startswith("_")]
        if not callable(names.get(name)):
            raise InputError(
                f"--planner {self.address}: {home} has no such function. {suggestion(name, functions)}"
            )
        return names[name]

    def _failure(self, error: Exception) -> InputError:
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__)[1:] if frame.filename[0] != "<"
        ]
        place = f" at {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
        return InputError(f"--planner {self.address} failed{place}: {type(error).__name__}: {error}")


def find_planner(name: str, source: str, *, may_import: bool = False) -> str | OwnPlanner:
    """A scenario file may come from anyone, so only a flag may name code to run."""
    if name in PLANNERS:
        return name
    if ":" not in name:
        raise InputError(f"{source}: there is no planner '{name}'. {suggestion(name, PLANNERS)}")
    if not may_import:
        raise InputError(
            f"{source}: '{name}' would run code. Name it with --planner, or pass the function itself."
        )
    planner = _Imported(name)
    planner.load()
    return planner
