"""What a planner is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from twin.model.world import World
from twin.physics.orders import Orders


@dataclass(frozen=True)
class SearchBudget:
    """With neither limit, a search takes its default number of iterations."""

    solver: str = "auto"
    time_limit_s: float | None = None
    iterations: int | None = None


class Proposal(NamedTuple):
    orders: Orders
    notes: tuple[str, ...] = ()
    bound_s: float | None = None


Planner = Callable[[World, SearchBudget], Proposal]


def proof(status: str, solver: str | None, gap: float) -> str:
    """Says what a solver proved."""
    name = {"highs": "HiGHS", "cplex": "CPLEX", "lagrangian": "Lagrangian relaxation"}.get(
        solver or "", solver
    )
    by = f" by {name}" if name else ""
    return f"proved optimal{by} to a gap of {gap:g}" if status == "optimal" else f"not proved optimal{by}"
