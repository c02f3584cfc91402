"""The place, the fleet and all that is known ahead. It never changes. Arrays are in file order."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from twin.model.aircraft import Aircraft
from twin.model.geo import LocalFrame

if TYPE_CHECKING:
    from shapely import Polygon

Point = tuple[float, float]


@dataclass(frozen=True)
class Wind:
    """It is the same everywhere."""

    speed_m_s: float = 0.0
    from_deg: float = 0.0  # clockwise from north

    @cached_property
    def velocity_m_s(self) -> tuple[float, float]:
        """East and north."""
        bearing = math.radians(self.from_deg)
        return -self.speed_m_s * math.sin(bearing), -self.speed_m_s * math.cos(bearing)


CALM = Wind()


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
    range_m: np.ndarray  # its own, or else the scenario's
    height_m: np.ndarray  # of its mast

    @property
    def disconnected(self) -> np.ndarray:
        return ~self.functional & ~self.destroyed


@dataclass(frozen=True, eq=False)
class Devices(Places):
    demand: np.ndarray
    weight: np.ndarray
    people: np.ndarray | None = None  # where weights count people: as given, before any priority


class Supplies(NamedTuple):
    """What a depot has. None stands for no limit."""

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


@dataclass(frozen=True)
class Uav:
    id: str
    depot: int  # where it starts
    aircraft: Aircraft


class ZonePolygon(NamedTuple):
    """One polygon of a no-fly zone."""

    wkb: bytes  # valid and in metres, as well-known binary, which is quick to compare
    name: str = ""
    # Above the highest ground under it. It is 0 for a floor above the sea where there is no terrain.
    floor_m: float = 0.0
    floor_above_sea_m: float | None = None
    circle: tuple[float, float, float] | None = None  # x, y and radius of a circle that the polygon holds
    is_in_the_way: bool = True  # False where no way between the places comes near it


class NoFlyZones(NamedTuple):
    zones: tuple[ZonePolygon, ...]
    clearance_m: float

    @property
    def polygons(self) -> tuple["Polygon", ...]:
        from shapely import from_wkb

        return tuple(from_wkb([zone.wkb for zone in self.zones]))


class Ground(NamedTuple):
    """The height of the ground, on the grid of the raster that it came from.

    Resampling would round off ridges, so the cells stay as they are, and a lattice leads to them.
    """

    heights_m: np.ndarray  # (rows, columns), above the sea at each cell's centre
    cells: np.ndarray  # (north, east, 2): the row and the column, with fractions, at each node of the lattice
    west_m: float  # of the lattice's first node
    south_m: float
    step_m: float


class TerrainOrigin(NamedTuple):
    """What was read, and what the floor did to it."""

    files: tuple[str, ...] = ()
    system: str | None = None  # the name of the grid's coordinate system
    cell_m: float = 0.0
    floor_m: float = 0.0  # lower cells count as water at this height
    is_floor_given: bool = False
    raised_cells: int = 0


@dataclass(frozen=True, eq=False)
class Terrain:
    ground: Ground
    clearance_m: float
    filled: np.ndarray  # (rows, columns) of bool: the voids, whose heights come from their neighbours
    origin: TerrainOrigin = field(default=TerrainOrigin(), compare=False)  # no flight depends on it


class Separation(NamedTuple):
    horizontal_m: float
    vertical_m: float


USUAL_SEPARATION = Separation(30.0, 10.0)


@dataclass(frozen=True, eq=False)
class Survey:
    """The links of devices as a table gives them, sorted by AP."""

    device: np.ndarray
    ap: np.ndarray


class Shadows(NamedTuple):
    frequency_mhz: float
    exponent: float  # of the loss over distance


@dataclass(frozen=True)
class RadioSettings:
    range_m: float = math.inf  # of the APs that have none of their own
    roaming: bool = False
    survey: Survey | None = None  # in place of the ranges
    shadows: Shadows | None = None


@dataclass(frozen=True, eq=False)
class Backhaul:
    gateway: np.ndarray  # bool, for each AP
    links: np.ndarray  # (k, 2), each pair of APs once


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
    backhaul: Backhaul | None = None  # None: every AP is a gateway
    frame: LocalFrame | None = None  # None where positions were given as x and y
    crs: str | None = None  # of the scenario's x and y
    no_fly: NoFlyZones | None = None  # those that some UAV has to avoid
    overhead: NoFlyZones | None = None  # those that all pass under, at their usual altitudes
    terrain: Terrain | None = None
    separation: Separation | None = None  # None: UAVs are not kept apart
    ceiling_m: float | None = None  # as the scenario gives it
    wind: Wind = CALM  # the forecast
    # Only planners read these three.
    tightness: float | None = None  # how full the paper's routes are on average
    ap_limit: int | None = None  # the most APs that a planner may reactivate
    selection_model: str = "ucflp"  # of phase I
    # `separation.time_s`: UAVs stay apart though each is up to this late.
    late_s: float = field(default=0.0, kw_only=True)

    @cached_property
    def has_margin(self) -> bool:
        return any(uav.aircraft.margin for uav in self.uavs)

    @cached_property
    def stopping_points(self) -> tuple[Point, ...]:
        return (*self.aps.points, *self.depots.points)

    @cached_property
    def has_autopilots(self) -> bool:
        return any(uav.aircraft.autopilot for uav in self.uavs)

    def __repr__(self) -> str:
        return (
            f"World({self.name!r}: {len(self.devices)} devices, {len(self.aps)} APs, {len(self.uavs)} UAVs)"
        )
