"""Optimisation alone: arrays in, a result with its status and bound out."""

from typing import TYPE_CHECKING

from planning.support.lazy import lazily

__version__ = "0.1.0"

__all__ = ["InputError", "Links", "RoutingResult", "SelectionProblem", "SelectionResult", "route", "select"]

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
    __getattr__, __dir__ = lazily(__name__, _HOMES)
