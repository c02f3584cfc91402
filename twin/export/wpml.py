"""A mission in DJI's WPML: an archive with a template to edit and the wayline that the aircraft flies."""

import io
import math
import zipfile
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from twin.export.geojson import DECIMALS
from twin.missions.autopilots import AUTOPILOTS
from twin.missions.mission import Mission
from twin.missions.waypoints import Waypoint
from twin.model.geo import LocalFrame
from twin.physics.presets import DJI_TYPES

Elements = list[tuple[str, Any]]  # each with a number, a text or more elements

_NAMESPACES = {"xmlns": "http://www.opengis.net/kml/2.2", "xmlns:wpml": "http://www.dji.com/wpmz/1.0.2"}
_OF_KML = {"Document", "Folder", "Placemark", "Point", "coordinates"}
_STOP, _PASS = "toPointAndStopWithDiscontinuityCurvature", "coordinateTurn"
# How far before a waypoint the aircraft begins to turn, where it does not stop.
_LEAST_DAMPING_M, _MOST_DAMPING_M = 0.2, 2.0
_HEADING: Elements = [("waypointHeadingMode", "followWayline"), ("waypointHeadingPathMode", "followBadArc")]
_HEIGHTS = "relativeToStartPoint"


class _Point(NamedTuple):
    lon_lat: str
    height_m: float
    speed_m_s: float  # on the leg that leaves it
    hold_s: float
    damping_m: float  # 0 where the aircraft stops


def kmz_bytes(mission: Mission, frame: LocalFrame, revision: str) -> bytes:
    """A mission's archive. The same mission gives the same bytes."""
    points = list(_points(mission, frame))
    config = "missionConfig", _config(mission, points)
    author = "author", f"recovery-twin, revision {revision}"
    documents: dict[str, Elements] = {
        "template.kml": [author, config, ("Folder", _template(points))],
        "waylines.wpml": [config, ("Folder", _wayline(points))],
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, document in documents.items():
            root = ElementTree.Element("kml", _NAMESPACES)
            _add(root, [("Document", document)])
            ElementTree.indent(root)
            text = '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
            archive.writestr(zipfile.ZipInfo(f"wpmz/{name}"), text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _points(mission: Mission, frame: LocalFrame) -> Iterator[_Point]:
    points, dji = mission.waypoints, AUTOPILOTS["dji"]
    if len(points) == 1:  # an AP at the depot. A route needs two points, so one lies on the way down.
        points = [*points, Waypoint(points[0].xy_m, points[0].height_m / 2, 0.0, is_stop=True)]
    spots = frame.to_lon_lat(np.array([point.xy_m for point in points])).tolist()
    legs_m = [0.0, *(math.dist(a.xy_m, b.xy_m) for a, b in pairwise(points)), 0.0]
    for at, (point, (lon, lat)) in enumerate(zip(points, spots, strict=True)):
        speed_m_s = points[min(at + 1, len(points) - 1)].speed_m_s or mission.flight.uav.aircraft.speed_m_s
        damping_m = 0.0 if point.is_stop else min(_MOST_DAMPING_M, 0.45 * min(legs_m[at : at + 2]))
        yield _Point(
            f"{lon:.{DECIMALS}f},{lat:.{DECIMALS}f}",
            point.height_m,
            min(max(speed_m_s, dji.slowest_m_s), dji.fastest_m_s),  # a hazard tells of it
            round(point.hold_s, 5),
            damping_m if damping_m >= _LEAST_DAMPING_M else 0.0,
        )


def _config(mission: Mission, points: list[_Point]) -> Elements:
    """The settings of both files. With the link lost it flies on, as a straight way home may cross zones."""
    drone, variant, payload = DJI_TYPES[mission.flight.uav.aircraft.preset]
    camera = [("payloadEnumValue", payload), ("payloadSubEnumValue", 0), ("payloadPositionIndex", 0)]
    return [
        ("flyToWaylineMode", "safely" if mission.flight.takes_off else "pointToPoint"),
        ("finishAction", "autoLand"),
        ("exitOnRCLost", "goContinue"),
        ("executeRCLostAction", "goBack"),
        ("takeOffSecurityHeight", min(max(points[0].height_m, 1.2), 1500)),
        ("globalTransitionalSpeed", points[0].speed_m_s),
        ("globalRTHHeight", mission.return_height_m),
        ("droneInfo", [("droneEnumValue", drone), ("droneSubEnumValue", variant)]),
        ("payloadInfo", camera),
    ]


def _template(points: list[_Point]) -> Elements:
    """It has no `ellipsoidHeight`, as the take-off point's height above the ellipsoid is not known."""

    def own(point: _Point) -> Elements:
        return [
            ("useGlobalHeight", 0),
            ("height", point.height_m),
            ("useGlobalSpeed", 0),
            ("useGlobalHeadingParam", 1),
            ("useGlobalTurnParam", 0),
        ]

    return [
        ("templateType", "waypoint"),
        ("templateId", 0),
        ("waylineCoordinateSysParam", [("coordinateMode", "WGS84"), ("heightMode", _HEIGHTS)]),
        ("autoFlightSpeed", points[0].speed_m_s),
        ("globalHeight", points[0].height_m),
        ("gimbalPitchMode", "manual"),
        ("globalWaypointHeadingParam", _HEADING),
        ("globalWaypointTurnMode", _STOP),
        ("globalUseStraightLine", 1),
        *(_placemark(index, point, own(point)) for index, point in enumerate(points)),
    ]


def _wayline(points: list[_Point]) -> Elements:
    return [
        ("templateId", 0),
        ("executeHeightMode", _HEIGHTS),
        ("waylineId", 0),
        ("autoFlightSpeed", points[0].speed_m_s),
        *(
            _placemark(index, point, [("executeHeight", point.height_m), ("waypointHeadingParam", _HEADING)])
            for index, point in enumerate(points)
        ),
    ]


def _placemark(index: int, point: _Point, own: Elements) -> tuple[str, Elements]:
    turn = [
        ("waypointTurnMode", _PASS if point.damping_m else _STOP),
        ("waypointTurnDampingDist", point.damping_m),
    ]
    hover = [
        ("actionId", 0),
        ("actionActuatorFunc", "hover"),
        ("actionActuatorFuncParam", [("hoverTime", point.hold_s)]),
    ]
    group = [
        ("actionGroupId", index),
        ("actionGroupStartIndex", index),
        ("actionGroupEndIndex", index),
        ("actionGroupMode", "sequence"),
        ("actionTrigger", [("actionTriggerType", "reachPoint")]),
        ("action", hover),
    ]
    return "Placemark", [
        ("Point", [("coordinates", point.lon_lat)]),
        ("index", index),
        *own,
        ("waypointSpeed", point.speed_m_s),
        ("waypointTurnParam", turn),
        ("useStraightLine", 1),
        *([("actionGroup", group)] if point.hold_s > 0 else []),
    ]


def _add(parent: ElementTree.Element, elements: Elements) -> None:
    for name, content in elements:
        element = ElementTree.SubElement(parent, name if name in _OF_KML else f"wpml:{name}")
        if isinstance(content, list):
            _add(element, content)
        else:
            element.text = content if isinstance(content, str) else f"{content:z.5f}".rstrip("0").rstrip(".")
