"""DJI's archives, element by element against its WPML reference and its own sample."""

import json
import re
import zipfile
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

from planning.support.errors import InputError
from tests.twin.export.follower import kmz_document, route_of
from tests.twin.globe import GEOD, NEW_YORK, WALL, hazards, on_the_globe, ring_at, saved
from tests.twin.worlds import plan, world_of

KML, WPML = "{http://www.opengis.net/kml/2.2}", "{http://www.dji.com/wpmz/1.0.2}"
MEMBERS = TEMPLATE, WAYLINES = "template.kml", "waylines.wpml"
STOP = "toPointAndStopWithDiscontinuityCurvature"
HEADING = {"waypointHeadingMode": "followWayline", "waypointHeadingPathMode": "followBadArc"}
CONFIG = {
    "flyToWaylineMode": "safely",
    "finishAction": "autoLand",
    "exitOnRCLost": "goContinue",
    "executeRCLostAction": "goBack",
    "takeOffSecurityHeight": 50,
    "globalTransitionalSpeed": 12,
    "globalRTHHeight": 50,
    "droneInfo": {"droneEnumValue": 89, "droneSubEnumValue": 0},
    "payloadInfo": {"payloadEnumValue": 65534, "payloadSubEnumValue": 0, "payloadPositionIndex": 0},
}


def scenario_of(uav=None, **keys):
    """AP a lies 3 km east of the depot, and b 4 km north of a."""
    fleet = [{"id": "uav", "airframe": "m350", "speed_m_s": 12, "altitude_m": 50} | (uav or {})]
    return on_the_globe(NEW_YORK, export={"autopilot": "dji"}, **keys) | {"fleet": fleet}


def exported(out, scenario, stops="a"):
    outcome, folder = saved(world_of(scenario), plan(stops), out)
    return outcome, folder / "uav-1-sortie-1.kmz"


def name_of(element):
    return element.tag.partition("}")[2]


def content_of(element):
    """As nested dicts of numbers and words, without the placemarks and their positions."""
    if not len(element):
        return element.text if element.text[0].isalpha() else float(element.text)
    children = [child for child in element if name_of(child) not in ("Placemark", "Point")]
    assert len({child.tag for child in children}) == len(children), "an element is repeated"
    return {name_of(child): content_of(child) for child in children}


def marks_in(path, member):
    return [content_of(mark) for mark in kmz_document(path, member).iter(f"{KML}Placemark")]


def spots_in(path, member):
    texts = [each.text for each in kmz_document(path, member).iter(f"{KML}coordinates")]
    return np.array([text.split(",") for text in texts], float)


def expected_marks(own):
    """Over the depot, over AP a for 60 s, and over the depot again."""
    turn = {"waypointTurnMode": STOP, "waypointTurnDampingDist": 0}
    hover = {"actionId": 0, "actionActuatorFunc": "hover", "actionActuatorFuncParam": {"hoverTime": 60}}
    group = {"actionGroupId": 1, "actionGroupStartIndex": 1, "actionGroupEndIndex": 1}
    group |= {"actionGroupMode": "sequence", "actionTrigger": {"actionTriggerType": "reachPoint"}}
    mark = own | {"waypointSpeed": 12, "waypointTurnParam": turn, "useStraightLine": 1}
    return [
        mark | {"index": 0},
        mark | {"index": 1, "actionGroup": group | {"action": hover}},
        mark | {"index": 2},
    ]


@pytest.fixture(scope="module")
def kmz(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("dji"), scenario_of())[1]


def test_the_archive_and_its_namespaces(kmz):
    assert [path.name for path in kmz.parent.glob("uav*")] == [kmz.name]
    with zipfile.ZipFile(kmz) as archive:
        assert archive.namelist() == [f"wpmz/{member}" for member in MEMBERS]
        texts = [archive.read(name) for name in archive.namelist()]
    for text in texts:
        assert text.startswith(b'<?xml version="1.0" encoding="UTF-8"?>')
        assert b"<wpml:missionConfig>" in text
        root = ElementTree.fromstring(text)
        assert [name_of(each) for each in (root, *root, *root[0][-2:])] == [
            "kml",
            "Document",
            "missionConfig",
            "Folder",
        ]
        others = {each.tag for each in root.iter() if not each.tag.startswith(WPML)}
        assert others == {
            KML + name for name in ("kml", "Document", "Folder", "Placemark", "Point", "coordinates")
        }


