"""Exports, read back by the ground stations' own libraries and measured on the ellipsoid."""

import json

import numpy as np
import pytest
import shapely
from pymavlink import mavwp
from pymavlink.dialects.v20 import common

import twin
from tests.conftest import ROOT
from tests.twin.export.follower import parameters_in, take_offs_s
from tests.twin.globe import (
    HOMES,
    NEW_YORK,
    WALL,
    clearance_m,
    export,
    features_in,
    length_m,
    lon_lat,
    on_the_globe,
    ring_at,
)
from tests.twin.worlds import plan, two_aps, world_of
from twin import run
from twin.inputs import load_scenario
from twin.model.plan import Plan, Sortie


def loaded(path):
    """The rows of a .waypoints file. pymavlink forgives spaces and blank lines; ground stations do not."""
    header, *lines, end = path.read_bytes().decode().split("\n")
    assert (header, end) == ("QGC WPL 110", "")
    assert all(line.count("\t") == 11 and " " not in line for line in lines)
    loader = mavwp.MAVWPLoader()
    assert loader.load(str(path)) == len(lines)
    return [loader.wp(index) for index in range(len(lines))]


def way_of(path):
    return [[row.y, row.x] for row in loaded(path) if row.command != 178]


def names_in(folder, pattern="*.waypoints"):
    return sorted(path.name for path in folder.glob(pattern))


def walled(home=NEW_YORK, uav=None, **keys):
    wall = {"polygon": ring_at(home, WALL)}
    return world_of(on_the_globe(home, uav, no_fly=[wall], clearance_m=100, **keys))


def test_a_mission_row_by_row(tmp_path):
    export(world_of(on_the_globe(NEW_YORK)), plan("ab"), tmp_path)
    rows = loaded(tmp_path / "mine/uav-1-sortie-1.waypoints")
    revision = json.loads((tmp_path / "mine/uav-1-sortie-1.plan").read_text())["revision"]
    assert [(row.current, row.frame, row.command, row.param1, row.param2, row.z) for row in rows] == [
        (1, 0, 16, 0, int(revision), 0),
        (0, 3, 22, 0, 0, 50),
        (0, 3, 16, 0, 0, 50),
        (0, 2, 178, 1, 20, 0),
        (0, 3, 16, 60, 0, 50),
        (0, 3, 16, 60, 0, 50),
        (0, 3, 16, 0, 0, 50),
        (0, 3, 21, 0, 0, 0),
    ]
    way = np.array(ring_at(NEW_YORK, [(0, 0)] * 3 + [(3000, 0), (3000, 4000)] + [(0, 0)] * 2))
    assert way_of(tmp_path / "mine/uav-1-sortie-1.waypoints") == pytest.approx(way, abs=1e-8)
    mission = json.loads((tmp_path / "mine/uav-1-sortie-1.plan").read_text())["mission"]
    assert (mission["firmwareType"], mission["hoverSpeed"]) == (12, 20)
    assert mission["plannedHomePosition"] == [40.7, -73.9, 0]
    for item, row in zip(mission["items"], rows[1:], strict=True):
        assert (item["doJumpId"], item["frame"], item["command"]) == (row.seq, row.frame, row.command)
        yaw = 0 if row.command == 178 else None
        assert item["params"] == [row.param1, row.param2, row.param3, yaw, row.x, row.y, row.z]


def test_each_leg_commands_its_own_speed_over_the_ground(tmp_path):
    scenario = on_the_globe(NEW_YORK, {"speed_m_s": 15}, wind={"speed_m_s": 10, "from_deg": 90})
    export(world_of(scenario), plan("a"), tmp_path)
    rows = loaded(tmp_path / "mine/uav-1-sortie-1.waypoints")
    assert [row.command for row in rows] == [16, 22, 16, 178, 16, 178, 16, 21]
    assert [rows[3].param2, rows[5].param2] == pytest.approx([15 - 10, 15 + 10], abs=1e-3)


