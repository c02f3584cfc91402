"""The event log turned into arrays to draw from: where each UAV was, and when each place came on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.sim.log import UAV_KINDS, Event, Kind
from twin.world.model import World


class Track(NamedTuple):
    """One UAV's records. Position and charge are linear between them."""

    uav: str
    time_s: np.ndarray
    xy_m: np.ndarray  # (n, 2)
    charge: np.ndarray

    @property
    def moves(self) -> bool:
        return bool(np.ptp(self.xy_m, axis=0).any())

    def charge_at(self, time_s: float) -> float:
        return float(np.interp(time_s, self.time_s, self.charge))

    def path_until(self, time_s: float) -> np.ndarray:
        """The way flown so far; its last point is where the UAV is."""
        here = [np.interp(time_s, self.time_s, axis) for axis in self.xy_m.T]
        return np.vstack([self.xy_m[self.time_s <= time_s], here])


class Replay(NamedTuple):
    tracks: list[Track]  # in the order of the fleet
    ap_on_s: np.ndarray  # infinite where never
    device_on_s: np.ndarray  # the same
    device_ap: np.ndarray  # the AP that each device ends on, or -1
    turn_backs_m: np.ndarray  # (n, 2)
    end_s: float


def replay_of(world: World, events: Sequence[Event]) -> Replay:
    ap_on_s = np.full(len(world.aps), np.inf)
    device_on_s = np.full(len(world.devices), np.inf)
    device_ap = np.full(len(world.devices), -1)
    records: dict[str, list[Event]] = {uav.id: [] for uav in world.uavs}
    for event in events:
        if event.kind in UAV_KINDS:
            records[event.uav].append(event)
        elif event.kind is Kind.AP_ON:
            ap_on_s[world.aps.index[event.ap]] = event.time_s
        elif event.kind in (Kind.CONNECT, Kind.HANDOVER):
            device = world.devices.index[event.device]
            device_on_s[device] = min(device_on_s[device], event.time_s)
            device_ap[device] = world.aps.index.get(event.ap, -1)
    turn_backs_m = [(event.x_m, event.y_m) for event in events if event.kind is Kind.TURN_BACK]
    return Replay(
        tracks=[_track(uav.id, world.depots.points[uav.depot], records[uav.id]) for uav in world.uavs],
        ap_on_s=ap_on_s,
        device_on_s=device_on_s,
        device_ap=device_ap,
        turn_backs_m=np.array(turn_backs_m, dtype=float).reshape(-1, 2),
        end_s=events[-1].time_s if events else 0.0,
    )


def _track(uav: str, home_m: tuple[float, float], records: list[Event]) -> Track:
    rows: list[tuple[float | None, ...]] = [(0.0, *home_m, 1.0)]
    for record in records:
        if record.kind is Kind.SWAP_END:  # the old battery's charge holds until this instant
            rows.append((record.time_s, *rows[-1][1:]))
        rows.append((record.time_s, record.x_m, record.y_m, record.charge))
    table = np.array(rows, dtype=float)
    return Track(uav, table[:, 0], table[:, 1:3], table[:, 3])
