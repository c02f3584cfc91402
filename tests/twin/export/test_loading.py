"""What made real autopilots refuse or misread a file, and what the pilot is told about it."""

import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from pymavlink import mavwp

import twin
from planning.support.errors import InputError
from tests.twin.export.follower import fences_in, parameters_in
from tests.twin.export.test_exports import loaded, names_in, walled
from tests.twin.export.test_heights import terrain
from tests.twin.globe import NEW_YORK, WALL, hazards, lon_lat, on_the_globe, ring_at, saved
from tests.twin.inputs.gis_files import write_raster
from tests.twin.worlds import plan, two_aps, world_of
from twin.export.files import Exports
from twin.missions.autopilots import AUTOPILOTS
from twin.model.plan import Plan, Sortie

ARDUPILOT = {"export": {"autopilot": "ardupilot"}}
DJI = {"export": {"autopilot": "dji"}}
AS_DJI = {"dji_type": "m30", "speed_m_s": 15}
ZONES = [{"polygon": ring_at(NEW_YORK, WALL)}, {"circle": lon_lat(NEW_YORK, 500, 2000), "radius_m": 80}]
ONE_EACH = Plan("mine", (Sortie("px4-1", ("a",)), Sortie("ardupilot-1", ("b",)), Sortie("dji-1", (), "far")))


def steps(world, outcome):
    return " ".join(Exports(world, outcome.timeline).steps["uav-1"])


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    depots = [{"id": "base", "x": 0, "y": 0}, {"id": "far", "x": 0, "y": 100}]
    scenario = on_the_globe(NEW_YORK, {"depot": "base"}, no_fly=ZONES, depots=depots)
    (group,) = scenario["fleet"]
    scenario["fleet"] = [group | {"id": name, "autopilot": name, "dji_type": "m30"} for name in AUTOPILOTS]
    return saved(world_of(scenario), ONE_EACH, tmp_path_factory.mktemp("mixed"))


def test_a_mixed_fleet_gets_each_groups_own_files_and_hazards(mixed):
    outcome, folder = mixed
    assert names_in(folder, "dji*") == ["dji-1-sortie-1.kmz"]
    assert names_in(folder, "px4*") == ["px4-1-sortie-1.plan", "px4-1-sortie-1.waypoints", "px4-1.params"]
    assert names_in(folder, "*.param") == ["ardupilot-1-v4_7.param", "ardupilot-1.param"]
    plans = [json.loads(path.read_text()) for path in sorted(folder.glob("*.plan"))]
    assert [each["mission"]["firmwareType"] for each in plans] == [3, 12]
    (unfenced,) = hazards(outcome, "fence")
    assert unfenced.startswith("DJI's routes hold no fences")
    assert unfenced.endswith("entering no-fly zone 1 and no-fly zone 2.")


def test_the_key_that_chose_dji_is_the_one_blamed():
    with pytest.raises(InputError, match=r"fleet.*\.autopilot.*uav-1.*dji_type"):
        world_of(on_the_globe(NEW_YORK, {"autopilot": "dji"}))
    with pytest.raises(InputError, match=r"dji_type.*m3td"):
        world_of(on_the_globe(NEW_YORK, {"dji_type": "m3tdd"}))
    assert world_of(on_the_globe(NEW_YORK, {"autopilot": "px4"}, **DJI)).uavs


def test_every_file_carries_the_revision(mixed):
    outcome, folder = mixed
    revision = json.loads((folder.parent / "result.json").read_text())["plans"][0]["revision"]
    assert re.fullmatch(r"\d{6}", revision) and revision == outcome.revision
    paths = [*folder.glob("*-1*"), folder / "mission.geojson"]
    assert len(paths) == 10
    for path in paths:
        content = (
            zipfile.ZipFile(path).read("wpmz/template.kml") if path.suffix == ".kmz" else path.read_bytes()
        )
        assert revision.encode() in content, path.name


def revision_of(scenario, *sorties):
    return twin.simulate(world_of(scenario), plan(*sorties or ["ab"])).revision