PX4 = (
    {"MPC_XY_VEL_MAX": 20, "MPC_XY_CRUISE": 20, "MPC_ACC_HOR": 2.5, "RTL_RETURN_ALT": 50}
    | {"MPC_TKO_SPEED": 4, "MPC_Z_V_AUTO_UP": 4, "MPC_Z_VEL_MAX_UP": 4}
    | {"MPC_Z_V_AUTO_DN": 3, "MPC_Z_VEL_MAX_DN": 3}
    | {"GF_ACTION": 3, "NAV_ACC_RAD": 1}
)
ARDUPILOT = (  # in centimetres, but for the margin. Fences of type 4 have no circle round home or ceiling.
    {"WPNAV_SPEED": 2000, "WPNAV_ACCEL": 250, "WPNAV_RADIUS": 100, "RTL_ALT": 5000}
    | {"WPNAV_SPEED_UP": 400, "WPNAV_SPEED_DN": 300, "LAND_SPEED_HIGH": 300}
    | {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_ACTION": 1, "FENCE_MARGIN": 1}
)


@pytest.mark.parametrize(
    ("autopilot", "name", "expected"), [("px4", "uav-1.params", PX4), ("ardupilot", "uav-1.param", ARDUPILOT)]
)
def test_the_files_of_a_plan_and_its_parameters(tmp_path, autopilot, name, expected):
    uav = {"climb_m_s": 4, "descent_m_s": 3, "acceleration_m_s2": 2.5}
    export(walled(uav=uav, export={"autopilot": autopilot}), plan("a"), tmp_path)
    missions = ["mission.geojson", "plan.json", "uav-1-sortie-1.plan", "uav-1-sortie-1.waypoints"]
    if autopilot == "ardupilot":
        missions += ["uav-1-sortie-1-fence.txt", "uav-1-v4_7.param"]
    assert names_in(tmp_path / "mine", "*") == sorted(["events.csv", "flight-sheet.html", *missions, name])
    assert parameters_in(tmp_path / "mine" / name) == expected
    assert "outside" not in (tmp_path / "mine" / name).read_text()


def test_a_parameter_outside_its_range_is_written_and_told(tmp_path):
    export(walled(uav={"descent_m_s": 5}), plan("a"), tmp_path)
    assert parameters_in(tmp_path / "mine/uav-1.params")["MPC_Z_VEL_MAX_DN"] == 5
    assert "MPC_Z_VEL_MAX_DN is 5, outside" in (tmp_path / "mine/uav-1.params").read_text()


@pytest.mark.parametrize("home", HOMES)
def test_distances_agree_with_the_geodesic(tmp_path, home):
    scenario = on_the_globe(home, {"battery_wh": 5000})
    stops = ring_at(home, [(22_000, -9_000), (-15_000, 18_000)])
    for ap, (lon, lat) in zip(scenario["aps"], stops, strict=True):
        ap |= {"lon": lon, "lat": lat}
    outcome = export(world_of(scenario), plan("ab"), tmp_path)
    geodesic_m = length_m([home, *stops, home])
    (feature,) = features_in(tmp_path / "mine")
    line = feature["geometry"]["coordinates"]
    assert outcome.metrics.distance_m == pytest.approx(geodesic_m, rel=1e-4)
    assert length_m(line) == pytest.approx(geodesic_m, abs=0.01)
    assert np.ptp(line, axis=0)[0] < 2, "a GIS would draw it round the globe"
    assert np.abs(way_of(tmp_path / "mine/uav-1-sortie-1.waypoints")).max() <= 180


@pytest.mark.parametrize("home", HOMES)
def test_a_turn_back_is_two_flights_that_both_keep_clear(tmp_path, home):
    outcome = export(walled(home, {"battery_wh": 170}), plan("ab"), tmp_path)
    folder, zone = tmp_path / "mine", [ring_at(home, WALL)]
    assert names_in(folder) == [f"uav-1-sortie-1-flight-{n}.waypoints" for n in (1, 2)]
    (feature,) = features_in(folder)
    assert (feature["properties"]["stops"], feature["properties"]["turn_backs"]) == (["a", "b"], 1)
    assert clearance_m(feature["geometry"]["coordinates"], zone) == pytest.approx(100.3, abs=0.3)
    ways = [way_of(folder / name) for name in names_in(folder)]
    # A mission has fewer turns than the twin flew, so it goes a little wider.
    assert 1 <= sum(map(length_m, ways)) / outcome.metrics.distance_m < 1.001
    for way in ways:
        assert clearance_m(way, zone) >= 100
        assert way[0] == way[-1] == list(home)


def test_a_ferry_flight_lands_at_the_other_depot(tmp_path):
    depots = [{"id": "base", "x": 0, "y": 0}, {"id": "far", "x": 0, "y": 100}]
    ferry = Plan("mine", (Sortie("uav-1", (), "far"), Sortie("uav-1", ())))
    export(world_of(on_the_globe(NEW_YORK, depots=depots)), ferry, tmp_path)
    (path,) = (tmp_path / "mine").glob("*.waypoints")
    assert way_of(path)[-1] == pytest.approx(lon_lat(NEW_YORK, 0, 1000), abs=1e-8)


def test_fences_are_clockwise_and_leave_holes_open(tmp_path):
    outer, hole = (ring_at(NEW_YORK, shapely.box(-r, -r, r, r).exterior.coords) for r in (6000, 5000))
    export(
        world_of(on_the_globe(NEW_YORK, no_fly=[{"polygon": outer, "holes": [hole]}])), plan("a"), tmp_path
    )
    fence = json.loads((tmp_path / "mine/uav-1-sortie-1.plan").read_text())["geoFence"]
    assert fence["version"] == 2
    assert {(each["version"], each["inclusion"]) for each in fence["polygons"]} == {(1, False)}
    pieces = [shapely.Polygon(np.fliplr(each["polygon"])) for each in fence["polygons"]]
    assert not any(piece.exterior.is_ccw for piece in pieces)
    zone = shapely.Polygon(outer, [hole])
    assert shapely.union_all(pieces).covers(zone)
    assert zone.buffer(2e-5).covers(shapely.union_all(pieces))  # about 2 m


def test_mavsdk_loads_a_plan(tmp_path):
    mavsdk = pytest.importorskip("mavsdk")
    from mavsdk.plugins.mission_raw import MissionRaw

    export(walled(), plan("ab"), tmp_path)
    path = tmp_path / "mine/uav-1-sortie-1.plan"
    vehicle = common.MAVLink(None, srcSystem=1, srcComponent=1)
    heartbeat = vehicle.heartbeat_encode(common.MAV_TYPE_QUADROTOR, common.MAV_AUTOPILOT_PX4, 0, 0, 0)
    station = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    with mavsdk.Mavsdk(station) as sdk:
        sdk.add_any_connection("raw://")  # bytes are handed over, with no socket
        sdk.pass_received_raw_bytes(bytes(heartbeat.pack(vehicle)))
        imported = MissionRaw(sdk.first_autopilot(20)).import_qgroundcontrol_mission(str(path))
    rows = loaded(path.with_suffix(".waypoints"))[1:]
    assert [item.command for item in imported.mission_items] == [row.command for row in rows]
    assert [item.x / 1e7 for item in imported.mission_items] == pytest.approx(
        [row.x for row in rows], abs=2e-7
    )
    (fence,) = json.loads(path.read_text())["geoFence"]["polygons"]
    exclusion = common.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
    assert [item.command for item in imported.geofence_items] == [exclusion] * len(fence["polygon"])


def test_an_altitude_of_0_is_raised_with_a_warning(tmp_path, caplog):
    export(world_of(on_the_globe(NEW_YORK, {"altitude_m": 0})), plan("a"), tmp_path)
    assert [row.z for row in loaded(tmp_path / "mine/uav-1-sortie-1.waypoints")] == [0, 60, 60, 0, 60, 60, 0]
    assert "altitude of 0" in caplog.text


def test_any_uav_names_give_files_of_their_own(tmp_path):
    scenario = on_the_globe(NEW_YORK)
    scenario["fleet"] = [scenario["fleet"][0] | {"id": name} for name in ("../A/b", "a:B")]
    export(world_of(scenario), Plan("mine", (Sortie("../A/b-1", ("a",)), Sortie("a:B-1", ("b",)))), tmp_path)
    assert names_in(tmp_path / "mine", "*.plan") == ["A_b-1-sortie-1.plan", "a_B-1-2-sortie-1.plan"]
    assert names_in(tmp_path / "mine", "*.params") == ["A_b-1.params", "a_B-1-2.params"]


def test_a_rerun_removes_our_old_missions_and_nothing_else(tmp_path, caplog):
    world, folder = walled(), tmp_path / "mine"
    export(world, plan("a", "b"), tmp_path)
    (folder / "uav-1-sortie-9.plan").write_text("the pilot's own")
    (folder / "uav-1-sortie-2.plan").write_text("edited")
    export(world, plan("ab"), tmp_path)
    assert names_in(folder) == ["uav-1-sortie-1.waypoints"]
    assert "uav-1-sortie-2.plan: kept" in caplog.text
    export(world_of(two_aps()), Plan("other", ()), tmp_path)
    assert names_in(folder, "*") == ["uav-1-sortie-2.plan", "uav-1-sortie-9.plan"]
    assert names_in(tmp_path / "other", "*") == ["events.csv", "flight-sheet.html", "plan.json"]


def run_and_measure(scenario, zone_file, out, *flags):
    """The result, and how near any exported leg comes to a zone."""
    assert run.main([str(scenario), "--out", str(out), "--no-plots", "--iterations", "2000", *flags]) == 0
    result = json.loads((out / "result.json").read_text())
    zones = shapely.get_parts(shapely.get_parts(shapely.from_geojson(zone_file.read_text())))
    rings = [np.array(zone.exterior.coords) for zone in zones]
    lines = []
    for flown in result["plans"]:
        folder = out / flown["name"]
        drawn = [feature["geometry"]["coordinates"] for feature in features_in(folder)]
        ways = [way_of(path) for path in folder.glob("*.waypoints")]
        assert len(drawn) == len(flown["plan"]["sorties"])
        assert len(ways) == len(names_in(folder, "*.plan")) == len(drawn) + flown["metrics"]["turn_backs"]
        assert sorted(take_offs_s(folder)) == names_in(folder, "*-sortie-*.[pw]*")
        for kind in (drawn, ways):
            assert sum(map(length_m, kind)) == pytest.approx(flown["metrics"]["distance_m"], rel=1e-4)
        lines += drawn + ways
    return result, min(clearance_m(line, rings) for line in lines)


@pytest.mark.slow
def test_the_town(tmp_path):
    town, flags = ROOT / "scenarios/town.yaml", ["--set", "export.autopilot=ArduPilot"]
    result, nearest_m = run_and_measure(town, ROOT / "scenarios/town/airfield.geojson", tmp_path, *flags)
    assert 150 <= nearest_m < 151
    assert result["unreachable_aps"] == [{"ap": "Control tower", "reason": "in_no_fly_zone"}]
    everyone = load_scenario(town).world.devices.weight.sum()
    for flown in result["plans"]:
        assert flown["metrics"]["restored_share"] == pytest.approx(1 - 15 / everyone)  # the tower's block
    assert {
        json.loads(path.read_text())["mission"]["firmwareType"] for path in tmp_path.glob("*/*.plan")
    } == {3}


def test_saving_from_python_writes_for_the_scenarios_autopilot(tmp_path):
    world = twin.load(ROOT / "scenarios/town.yaml", {"export.autopilot": "ardupilot"})
    twin.save(world, twin.compare(world, ["fastest"], iterations=50), tmp_path, plots=False)
    assert {
        json.loads(path.read_text())["mission"]["firmwareType"] for path in tmp_path.glob("*/*.plan")
    } == {3}


def test_laguardia(data, tmp_path):
    folder = data / "places/nyc"
    result, nearest_m = run_and_measure(
        folder / "laguardia.yaml", folder / "Airport Polygon.geojson", tmp_path, "--planner", "fastest"
    )
    (fastest,) = result["plans"]
    assert fastest["flyable"]
    assert round(100 * fastest["metrics"]["restored_share"], 2) == 81.94
    assert nearest_m >= 300
