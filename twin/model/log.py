"""The event log: one flat record for everything that happens, in time order."""

from enum import StrEnum
from typing import NamedTuple

from twin.model.reasons import Detail, Reason
from twin.model.world import Wind, World


class Kind(StrEnum):
    # A UAV's records, which alone have a `charge`.
    # From one to its next, position, height and charge change linearly; a swap is a step.
    START = "start"  # where it is when the run begins
    TAKEOFF = "takeoff"  # begins to climb
    CLIMBED = "climbed"
    WAYPOINT = "waypoint"  # a turn, a change of slope or speed, a leg cut short, or a wait for the wind
    HOLD = "hold"  # waits, on the ground or in the air, for other traffic or for its time to take off
    RESUME = "resume"  # ends a hold, unless another record does
    ARRIVE = "arrive"  # over an AP; the service begins
    SERVICED = "serviced"
    TURN_BACK = "turn_back"  # `ap` is the stop that the battery or the wind did not allow
    SKIP = "skip"  # `ap`, or else `depot`, is beyond even a full battery
    GROUNDED = "grounded"  # the wind keeps it from its sorties
    DESCEND = "descend"  # over a depot
    LAND = "land"
    WAIT = "wait"  # `detail` is "battery" or "pad"
    SWAP_START = "swap_start"
    SWAP_END = "swap_end"
    STRANDED = "stranded"  # its charge does not allow its next stop, and no battery will come
    LOST = "lost"
    PAUSE = "pause"  # where it is when the run is stopped

    # The dispatcher's records.
    WIND = "wind"  # differs from the forecast, or changes
    REPLAN = "replan"  # `detail` is the surprise

    # The network's records.
    AP_ON = "ap_on"  # `uav` is empty for a functional AP
    UPLINK = "uplink"  # with backhaul, an AP begins to serve; `detail` is the neighbour that joins it
    AP_DEAD = "ap_dead"  # a service has failed
    CONNECT = "connect"  # a device comes online; `distance_m` is its link
    HANDOVER = "handover"  # an online device moves to another AP
    UNSERVED = "unserved"  # at the end, a device is still offline; `detail` is the reason


class Event(NamedTuple):
    time_s: float
    kind: Kind
    device: str = ""
    ap: str = ""
    weight: float | None = None  # the device's
    distance_m: float | None = None  # flown since this UAV's previous record, or a link's length
    uav: str = ""
    sortie: int | None = None  # counted from 1 for each UAV; it stays the same over a turn-back
    depot: str = ""
    x_m: float | None = None
    y_m: float | None = None
    energy_wh: float | None = None  # drawn since this UAV's previous record
    charge: float | None = None  # 1 is full
    detail: str = ""
    z_m: float | None = None  # the UAV's height: above the sea with terrain, and otherwise above the ground

    @property
    def reason(self) -> Reason | None:
        """What code goes by, where `detail` is a sentence."""
        return self.detail.reason if isinstance(self.detail, Detail) else None


def ap_row(world: World, time_s: float, kind: Kind, ap: int, uav: str = "", detail: str = "") -> Event:
    x_m, y_m = world.aps.points[ap]
    return Event(time_s, kind, "", world.aps.ids[ap], None, None, uav, None, "", x_m, y_m, None, None, detail)


def wind_row(time_s: float, wind: Wind) -> Event:
    return Event(time_s, Kind.WIND, detail=Reason.WIND.told(wind=wind))