@pytest.mark.parametrize("build", [two_aps, lambda uav=None, **keys: on_the_globe(NEW_YORK, uav, **keys)])
def test_the_revision_changes_with_the_orders_and_only_then(build):
    longer, heavier = build(), build(name="Another name")
    longer["aps"][0]["service_s"] = 61
    heavier["devices"][0]["weight"] = 77
    same = [build(), heavier, build({"battery_wh": 9000})]
    assert len({revision_of(each) for each in same}) == 1
    others = [
        revision_of(each) for each in (build(), longer, build({"altitude_m": 51}), build({"speed_m_s": 19}))
    ]
    others += [revision_of(build(), "ba"), revision_of(build(), "a", "b")]
    slow_swap = build()
    slow_swap["depots"][0]["swap_s"] = 333  # only the second take-off moves
    assert len({*others, revision_of(slow_swap, "a", "b")}) == 7


def test_the_revision_changes_with_the_parameters_and_the_fences():
    zone = {"no_fly": [{"circle": lon_lat(NEW_YORK, 2000, 1000), "radius_m": 100}]}
    changed = [({}, {}), ({"climb_m_s": 1}, {}), ({"descent_m_s": 1}, {}), ({}, zone)]
    changed += [({}, {"export": {"autopilot": "ardupilot"}})]
    assert len({revision_of(on_the_globe(NEW_YORK, uav, **keys)) for uav, keys in changed}) == 5


def from_the_air(scenario, tmp_path, east_m, **uav):
    world, (lon, lat) = twin.load(scenario), lon_lat(NEW_YORK, east_m, 0)
    state = twin.load_state(
        {"time_s": 9, "uavs": [{"id": "uav-1", "lon": lon, "lat": lat, "charge": 1} | uav]}, world
    )
    outcome = twin.simulate(world, plan("a"), state=state)
    twin.save(world, [outcome], tmp_path, plots=False)
    return outcome, json.loads((tmp_path / "mine/uav-1-sortie-1.plan").read_text())


def test_a_uav_inside_a_zone_is_told_its_way_out_and_gets_no_fence_round_it(tmp_path):
    zones = [
        {"circle": lon_lat(NEW_YORK, at_m, 0), "radius_m": 200, "name": f"Z{at_m}"} for at_m in (1000, -900)
    ]
    outcome, file = from_the_air(on_the_globe(NEW_YORK, no_fly=zones), tmp_path, 1100)
    (text,) = hazards(outcome, "fence")
    assert 80 <= int(re.search(r"uav-1 is inside Z1000 now.* heading of (\d+)°", text)[1]) <= 100
    assert (len(file["geoFence"]["circles"]), file["geoFence"]["polygons"]) == (1, [])


@pytest.mark.parametrize(("origin", "first_m"), [(None, 50), ("low", 50), ("high", 10)])
def test_a_file_from_the_air_counts_heights_from_where_the_uav_took_off(tmp_path, origin, first_m):
    heights_m = np.where(np.arange(200) < 110, 100, 140).astype("float32") * np.ones((200, 1), "float32")
    raster = write_raster(tmp_path / "step.tif", heights_m, NEW_YORK[0] - 0.1, NEW_YORK[1] + 0.1, 1e-3)
    scenario = on_the_globe(NEW_YORK, {"depot": "low"}, terrain=str(raster))
    spots = {"low": lon_lat(NEW_YORK, 0, 0), "high": lon_lat(NEW_YORK, 2000, 0)}
    scenario["depots"] = [{"id": name, "lon": lon, "lat": lat} for name, (lon, lat) in spots.items()]
    outcome, file = from_the_air(scenario, tmp_path / "out", 100, took_off_from=origin)
    assert file["mission"]["items"][0]["params"][6] == pytest.approx(first_m)
    doubts = [text for text in hazards(outcome, "terrain") if "only if it took off from low" in text]
    assert ["40 m too low" in text for text in doubts] == ([] if origin else [True])


def test_the_same_route_from_a_later_time_is_another_revision():
    world = world_of(on_the_globe(NEW_YORK))
    timeline = twin.simulate(world, plan("a", "b")).timeline
    on_the_ground_s = timeline.flights[0][-1].time_s
    assert timeline.flights[1][0].time_s > on_the_ground_s + 2
    assert len({Exports(world, timeline, on_the_ground_s + late_s).revision for late_s in (1, 2)}) == 2


