"""What planners hand to the twin: who flies where, and which device goes to which AP."""

from dataclasses import dataclass, field
from typing import Any

PLAN_VERSION = 1


@dataclass(frozen=True)
class Sortie:
    uav: str
    stops: tuple[str, ...]
    land: str | None = None  # None: the depot that it took off from


@dataclass(frozen=True)
class Plan:
    """`assignment` maps a device to its AP, or to its share on each AP where it is split."""

    name: str
    sorties: tuple[Sortie, ...]
    assignment: dict[str, str | dict[str, float]] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        """As in a plan file."""
        sorties = [
            {"uav": sortie.uav, "stops": list(sortie.stops)} | ({"land": sortie.land} if sortie.land else {})
            for sortie in self.sorties
        ]
        plan = {"version": PLAN_VERSION, "name": self.name, "sorties": sorties}
        return plan | ({"assignment": self.assignment} if self.assignment else {})


def shares(target: str | dict[str, float]) -> dict[str, float]:
    """One value of an assignment, as the share on each AP."""
    return {target: 1.0} if isinstance(target, str) else target
