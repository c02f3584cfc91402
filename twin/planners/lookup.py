"""Planners by name: ours, or a user's own function as FILE.py:FUNCTION or MODULE:FUNCTION."""

import inspect
import runpy
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

from planning.support.errors import InputError, suggestion
from twin.model.plan import Plan
from twin.planners import PLANNERS

OwnPlanner = Callable[..., Plan]  # of a world, and perhaps a state


def takes_state(planner: OwnPlanner) -> bool:
    """A second argument with a default is the planner's own setting, unless it is called `state`."""
    try:
        arguments = inspect.signature(
            planner.function if isinstance(planner, _Imported) else planner
        ).parameters
    except (TypeError, ValueError):
        return False
    second = [each for each in arguments.values() if each.kind <= each.POSITIONAL_OR_KEYWORD][1:2]
    return any(each.default is each.empty or each.name == "state" for each in second)


@dataclass(frozen=True)
class _Imported:
    """Only its address is pickled, so a worker process can load it too."""

    address: str

    def __call__(self, *arguments: object) -> Plan:
        function = self.function
        try:
            return function(*arguments)
        except Exception as error:
            raise self._failure(error) from error

    def __getstate__(self) -> dict[str, str]:
        return {"address": self.address}

    @cached_property
    def function(self) -> OwnPlanner:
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
    planner.function  # noqa: B018  (so that a wrong name is told at once)
    return planner
