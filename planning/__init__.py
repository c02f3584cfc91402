"""Optimisation alone: arrays in, a result with its status and bound out."""

from typing import TYPE_CHECKING

from planning.support import lazily

__version__ = "0.1.0"

__all__ = [
    "Backhaul",
    "Demand",
    "DepotStock",
    "Fleet",
    "InputError",
    "Links",
    "RestorationProblem",
    "RestorationResult",
    "RoutingResult",
    "SelectionProblem",
    "SelectionResult",
    "latency_problem",
    "restore",
    "route",
    "select",
]

_HOMES = {
    **dict.fromkeys(__all__, "planning.restoration"),
    **dict.fromkeys(["RoutingResult", "route"], "planning.routing"),
    **dict.fromkeys(["Links", "SelectionProblem", "SelectionResult", "select"], "planning.selection"),
    "InputError": "planning.support.errors",
}

if TYPE_CHECKING:
    from planning.restoration import (
        Backhaul,
        Demand,
        DepotStock,
        Fleet,
        RestorationProblem,
        RestorationResult,
        latency_problem,
        restore,
    )
    from planning.routing import RoutingResult, route
    from planning.selection import Links, SelectionProblem, SelectionResult, select
    from planning.support.errors import InputError
else:
    __getattr__, __dir__ = lazily(__name__, _HOMES)
