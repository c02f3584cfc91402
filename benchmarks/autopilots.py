"""The twin's times with `autopilot`, against flights that were recorded in the autopilots' own simulators."""

import json
import math
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pymavlink import mavutil

import twin
from benchmarks.tables import print_table
from planning.support.command import new_parser, run_command

_HOME_M, _DOWN_M = 2.0, 0.15  # in height: near the ground, and on it
_WAYPOINT, _ARDUPILOT = 16, 3
_SAME_DEG = 1e-6
_SHARE, _LEAST_S = 0.02, 4.0


class Recording(NamedTuple):
    """Its times count from the start of the mission."""

    folder: Path
    uav: str
    autopilot: str
    times_s: list[float]  # the end of each service, and then the landing


def main() -> int:
    parser = new_parser("benchmarks.autopilots", __doc__, "DIR")
    parser.add_argument("folder", type=Path, metavar="DIR", help="with a folder for each recording")
    rows, errors_s, near = [], {}, {}
    for log in sorted(parser.parse_args().folder.glob("*/flight.tlog")):
        if not (recording := recording_in(log.parent)):
            print(f"Left out: {log.parent.name}, which is no whole flight with its parameters.")
            continue
        flown_s = np.array(recording.times_s)
        without_s, with_s = (twin_times_s(recording, each) - flown_s for each in (None, recording.autopilot))
        within = f"{is_near(with_s, flown_s).sum()} of {len(flown_s)}"
        worst_s = max(with_s[:-1], key=abs)
        errors_s.setdefault(recording.autopilot, []).append(with_s)
        near.setdefault(recording.autopilot, []).append(is_near(with_s, flown_s))
        errors = (f"{each:+.1f} s" for each in (without_s[-1], with_s[-1], worst_s))
        rows.append([log.parent.name, f"{flown_s[-1]:,.0f} s", *errors, within])
    columns = "Landing without `autopilot`", "With", "Worst end of a service", "Within 2% or 4 s"
    print_table(["Flight", "Landed after", *columns], rows)
    print_table(
        ["Autopilot", "Flights", "Times within 2% or 4 s", "Mean error", "Worst"],
        [_summary(name, errors_s[name], near[name]) for name in errors_s],
    )
    return 0


def _summary(autopilot: str, errors_s: list[np.ndarray], near: list[np.ndarray]) -> list[object]:
    off_s, are_near = np.abs(np.concatenate(errors_s)), np.concatenate(near)
    within = f"{are_near.sum()} of {len(are_near)}"
    return [autopilot, len(errors_s), within, f"{off_s.mean():.1f} s", f"{off_s.max():.1f} s"]


def is_near(error_s: np.ndarray, flown_s: np.ndarray) -> np.ndarray:
    return np.abs(error_s) <= np.maximum(_SHARE * flown_s, _LEAST_S)


def twin_times_s(recording: Recording, autopilot: str | None) -> np.ndarray:
    world = twin.load(recording.folder / "scenario.yaml", {"fleet.0.autopilot": autopilot})
    events = twin.simulate(world, twin.load_plan(recording.folder / "plan.json", world)).events
    rows = [row for row in events if row.uav == recording.uav and row.sortie == 1]
    start_s = next(row.time_s for row in rows if row.kind == "takeoff")
    return np.array([row.time_s - start_s for row in rows if row.kind in ("serviced", "land")])


def recording_in(folder: Path) -> Recording | None:
    """A service ends when the autopilot goes on to a later item, and a flight at the touch of the ground."""
    (path,) = folder.glob("*-sortie-1.plan")
    uav, mission = path.name.removesuffix("-sortie-1.plan"), json.loads(path.read_text())["mission"]
    is_ardupilot = mission["firmwareType"] == _ARDUPILOT
    stops = _items_over_aps(folder, uav, mission["items"])
    times_s, log = [], mavutil.mavlink_connection(str(folder / "flight.tlog"))
    start_s = json.loads((folder / "run.json").read_text())["start_boot_s"]
    track = [(0.0, 0.0)]  # times and heights
    while message := log.recv_match(type=["GLOBAL_POSITION_INT", "MISSION_CURRENT"]):
        if message.get_type() == "GLOBAL_POSITION_INT":
            track.append((message.time_boot_ms / 1000 - start_s, message.relative_alt / 1000))
        elif track[-1][0] > 0 and message.seq <= len(mission["items"]):
            item = message.seq - 1 if is_ardupilot else message.seq  # ArduPilot's first is its home
            times_s += [track[-1][0] for stop in stops[len(times_s) :] if item > stop]
    log.close()
    if len(times_s) < len(stops) or abs(track[-1][1]) > _HOME_M or "noparams" in folder.name:
        return None
    last_up = max(at for at, (_, height_m) in enumerate(track) if height_m > track[-1][1] + _HOME_M)
    times_s.append(next(at_s for at_s, height_m in track[last_up:] if height_m < track[-1][1] + _DOWN_M))
    return Recording(folder, uav, "ardupilot" if is_ardupilot else "px4", times_s)


def _items_over_aps(folder: Path, uav: str, items: list[dict]) -> list[int]:
    """For each stop, the last of the waypoints there."""
    world = twin.load(folder / "scenario.yaml")
    events = twin.simulate(world, twin.load_plan(folder / "plan.json", world)).events
    assert world.frame
    places = world.frame.to_lon_lat(world.aps.xy_m)[:, ::-1]
    spots = {at: item["params"][4:6] for at, item in enumerate(items) if item["command"] == _WAYPOINT}
    return [
        max(at for at, spot in spots.items() if math.dist(spot, places[world.aps.index[stop]]) < _SAME_DEG)
        for stop in [row.ap for row in events if (row.kind, row.uav, row.sortie) == ("arrive", uav, 1)]
    ]


if __name__ == "__main__":
    sys.exit(run_command(main))
