"""A mission for MAVLink, in QGroundControl's .plan format and as lists of its waypoints and its fences."""

import json
from typing import Any, NamedTuple

import numpy as np

from twin.export.geojson import DECIMALS
from twin.missions.fences import Fences
from twin.missions.mission import Mission
from twin.model.geo import LocalFrame

WAYPOINT, LAND, TAKE_OFF, CHANGE_SPEED = 16, 21, 22, 178
_FENCE_CORNER, _FENCE_CIRCLE = 5002, 5004  # of areas to keep out of
ABOVE_SEA, NO_POSITION, ABOVE_HOME = 0, 2, 3  # frames
_OVER_THE_GROUND, _SAME_THROTTLE = 1, -1
_FIRMWARE = {"px4": 12, "ardupilot": 3}
_QUADROTOR = 2


class Item(NamedTuple):
    command: int
    frame: int
    # Four for the command, then lat, lon and altitude. None leaves the yaw free.
    params: tuple[float | None, ...]


def items_of(mission: Mission, frame: LocalFrame) -> list[Item]:
    """A mission's items, from home to the landing.

    The way back is spelt out, as "return to launch" would fly straight over zones.
    A waypoint over the depot precedes the first change of speed, which ArduCopter ignores after a take-off.
    """
    points, flight = mission.waypoints, mission.flight
    xy_m = [flight.home_m[:2], *(point.xy_m for point in points)]
    home_m, landing_m = flight.home_m[2], flight.xyz_m[-1, 2].item()
    home, *spots = frame.to_lon_lat(np.array(xy_m))[:, ::-1].round(DECIMALS).tolist()
    items = [Item(WAYPOINT, ABOVE_SEA, (0, 0, 0, 0, *home, round(home_m, 4)))]
    if flight.takes_off:
        items.append(Item(TAKE_OFF, ABOVE_HOME, (0, 0, 0, None, *home, round(points[0].height_m, 4))))
    commanded_m_s = 0.0
    for point, spot in zip(points, spots, strict=True):
        if (speed_m_s := round(point.speed_m_s, 5)) not in (0, commanded_m_s):
            params = (_OVER_THE_GROUND, speed_m_s, _SAME_THROTTLE, 0, 0, 0, 0)
            items.append(Item(CHANGE_SPEED, NO_POSITION, params))
            commanded_m_s = speed_m_s
        hold_s, height_m = round(point.hold_s, 6), round(point.height_m, 4)
        items.append(Item(WAYPOINT, ABOVE_HOME, (hold_s, 0, 0, None, *spot, height_m)))
    return [*items, Item(LAND, ABOVE_HOME, (0, 0, 0, None, *spots[-1], round(landing_m - home_m, 4)))]


def plan_text(mission: Mission, items: list[Item], revision: str) -> str:
    speed_m_s = mission.flight.uav.aircraft.speed_m_s
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "recovery-twin",
        "revision": revision,
        "mission": {
            "version": 2,
            "firmwareType": _FIRMWARE[mission.autopilot],
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": speed_m_s,
            "hoverSpeed": speed_m_s,
            "globalPlanAltitudeMode": 1,
            "plannedHomePosition": items[0].params[4:],
            "items": [
                {"type": "SimpleItem", "autoContinue": True, "doJumpId": number, **item._asdict()}
                for number, item in enumerate(items[1:], 1)
            ],
        },
        "geoFence": _geofence(mission.fences),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, allow_nan=False) + "\n"


def waypoints_text(items: list[Item], revision: str) -> str:
    """QGroundControl refuses a comment, so the revision stands in a field of the home row that none reads."""
    home = items[0]._replace(params=(0, int(revision), *items[0].params[2:]))
    return _list_text([home, *items[1:]])


def fence_text(fences: Fences, revision: str) -> str:
    """For Mission Planner and MAVProxy, which skip a comment. A list of fences has no home row."""
    items = [
        Item(_FENCE_CORNER, ABOVE_SEA, (len(polygon), 0, 0, 0, lat, lon, 0))
        for polygon in fences.polygons
        for lon, lat in polygon.tolist()
    ]
    for lon, lat, radius_m in fences.circles:
        items.append(Item(_FENCE_CIRCLE, ABOVE_SEA, (round(radius_m, 3), 0, 0, 0, lat, lon, 0)))
    return _list_text(items, f"# Revision {revision}")


def _list_text(items: list[Item], *comments: str) -> str:
    lines = ["QGC WPL 110", *comments]
    for index, item in enumerate(items):
        params = [f"{param or 0:.9f}".rstrip("0").rstrip(".") for param in item.params]
        lines.append("\t".join(map(str, [index, int(index == 0), item.frame, item.command, *params, 1])))
    return "\n".join(lines) + "\n"


def _geofence(fences: Fences) -> dict[str, Any]:
    """The fences as areas to keep out of, with the latitude first."""
    exclusion, circles = {"version": 1, "inclusion": False}, []
    for lon, lat, radius_m in fences.circles:
        centre = [round(lat, DECIMALS), round(lon, DECIMALS)]
        circles.append(exclusion | {"circle": {"center": centre, "radius": round(radius_m, 3)}})
    polygons = [exclusion | {"polygon": each[:, ::-1].round(DECIMALS).tolist()} for each in fences.polygons]
    return {"version": 2, "circles": circles, "polygons": polygons}
