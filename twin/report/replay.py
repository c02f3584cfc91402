"""The event log turned into arrays to draw from: where each UAV was, and when each place came on."""

from typing import NamedTuple

import numpy as np

from twin.model.log import Event, Kind
from twin.model.timeline import Timeline
from twin.model.world import Places, Point, Wind, World

_MOST_LINKS = 5_000


class Track(NamedTuple):
    """One UAV's records. Position and charge are linear between them."""

    uav: str
    time_s: np.ndarray
    xy_m: np.ndarray  # (n, 2)
    charge: np.ndarray
    lost_s: float  # infinite where never

    @property
    def moves(self) -> bool:
        return bool(np.ptp(self.xy_m, axis=0).any())

    def charge_at(self, time_s: float) -> float:
        """A lost UAV has none."""
        return float(np.interp(time_s, self.time_s, self.charge)) if time_s < self.lost_s else 0.0

    def path_until(self, time_s: float) -> np.ndarray:
        """The way flown so far; its last point is where the UAV is."""
        here = [np.interp(time_s, self.time_s, axis) for axis in self.xy_m.T]
        return np.vstack([self.xy_m[self.time_s <= time_s], here])


class Replay(NamedTuple):
    tracks: list[Track]  # in the order of the fleet
    ap_on_s: np.ndarray  # infinite where never
    ap_serves_s: np.ndarray  # the same; with backhaul, it may be later
    ap_dead_s: np.ndarray  # when it was found dead; the same
    device_on_s: np.ndarray  # the same
    device_ap: np.ndarray  # the AP that each device ends on, or -1
    links: np.ndarray  # (n, 2), between APs; of very many, only those by which an AP was joined
    turn_backs_m: np.ndarray  # (n, 2)
    winds: list[tuple[float, Wind]]  # each from its time on; the first is the forecast
    end_s: float

    def wind_at(self, time_s: float) -> Wind:
        return next(wind for from_s, wind in reversed(self.winds) if from_s <= time_s)

    def losses_m(self, until_s: float = np.inf) -> np.ndarray:
        """Where UAVs have been lost."""
        lost = [track for track in self.tracks if track.lost_s <= min(until_s, self.end_s)]
        return np.array([track.xy_m[-1] for track in lost]).reshape(-1, 2)


def replay_of(world: World, timeline: Timeline) -> Replay:
    aps, devices = world.aps, world.devices

    def times_s(kind: Kind, places: Places, name: str) -> np.ndarray:
        first_s = np.full(len(places), np.inf)
        for row in reversed(timeline[kind]):
            first_s[places.index[getattr(row, name)]] = row.time_s
        return first_s

    device_ap = np.full(len(devices), -1)
    for row in timeline[Kind.CONNECT] + timeline[Kind.HANDOVER]:
        device_ap[devices.index[row.device]] = aps.index[row.ap]
    uplinks = [(aps.index[row.ap], aps.index[row.detail or row.ap]) for row in timeline[Kind.UPLINK]]
    links = world.backhaul.links if world.backhaul and len(world.backhaul.links) <= _MOST_LINKS else uplinks
    return Replay(
        tracks=[
            _track(uav.id, world.depots.points[uav.depot], timeline.by_uav[uav.id]) for uav in world.uavs
        ],
        ap_on_s=times_s(Kind.AP_ON, aps, "ap"),
        ap_serves_s=times_s(Kind.UPLINK if world.backhaul else Kind.AP_ON, aps, "ap"),
        ap_dead_s=times_s(Kind.AP_DEAD, aps, "ap"),
        links=np.array(links, int).reshape(-1, 2),
        device_on_s=times_s(Kind.CONNECT, devices, "device"),
        device_ap=device_ap,
        turn_backs_m=np.array([(row.x_m, row.y_m) for row in timeline[Kind.TURN_BACK]], float).reshape(-1, 2),
        winds=[(0.0, world.wind), *timeline.winds],
        end_s=timeline.events[-1].time_s if timeline.events else 0.0,
    )


def _track(uav: str, home_m: Point, records: list[Event]) -> Track:
    # Before a typed state, nothing is known of it.
    rows: list[tuple[float | None, ...]] = [(0.0, each.x_m, each.y_m, each.charge) for each in records[:1]]
    rows = rows or [(0.0, *home_m, 1.0)]
    for record in records:
        if record.kind is Kind.SWAP_END:  # the old battery's charge holds until this instant
            rows.append((record.time_s, *rows[-1][1:]))
        rows.append((record.time_s, record.x_m, record.y_m, record.charge))
    table = np.array(rows, dtype=float)
    lost_s = next((record.time_s for record in records if record.kind is Kind.LOST), np.inf)
    return Track(uav, table[:, 0], table[:, 1:3], table[:, 3], lost_s)
