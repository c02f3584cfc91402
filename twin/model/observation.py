"""What is seen of a mission at one moment. Every planner plans from it, and the simulator can start from it.

An AP that is dead but not yet tried counts as down, since nobody has seen that it is dead.
"""

import math
from dataclasses import dataclass, fields
from enum import StrEnum, auto
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from twin.model.world import Point, Wind, World

NO_AP = -1


class FlightPhase(StrEnum):
    """In the order of a sortie. docs/architecture.md has the diagram."""

    PARKED = auto()
    WAITING_FOR_BATTERY = auto()
    WAITING_FOR_PAD = auto()
    SWAPPING = auto()
    CLIMBING = auto()
    CRUISING = auto()  # to its next stop
    SERVICING = auto()
    RETURNING = auto()  # to the depot where its sortie lands
    DESCENDING = auto()
    LOST = auto()


# The simulator uses these names, as it is slow to look a member up on its enum.
PARKED, WAITING_FOR_BATTERY, WAITING_FOR_PAD, SWAPPING = list(FlightPhase)[:4]
CLIMBING, CRUISING, SERVICING, RETURNING, DESCENDING, LOST = list(FlightPhase)[4:]

_LEVEL = frozenset({CRUISING, SERVICING, RETURNING})
IN_MID_SORTIE = _LEVEL | {CLIMBING}  # the first sortie of a new plan continues the flight that the UAV is on
_AIRBORNE = IN_MID_SORTIE | {DESCENDING}


@dataclass(slots=True)
class UavState:
    """Whoever moves a UAV on, in the simulator or in a timetable, changes a copy of its own."""

    depot: int  # where it stands; in the air, where it is to land
    position: Point
    charge_wh: float
    phase: FlightPhase = FlightPhase.PARKED
    phase_start_s: float = 0.0  # of a swap, a climb, a service or a descent
    servicing: int = NO_AP
    needs_swap: bool = False  # it is on the ground, with the battery that it landed on
    power_factor: float = 1.0  # what it draws over what was expected, as far as it knows
    last_sortie: int = 0  # the number of the sortie on which it last took off
    next_sortie: int = 1  # that of its next take-off, which after a turn-back is the same
    airborne_s: float = 0.0  # over the whole mission
    z_m: float = 0.0  # above the sea with terrain, and otherwise above the ground
    altitude_m: float | None = None  # where its sortie names one
    level_m: float = 0.0  # above that altitude, to keep UAVs apart; in a climb, what it climbs to
    held_back_wh: float = 0.0  # beyond the reserve: it starts no further work on this charge
    next_stops: tuple[int, ...] = ()  # the APs that it is committed to
    set_out_wh: float = 0.0  # its charge at its last take-off, or as typed where it starts in the air
    took_off_from: str = ""  # the depot, where it starts in the air and a state names that

    def copy(self) -> "UavState":
        return UavState(*_FIELDS_OF_A_UAV(self))

    @property
    def airborne(self) -> bool:
        return self.phase in _AIRBORNE

    @property
    def lost(self) -> bool:
        return self.phase is LOST

    def is_part_charged(self, battery_wh: float) -> bool:
        """It stands ready, but not on a full battery. Only a typed state has such UAVs."""
        return self.phase is PARKED and not self.needs_swap and self.charge_wh < battery_wh

    @property
    def in_level_flight(self) -> bool:
        """Between the climb and the descent."""
        return self.phase in _LEVEL


_FIELDS_OF_A_UAV = attrgetter(*(each.name for each in fields(UavState)))


class DepotState(NamedTuple):
    charged: float  # spare batteries that are ready; inf where they are unlimited
    charging_until_s: tuple[float, ...] = ()  # for each battery on a charger or in line for one, rising
    swapping_until_s: tuple[float, ...] = ()  # for each pad in use, rising
    queue: tuple[int, ...] = ()  # the UAVs that wait for a battery or a pad, first come first


@dataclass(frozen=True, eq=False)
class Observation:
    time_s: float
    wind: Wind
    uavs: tuple[UavState, ...]
    depots: tuple[DepotState, ...]
    ap_on: np.ndarray  # bool; with backhaul, not all of these serve
    ap_dead: np.ndarray  # bool: destroyed, or found dead
    service_s: np.ndarray  # as expected, or longer where a service had to be broken off
    free_capacity: np.ndarray  # what no online device uses
    online: np.ndarray  # bool, for each device
    roaming_on: np.ndarray  # for each device, the AP that it has roamed to, or NO_AP
    ever_assigned: bool = False  # until some plan has assigned a device, all devices roam

    def __repr__(self) -> str:
        counts = f"{self.ap_on.sum()} APs on, {self.online.sum()} devices online"
        return f"{type(self).__name__}({self.time_s:g} s, {counts})"

    @classmethod
    def at_start(cls, world: World) -> Self:
        """Time 0 as forecast. Devices have yet to attach to the functional APs."""
        spares = (supplies.spare_batteries for supplies in world.depots.supplies)
        return cls(
            time_s=0.0,
            wind=world.wind,
            uavs=tuple(
                UavState(uav.depot, world.depots.points[uav.depot], uav.aircraft.battery_wh)
                for uav in world.uavs
            ),
            depots=tuple(DepotState(math.inf if count is None else count) for count in spares),
            ap_on=world.aps.functional,
            ap_dead=world.aps.destroyed,
            service_s=world.aps.service_s,
            free_capacity=world.aps.capacity,
            online=np.zeros(len(world.devices), bool),
            roaming_on=np.full(len(world.devices), NO_AP),
        )

    @classmethod
    def of(cls, seen: "Observation", **more: Any) -> Self:
        """The same observation as one of a subclass, with the fields that this adds."""
        return cls(*(getattr(seen, each.name) for each in fields(Observation)), **more)

    @property
    def observed(self) -> "Observation":
        """Itself. A planner's outlook on a later moment gives the observation that it started from."""
        return self

    def busy_until_s(self, uav: int) -> float:
        """The time before which no new plan can have this UAV."""
        return self.time_s

    @property
    def on_soon_s(self) -> dict[int, float]:
        """When each AP comes on that is being serviced."""
        servicing = (uav for uav in self.uavs if uav.phase is SERVICING)
        return {uav.servicing: uav.phase_start_s + self.service_s.item(uav.servicing) for uav in servicing}

    @property
    def ap_counted_on(self) -> np.ndarray:
        """The APs that are on, or soon will be. A plan need not visit them."""
        counted = self.ap_on.copy()
        counted[list(self.on_soon_s)] = True
        return counted & ~self.ap_dead

    @property
    def ap_down(self) -> np.ndarray:
        """The APs that a visit may still bring back."""
        return ~self.ap_counted_on & ~self.ap_dead

    def offline_weight(self, world: World) -> np.ndarray:
        """Each device's weight, and 0 for those that are online."""
        return np.where(self.online, 0.0, world.devices.weight)

    def aps_reactivated(self, world: World) -> int:
        """How many APs are back, counting those that are being serviced or are committed to."""
        return int((self.ap_counted_on & ~world.aps.functional).sum())

    def aps_allowed(self, world: World) -> int | None:
        """How many more APs `selection.p` allows; None for any number."""
        return None if world.ap_limit is None else max(0, world.ap_limit - self.aps_reactivated(world))
