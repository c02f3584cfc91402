"""APs, sorties and assignment chosen together, for the time until people are back online."""

from planning.restoration.bound import mean_time_bound_s
from planning.restoration.distance import shortest_tours
from planning.restoration.problem import (
    OFFLINE,
    Demand,
    Fleet,
    RestorationProblem,
    RestorationResult,
    RestorationSolution,
)
from planning.restoration.search import restore

__all__ = [
    "OFFLINE",
    "Demand",
    "Fleet",
    "RestorationProblem",
    "RestorationResult",
    "RestorationSolution",
    "mean_time_bound_s",
    "restore",
    "shortest_tours",
]
