"""A scenario once it is read and checked. Arrays are in file order."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from twin.model.aircraft import Aircraft
from twin.model.faults import CERTAIN, Fault, Uncertainty
from twin.model.geo import LocalFrame
from twin.model.wind import CALM, Wind

if TYPE_CHECKING:
    from twin.physics.airspace import Airspace

Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Places:
    ids: tuple[str, ...]
    xy_m: np.ndarray  # (n, 2), east and north

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.ids)}

    @cached_property
    def points(self) -> list[Point]:
        return [(x, y) for x, y in self.xy_m.tolist()]


@dataclass(frozen=True, eq=False)
class Aps(Places):
    capacity: np.ndarray
    reactivation_wh: np.ndarray
    service_s: np.ndarray
    functional: np.ndarray  # bool
    destroyed: np.ndarray  # bool

    @property
    def disconnected(self) -> np.ndarray:
        return ~self.functional & ~self.destroyed


@dataclass(frozen=True, eq=False)
class Devices(Places):
    demand: np.ndarray
    weight: np.ndarray


class Supplies(NamedTuple):
    """None is unlimited."""

    pads: int | None = None
    spare_batteries: int | None = None
    chargers: int | None = None
    charge_w: float | None = None

    @property
    def recharges(self) -> bool:
        """A depot that names neither chargers nor their power has only its spares."""
        return self.chargers != 0 and (self.chargers, self.charge_w) != (None, None)


@dataclass(frozen=True, eq=False)
class Depots(Places):
    swap_s: np.ndarray
    supplies: tuple[Supplies, ...]


class Aloft(NamedTuple):
    point: Point
    charge_wh: float


@dataclass(frozen=True)
class Uav:
    """The last two describe a mission under way: when it can next be steered, and where if in the air."""

    id: str
    depot: int
    aircraft: Aircraft
    ready_s: float = 0.0
    aloft: Aloft | None = None


@dataclass(frozen=True)
class RadioSettings:
    range_m: float = math.inf
    roaming: bool = False


@dataclass(frozen=True, eq=False)
class World:
    name: str
    seed: int
    unit_m: float
    aps: Aps
    devices: Devices
    depots: Depots
    uavs: tuple[Uav, ...]
    radio: RadioSettings
    frame: LocalFrame | None = None  # None where positions were given as x and y
    airspace: "Airspace | None" = None  # None where there is no no-fly zone
    wind: Wind = CALM  # the forecast
    faults: tuple[Fault, ...] = ()  # no planner looks at these
    uncertainty: Uncertainty = CERTAIN
    replan: bool = True
    tightness: float | None = None
    ap_limit: int | None = None  # the most APs that a planner may reactivate
    selection_model: str = "ucflp"  # of phase I

    def __repr__(self) -> str:
        return (
            f"World({self.name!r}: {len(self.devices)} devices, {len(self.aps)} APs, {len(self.uavs)} UAVs)"
        )
