"""One flight as a MAVLink mission, in QGroundControl's .plan format and as a .waypoints list."""

import json
from typing import Any, NamedTuple

import shapely

from twin.export.flights import Flight, lon_lat_of, positions_m
from twin.model.geo import LocalFrame
from twin.sim.log import Kind
from twin.sim.messages import WAITS_IN_THE_AIR

WAYPOINT, LAND, TAKE_OFF, CHANGE_SPEED = 16, 21, 22, 178
ABOVE_SEA, NO_POSITION, ABOVE_HOME = 0, 2, 3  # frames
_FIRMWARE = {"px4": 12, "ardupilot": 3}
_QUADROTOR = 2


class Item(NamedTuple):
    command: int
    frame: int
    # Four for the command, then lat, lon and altitude. None leaves the yaw free.
    params: tuple[float | None, ...]


class Mission(NamedTuple):
    home: tuple[float, float, float]  # lat, lon, and 0 for the unknown height above the sea
    speed_m_s: float
    items: list[Item]


def mission_of(flight: Flight, frame: LocalFrame, speed_m_s: float, altitude_m: float) -> Mission:
    """The way home is spelt out, since "return to launch" would fly straight over the zones."""
    spots = [(lat, lon) for lon, lat in lon_lat_of(frame, positions_m(flight))]
    items = [
        Item(TAKE_OFF, ABOVE_HOME, (0, 0, 0, None, *spots[0], altitude_m)),
        Item(CHANGE_SPEED, NO_POSITION, (1, speed_m_s, -1, 0, 0, 0, 0)),
    ]
    for record, following, spot in zip(flight, flight[1:], spots, strict=False):
        if record.kind in (Kind.WAYPOINT, Kind.ARRIVE, Kind.DESCEND):
            holds = record.kind is Kind.ARRIVE or record.detail == WAITS_IN_THE_AIR
            hold_s = round(following.time_s - record.time_s, 6) if holds else 0
            items.append(Item(WAYPOINT, ABOVE_HOME, (hold_s, 0, 0, None, *spot, altitude_m)))
    items.append(Item(LAND, ABOVE_HOME, (0, 0, 0, None, *spots[-1], 0)))
    return Mission((*spots[0], 0), speed_m_s, items)


def plan_text(mission: Mission, fences: list[dict[str, Any]], autopilot: str) -> str:
    items = [
        {"type": "SimpleItem", "autoContinue": True, "doJumpId": number, **item._asdict()}
        for number, item in enumerate(mission.items, 1)
    ]
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "recovery-twin",
        "mission": {
            "version": 2,
            "firmwareType": _FIRMWARE[autopilot],
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": mission.speed_m_s,
            "hoverSpeed": mission.speed_m_s,
            "globalPlanAltitudeMode": 1,
            "plannedHomePosition": mission.home,
            "items": items,
        },
        "geoFence": {"version": 2, "circles": [], "polygons": fences},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, allow_nan=False) + "\n"


def waypoints_text(mission: Mission) -> str:
    home = Item(WAYPOINT, ABOVE_SEA, (0, 0, 0, 0, *mission.home))
    lines = ["QGC WPL 110"]
    for index, item in enumerate([home, *mission.items]):
        params = [f"{param or 0:.9f}".rstrip("0").rstrip(".") for param in item.params]
        lines.append("\t".join(map(str, [index, int(index == 0), item.frame, item.command, *params, 1])))
    return "\n".join(lines) + "\n"


def fences_of(zones: tuple[shapely.Geometry, ...], frame: LocalFrame) -> list[dict[str, Any]]:
    """Exclusion fences: clockwise, latitude first, and not closed."""
    fences = []
    for piece in _without_holes(zones):
        ring_m = shapely.get_coordinates(shapely.orient_polygons(piece, exterior_cw=True))[:-1]
        corners = [[lat, lon] for lon, lat in lon_lat_of(frame, ring_m)]
        fences.append({"version": 1, "inclusion": False, "polygon": corners})
    return fences


def _without_holes(zones: tuple[shapely.Geometry, ...]) -> list[shapely.Polygon]:
    """A fence has no holes, so a zone is cut in two through each of its own."""
    whole, pending = [], list(shapely.get_parts(zones))[::-1]
    while pending:
        if not (zone := pending.pop()).interiors:
            whole.append(zone)
            continue
        west, south, east, north = zone.bounds
        cut_m = shapely.Polygon(zone.interiors[len(zone.interiors) // 2]).centroid.x
        halves = shapely.intersection(zone, shapely.box([west, cut_m], south, [cut_m, east], north))
        pending += [part for part in shapely.get_parts(halves) if part.area]
    return whole