def test_the_waylines(kmz):
    folder = {
        "templateId": 0,
        "waylineId": 0,
        "executeHeightMode": "relativeToStartPoint",
        "autoFlightSpeed": 12,
    }
    assert content_of(kmz_document(kmz, WAYLINES)) == {"missionConfig": CONFIG, "Folder": folder}
    assert marks_in(kmz, WAYLINES) == expected_marks({"executeHeight": 50, "waypointHeadingParam": HEADING})
    spots = np.array(ring_at(NEW_YORK, [(0, 0), (3000, 0), (0, 0)]))
    assert spots_in(kmz, WAYLINES) == pytest.approx(spots, abs=1e-8)


def test_the_template(kmz):
    folder = {
        "templateType": "waypoint",
        "templateId": 0,
        "waylineCoordinateSysParam": {"coordinateMode": "WGS84", "heightMode": "relativeToStartPoint"},
        "autoFlightSpeed": 12,
        "globalHeight": 50,
        "gimbalPitchMode": "manual",
        "globalWaypointHeadingParam": HEADING,
        "globalWaypointTurnMode": STOP,
        "globalUseStraightLine": 1,
    }
    revision = json.loads((kmz.parents[1] / "result.json").read_text())["plans"][0]["revision"]
    author = f"recovery-twin, revision {revision}"
    assert content_of(kmz_document(kmz, TEMPLATE)) == {
        "author": author,
        "missionConfig": CONFIG,
        "Folder": folder,
    }
    own = {"useGlobalHeight": 0, "useGlobalSpeed": 0, "useGlobalHeadingParam": 1, "useGlobalTurnParam": 0}
    assert marks_in(kmz, TEMPLATE) == expected_marks(own | {"height": 50})


def paths_under(element, above=""):
    paths = {f"{above}/{name_of(child)}" for child in element}
    return paths.union(*(paths_under(child, f"{above}/{name_of(child)}") for child in element))


# Not in DJI's sample, but in its reference. The sample's template has one speed and one kind of turn.
ONLY_OURS = {"author", "globalRTHHeight", "waypointHeadingPathMode", "hoverTime"}
OWN_TURNS = {"waypointSpeed", "waypointTurnParam", "waypointTurnMode", "waypointTurnDampingDist"}
# Optional, or for headings that the twin does not use.
ONLY_THEIRS = {"createTime", "updateTime", "distance", "duration", "positioningType", "caliFlightEnable"}
ONLY_THEIRS |= {"waypointHeadingAngle", "waypointHeadingAngleEnable"}
ONLY_THEIRS |= {"ellipsoidHeight"}  # which DJI's sample fills with the height above the take-off point
ONLY_THEIRS |= {"waypointPoiPoint", "waypointHeadingPoiIndex"}


@pytest.mark.parametrize(("member", "only_ours"), [(WAYLINES, ONLY_OURS), (TEMPLATE, ONLY_OURS | OWN_TURNS)])
def test_each_element_lies_where_it_does_in_djis_sample(data, kmz, member, only_ours):
    ours, theirs = (
        paths_under(kmz_document(path, member)) for path in (kmz, data / "missions/dji_sample.kmz")
    )
    assert {path.rpartition("/")[2] for path in ours - theirs} <= only_ours
    of_its_camera = "actionActuatorFuncParam/|actionTriggerParam|payloadParam"
    missing = {path for path in theirs - ours if not re.search(of_its_camera, path)}
    assert {path.rpartition("/")[2] for path in missing} <= ONLY_THEIRS


def test_a_mavic_is_named_as_in_djis_sample(data, tmp_path):
    _, path = exported(tmp_path, scenario_of({"airframe": "mavic3e"}))
    ours, theirs = (
        content_of(kmz_document(each, WAYLINES).find("{*}missionConfig"))
        for each in (path, data / "missions/dji_sample.kmz")
    )
    assert (ours["droneInfo"], ours["payloadInfo"]) == (theirs["droneInfo"], theirs["payloadInfo"])


@pytest.mark.parametrize(
    ("uav", "drone", "variant", "payload"),
    [
        ({"airframe": "m30"}, 67, 0, 52),
        ({"airframe": "m30t"}, 67, 1, 53),
        ({"airframe": "mavic3e"}, 77, 0, 66),
        ({"airframe": "mavic3t"}, 77, 1, 67),
        ({"airframe": "m4e"}, 99, 0, 88),
        ({"airframe": "m4t"}, 99, 1, 89),
        ({"airframe": "m400"}, 103, 0, 65534),
        ({"airframe": "m100", "dji_type": "M3TD", "battery_wh": 300}, 91, 1, 81),
    ],
)
def test_each_airframe_has_its_numbers(tmp_path, uav, drone, variant, payload):
    _, path = exported(tmp_path, scenario_of(uav))
    config = content_of(kmz_document(path, WAYLINES))["missionConfig"]
    assert config["droneInfo"] == {"droneEnumValue": drone, "droneSubEnumValue": variant}
    assert config["payloadInfo"]["payloadEnumValue"] == payload


