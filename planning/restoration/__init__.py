"""APs, sorties and assignment chosen together, for the time until people are back online."""

from planning.restoration.bound import mean_time_bound_s
from planning.restoration.problem import (
    OFFLINE,
    Backhaul,
    Demand,
    DepotStock,
    Fleet,
    RestorationProblem,
    RestorationResult,
    RestorationSolution,
)
from planning.restoration.routes import can_be_flown, latency_problem, shortest_tours
from planning.restoration.search import restore

__all__ = [
    "OFFLINE",
    "Backhaul",
    "Demand",
    "DepotStock",
    "Fleet",
    "RestorationProblem",
    "RestorationResult",
    "RestorationSolution",
    "can_be_flown",
    "latency_problem",
    "mean_time_bound_s",
    "restore",
    "shortest_tours",
]
