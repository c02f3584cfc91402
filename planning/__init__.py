"""Optimisation alone: arrays in, a result with its status and bound out."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = ["InputError", "Links", "RoutingResult", "SelectionProblem", "SelectionResult", "route", "select"]

# The solvers load on first use, so that `import planning` and `--help` are instant.
_HOMES = {
    "InputError": "planning.support.errors",
    "Links": "planning.selection",
    "RoutingResult": "planning.routing",
    "SelectionProblem": "planning.selection",
    "SelectionResult": "planning.selection",
    "route": "planning.routing",
    "select": "planning.selection",
}

if TYPE_CHECKING:
    from planning.routing import RoutingResult, route
    from planning.selection import Links, SelectionProblem, SelectionResult, select
    from planning.support.errors import InputError
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'planning' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