def test_round_a_zone_it_passes_the_turns_and_both_files_agree(tmp_path):
    keys = {"no_fly": [{"polygon": ring_at(NEW_YORK, WALL), "name": "Wall"}], "clearance_m": 100}
    outcome, path = exported(tmp_path, scenario_of(wind={"speed_m_s": 3, "from_deg": 60}, **keys), "ab")
    marks, spots = marks_in(path, WAYLINES), spots_in(path, WAYLINES)
    assert [mark["index"] for mark in marks] == list(range(len(marks)))
    modes, damping_m = zip(*(mark["waypointTurnParam"].values() for mark in marks), strict=True)
    assert len(modes) > 5
    assert modes == (STOP, *["coordinateTurn"] * (len(modes) - 4), STOP, STOP, STOP)
    assert [each > 0 for each in damping_m] == [mode != STOP for mode in modes]
    assert (np.array(GEOD.line_lengths(*spots.T)) > [a + b for a, b in pairwise(damping_m)]).all()
    assert len({mark["actionGroup"]["actionGroupId"] for mark in marks if "actionGroup" in mark}) == 2

    assert (spots_in(path, TEMPLATE) == spots).all()
    for mark, drafted in zip(marks, marks_in(path, TEMPLATE), strict=True):
        assert drafted["height"] == mark["executeHeight"]
        for name in ("index", "waypointSpeed", "waypointTurnParam", "actionGroup"):
            assert drafted.get(name) == mark.get(name)
    (text,) = hazards(outcome, "fence")
    assert "hold no fences" in text and "Wall" in text


def test_a_service_of_no_time_has_no_hover(tmp_path):
    scenario = scenario_of()
    scenario["aps"][0]["service_s"] = 0
    marks = marks_in(exported(tmp_path, scenario)[1], WAYLINES)
    assert ["actionGroup" in mark for mark in marks] == [False] * 3


def test_an_ap_at_the_depot_still_gives_two_points(tmp_path):
    scenario = scenario_of()
    for place in (scenario["aps"][0], scenario["devices"][0]):
        place["lon"], place["lat"] = NEW_YORK
    points = route_of(exported(tmp_path, scenario)[1]).points
    assert [(point.lon, point.lat, point.hold_s) for point in points] == [(*NEW_YORK, 60), (*NEW_YORK, 0)]


@pytest.mark.parametrize("limit_m_s", [None, 15])
def test_a_leg_over_15_m_s_is_a_hazard_that_names_the_remedy(tmp_path, limit_m_s):
    scenario = scenario_of({"max_ground_speed_m_s": limit_m_s}, wind={"speed_m_s": 6, "from_deg": 90})
    outcome, path = exported(tmp_path, scenario)
    speeds_m_s = [mark["waypointSpeed"] for mark in marks_in(path, WAYLINES)]
    assert speeds_m_s == pytest.approx([12 - 6, 15, 15], abs=1e-3)  # each for the leg that leaves its point
    told = hazards(outcome, "speed")
    assert ["18.0 m/s" in text and "`max_ground_speed_m_s: 15`" in text for text in told] == [True] * (
        not limit_m_s
    )


def test_a_leg_under_1_m_s_is_a_hazard(tmp_path):
    scenario = scenario_of({"speed_m_s": 7, "battery_wh": 5000}, wind={"speed_m_s": 6.5, "from_deg": 90})
    outcome, path = exported(tmp_path, scenario)
    assert marks_in(path, WAYLINES)[0]["waypointSpeed"] == 1
    (text,) = hazards(outcome, "speed")
    assert "under 1 m/s" in text


@pytest.mark.parametrize(
    "scenario", [scenario_of({"airframe": "m100"}), on_the_globe(NEW_YORK, export={"autopilot": "dji"})]
)
def test_another_airframe_is_bad_input(scenario):
    with pytest.raises(InputError, match=r"export\.autopilot.*uav-1.*dji_type.*m350.*px4 or ardupilot"):
        world_of(scenario)