def test_the_fence_file_holds_the_fences_of_the_plan(mixed):
    _, folder = mixed
    loader = mavwp.MAVWPLoader()
    loader.load(str(folder / "ardupilot-1-sortie-1-fence.txt"))
    *corners, circle = loader.wpoints
    (ring,), (expected,) = fences_in(folder / "ardupilot-1-sortie-1.plan")
    assert [(each.command, each.param1) for each in corners] == [(5002, len(ring))] * len(ring)
    assert np.array([(each.y, each.x) for each in corners]) == pytest.approx(ring, abs=1e-7)
    assert (circle.command, circle.y, circle.x, circle.param1) == pytest.approx((5004, *expected), abs=1e-7)


def test_arducopter_4_7_gets_its_own_names_in_metres(tmp_path):
    uav = {"climb_m_s": 4, "descent_m_s": 3, "acceleration_m_s2": 2.5}
    _, folder = saved(walled(uav=uav, **ARDUPILOT), plan("a"), tmp_path)
    assert parameters_in(folder / "uav-1-v4_7.param") == (
        {"WP_SPD": 20, "WP_SPD_UP": 4, "WP_SPD_DN": 3, "WP_ACC": 2.5, "WP_RADIUS_M": 1}
        | {"LAND_SPD_HIGH_MS": 3, "RTL_ALT_M": 50}
        | {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_ACTION": 1, "FENCE_MARGIN": 1}
    )


PX4_LIMITS = {
    "MPC_XY_CRUISE": "MPC_XY_VEL_MAX",
    "MPC_Z_V_AUTO_UP": "MPC_Z_VEL_MAX_UP",
    "MPC_Z_V_AUTO_DN": "MPC_Z_VEL_MAX_DN",
}


@pytest.mark.parametrize("before", [1.5, 30], ids=["limits go up", "limits go down"])
@pytest.mark.parametrize(("order", "loads"), [(list, 1), (sorted, 2), (reversed, 2)])
def test_px4_keeps_every_value(mixed, before, order, loads):
    """After each value that it gets, PX4 lowers those that are above their limits."""
    given = parameters_in(mixed[1] / "px4-1.params")
    stored = dict.fromkeys(given, before)
    for name in list(order(given)) * loads:
        stored[name] = given[name]
        stored |= {value: min(stored[value], stored[limit]) for value, limit in PX4_LIMITS.items()}
    assert stored == given


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_without_zones_a_pilots_fences_are_left_alone(tmp_path, autopilot):
    _, folder = saved(world_of(on_the_globe(NEW_YORK, export={"autopilot": autopilot})), plan("a"), tmp_path)
    names = [name for path in folder.glob("*.param*") for name in parameters_in(path)]
    assert names and not [name for name in names if name.startswith(("FENCE", "GF_"))]
    assert not names_in(folder, "*fence*")


def test_arducopter_arms_where_only_some_flights_have_fences(tmp_path):
    world = world_of(on_the_globe(NEW_YORK, no_fly=[ZONES[0] | {"floor_m": 80}], **ARDUPILOT))
    low_then_high = Plan("mine", (Sortie("uav-1", ("b",)), Sortie("uav-1", ("a",), altitude_m=100)))
    outcome, folder = saved(world, low_then_high, tmp_path)
    assert names_in(folder, "*fence*") == ["uav-1-sortie-2-fence.txt"]
    assert parameters_in(folder / "uav-1.param")["FENCE_ENABLE"] == 0
    assert "FENCE_ENABLE to 1 for uav-1, sortie 2," in steps(world, outcome)
    assert "turn off your own limits" in steps(world, outcome)


@pytest.mark.parametrize(("service_s", "hold_s"), [(0.4, 1), (59.1, 60), (60, 60)])
def test_ardupilot_never_cuts_a_service_short(tmp_path, service_s, hold_s):
    scenario = on_the_globe(NEW_YORK, **ARDUPILOT)
    scenario["aps"][0]["service_s"] = service_s
    _, folder = saved(world_of(scenario), plan("a"), tmp_path)
    rows = loaded(folder / "uav-1-sortie-1.waypoints")
    assert [row.param1 for row in rows if row.command == 16 and row.param1] == [hold_s]


def test_ardupilot_is_never_sent_to_a_height_of_0(tmp_path):
    """It would keep its height. AP a lies as far below the depot as the UAV flies."""
    scenario = on_the_globe(NEW_YORK, terrain=terrain(tmp_path, 50), **ARDUPILOT)
    _, folder = saved(world_of(scenario), plan("a"), tmp_path / "out")
    (over_ap,) = [row for row in loaded(folder / "uav-1-sortie-1.waypoints") if row.param1 == 60]
    assert 1 <= int(100 * np.float32(over_ap.z)) <= 2


@pytest.mark.parametrize("beyond_m", [100, 150])
def test_a_px4_pilot_is_warned_of_sloping_legs(tmp_path, beyond_m):
    world = world_of(on_the_globe(NEW_YORK, terrain=terrain(tmp_path, beyond_m)))
    assert ("sloping legs" in steps(world, twin.simulate(world, plan("a")))) == (beyond_m > 100)


@pytest.mark.parametrize(("beyond_m", "told"), [(300, "-250 m"), (360, ""), (1040, ""), (1060, "510 m")])
def test_djis_heights_are_a_limit(tmp_path, beyond_m, told):
    """The depot is at 600 m, and the UAV flies 50 m above the ground."""
    ground = terrain(tmp_path, beyond_m, plain_m=600)
    world = world_of(on_the_globe(NEW_YORK, AS_DJI | {"battery_wh": 5000}, terrain=ground, **DJI))
    assert [told in text for text in hazards(twin.simulate(world, plan("a")), "limit")] == [True] * bool(told)


@pytest.mark.parametrize(("apart_m", "is_told"), [(0, False), (0.3, True), (0.6, False)])
def test_djis_points_must_be_half_a_metre_apart(apart_m, is_told):
    scenario = on_the_globe(NEW_YORK, AS_DJI, **DJI)
    for place in (scenario["aps"][1], scenario["devices"][1]):
        place["lon"], place["lat"] = lon_lat(NEW_YORK, 3000 + apart_m, 0)
    found = hazards(twin.simulate(world_of(scenario), plan("ab")), "limit")
    assert ["under 0.5 m apart" in text for text in found] == [True] * is_told


@pytest.mark.parametrize(
    ("autopilot", "uav", "mend"),
    [
        ("px4", {"climb_m_s": 6, "descent_m_s": 5}, "Set `climb_m_s: 5` and `descent_m_s: 4`."),
        ("px4", {"acceleration_m_s2": 1}, "Set `acceleration_m_s2: 2`."),
        ("ardupilot", {"climb_m_s": 6, "descent_m_s": 5.5}, "Set `descent_m_s: 5`."),
    ],
)
def test_a_parameter_outside_its_range_is_a_limit_that_its_mend_removes(autopilot, uav, mend):
    def found(uav):
        world = world_of(on_the_globe(NEW_YORK, uav, export={"autopilot": autopilot}))
        return [each for each in twin.simulate(world, plan("a")).hazards if each.kind == "limit"]

    (hazard,) = found(uav)
    assert hazard.text.endswith(mend) and "_m_s" not in hazard.for_pilot
    assert not found(uav | {key: float(value) for key, value in re.findall(r"(\w+): (\d+)", mend)})


@pytest.mark.parametrize(("autopilot", "home_rows"), [("px4", 0), ("ardupilot", 1)])
@pytest.mark.parametrize("spare", [0, -1])
def test_a_mission_too_long_to_store_is_a_limit(tmp_path, monkeypatch, autopilot, home_rows, spare):
    world = walled(wind={"speed_m_s": 3, "from_deg": 60}, export={"autopilot": autopilot})
    _, folder = saved(world, plan("ab"), tmp_path)
    items = len(json.loads((folder / "uav-1-sortie-1.plan").read_text())["mission"]["items"]) + home_rows
    monkeypatch.setitem(AUTOPILOTS, autopilot, AUTOPILOTS[autopilot]._replace(most_items=items + spare))
    found = hazards(twin.simulate(replace(world), plan("ab")), "limit")
    assert [f"{items} mission items" in text for text in found] == [True] * -spare
