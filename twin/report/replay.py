"""The event log turned into arrays to draw from: where each UAV was, and when each place came on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.model.log import UAV_KINDS, Event, Kind
from twin.model.wind import Wind
from twin.model.world import Point, World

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


def replay_of(world: World, events: Sequence[Event]) -> Replay:
    uplinks = []
    ap_on_s, ap_serves_s, ap_dead_s = np.full((3, len(world.aps)), np.inf)
    winds = [(0.0, world.wind)]
    device_on_s = np.full(len(world.devices), np.inf)
    device_ap = np.full(len(world.devices), -1)
    records: dict[str, list[Event]] = {uav.id: [] for uav in world.uavs}
    for event in events:
        if event.kind in UAV_KINDS:
            records[event.uav].append(event)
        elif event.kind is Kind.AP_ON:
            ap_on_s[world.aps.index[event.ap]] = event.time_s
        elif event.kind is Kind.UPLINK:
            ap_serves_s[world.aps.index[event.ap]] = event.time_s
            uplinks.append([world.aps.index[name] for name in (event.ap, event.detail or event.ap)])
        elif event.kind is Kind.AP_DEAD:
            ap = world.aps.index[event.ap]
            ap_dead_s[ap] = min(ap_dead_s[ap], event.time_s)
        elif event.kind is Kind.WIND:
            speed_m_s, _, _, from_deg, _ = event.detail.split()  # as in "8 m/s from 290 degrees"
            winds.append((event.time_s, Wind(float(speed_m_s), float(from_deg))))
        elif event.kind in (Kind.CONNECT, Kind.HANDOVER):
            device = world.devices.index[event.device]
            device_on_s[device] = min(device_on_s[device], event.time_s)
            device_ap[device] = world.aps.index.get(event.ap, -1)
    turn_backs_m = [(event.x_m, event.y_m) for event in events if event.kind is Kind.TURN_BACK]
    links = world.backhaul.links if world.backhaul and len(world.backhaul.links) <= _MOST_LINKS else uplinks
    return Replay(
        tracks=[_track(uav.id, world.depots.points[uav.depot], records[uav.id]) for uav in world.uavs],
        ap_on_s=ap_on_s,
        ap_serves_s=ap_serves_s if world.backhaul else ap_on_s,
        ap_dead_s=ap_dead_s,
        links=np.array(links, int).reshape(-1, 2),
        device_on_s=device_on_s,
        device_ap=device_ap,
        turn_backs_m=np.array(turn_backs_m, dtype=float).reshape(-1, 2),
        winds=winds,
        end_s=events[-1].time_s if events else 0.0,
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
