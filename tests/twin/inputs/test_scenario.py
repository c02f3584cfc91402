import math
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

from planning.instances.generator import generate
from twin.inputs import load_scenario, scenario_from
from twin.inputs.plan_file import PlanFile
from twin.inputs.schema import ScenarioFile
from twin.model.world import Wind
from twin.physics.presets import PRESETS

TWO_APS = """\
version: 1
name: Two APs
unit_m: 10
aps:
  - {id: a, x: 300, y: 0, capacity: 1000, reactivation_wh: 10, service_s: 30}
  - {id: b, x: 300, y: 400, capacity: 1000, reactivation_wh: 20}
devices:
  - {id: d1, x: 310, y: 0, demand: 400}
  - {id: d2, x: 300, y: 390, demand: 400, weight: 3}
radio: {range_m: 450}
depots:
  - {id: base, x: 0, y: 0}
fleet:
  - {id: uav, count: 1, depot: base, speed_m_s: 20, altitude_m: 0,
     battery_wh: 500, cruise_power_w: 600, hover_power_w: 720}
"""


def load(folder, text=TWO_APS, overrides=(), seed=None):
    path = folder / "town.yaml"
    path.write_text(text, encoding="utf-8")
    return load_scenario(path, overrides, seed)


def test_two_aps_with_defaults(tmp_path):
    scenario = load(tmp_path)
    world = scenario.world
    assert (world.name, world.seed, world.frame, world.ap_limit) == ("Two APs", 0, None, None)
    assert world.aps.points == [(3000, 0), (3000, 4000)]
    assert world.aps.service_s.tolist() == [30, 60]
    assert world.devices.weight.tolist() == [1, 3]
    assert world.depots.swap_s.tolist() == [120]
    assert (world.radio.range_m, world.radio.roaming) == (450, True)
    (uav,) = world.uavs
    assert (uav.id, uav.aircraft.usable_wh, uav.aircraft.takeoff_s) == ("uav-1", 400, 0)
    assert (scenario.planners, scenario.plan_files, scenario.skipped) == (("paper", "fastest"), (), ())


@pytest.mark.parametrize(
    "name", ["007", "010", "no", "on", "1e3", "1.10", "12:30", "2024-01-02", ".nan", "東京"]
)
def test_ids_stay_as_written(tmp_path, name):
    assert load(tmp_path, TWO_APS.replace("id: a,", f"id: {name},")).world.aps.ids[0] == name


@pytest.mark.parametrize(
    ("written", "value"), [("1e3", 1000), ("1.0e3", 1000), ("010", 10), ("'12.5'", 12.5)]
)
def test_numbers_mean_what_they_look_like(tmp_path, written, value):
    assert load(tmp_path, TWO_APS.replace("450", written)).world.radio.range_m == value


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "town.yaml"
    path.write_bytes(TWO_APS.replace("Two", "Två").replace("\n", "\r\n").encode(encoding))
    assert load_scenario(path).world.name == "Två APs"


def test_merged_keys_give_way_and_an_override_leaves_aliases_alone(tmp_path):
    text = "devices:\n- &one {x: 1, y: 2, demand: 5}\n- *one\n- {demand: 7, <<: *one}\n"
    devices = load(tmp_path, text, ["devices.1.demand=6"]).world.devices
    assert (devices.ids, devices.demand.tolist()) == (("1", "2", "3"), [5, 6, 7])


def test_overrides_change_add_and_remove(tmp_path):
    overrides = ["fleet.0.count=3", "selection.p=1", "radio.range_m=null", "depots.1={id: 07, x: 1, y: 2}"]
    world = load(tmp_path, overrides=[*overrides, "seed=4"], seed=9).world
    assert [uav.id for uav in world.uavs] == ["uav-1", "uav-2", "uav-3"]
    assert (world.ap_limit, world.seed, world.depots.ids) == (1, 9, ("base", "07"))
    assert (world.radio.range_m, world.radio.roaming) == (math.inf, False)


def test_an_override_adds_a_key_beside_a_bare_path(tmp_path):
    (tmp_path / "links.csv").write_text("from,to\na,b\n")
    (tmp_path / "survey.csv").write_text("device,ap,heard\nd1,a,yes\nd2,b,no\n")
    text = TWO_APS.replace("range_m: 450", "links: survey.csv") + "backhaul: links.csv\n"
    world = load(tmp_path, text, ["backhaul.gateways=b", "radio.links.where.heard=yes"]).world
    assert (world.backhaul.links.tolist(), world.backhaul.gateway.tolist()) == ([[0, 1]], [False, True])
    assert world.radio.survey.device.tolist() == [0]


def test_a_direction_of_wind_means_the_same_in_an_event(tmp_path):
    wind = "{speed_m_s: 5, from_deg: -90}"
    world = load(tmp_path, overrides=[f"wind={wind}", f"events=[{{at_s: 10, wind: {wind}}}]"]).world
    assert world.faults[0].wind == world.wind == Wind(5, 270)


def test_states_and_zero_weight(tmp_path):
    world = load(
        tmp_path, overrides=["aps.0.state=Functional", "aps.1.state=destroyed", "devices.0.weight=0"]
    ).world
    assert (world.aps.functional.tolist(), world.aps.destroyed.tolist()) == ([True, False], [False, True])
    assert world.devices.weight.tolist() == [0, 3]


def test_nothing_to_do_is_no_error(tmp_path):
    world = load(tmp_path, "aps: []\ndevices:\nfleet: [{count: 0, airframe: m30}]").world
    assert (world.name, world.uavs) == ("town", ())
    assert world.aps.xy_m.shape == world.devices.xy_m.shape == (0, 2)
    assert world.aps.disconnected.tolist() == []


def test_generate_is_seeded_and_scaled(tmp_path):
    world = load(tmp_path, "unit_m: 10\nseed: 1\ngenerate: {devices: 1e2, aps: 6, clusters: 2}", seed=5).world
    drawn = generate(100, 6, 2, seed=5)
    assert np.array_equal(world.aps.xy_m, 10 * drawn.ap_xy)
    assert np.array_equal(world.aps.reactivation_wh, drawn.reactivation)
    assert np.array_equal(world.devices.demand, drawn.demand)


def test_keys_beside_a_preset_override_it():
    fleet = [
        {"id": "plain", "airframe": "m350"},
        {"id": "changed", "airframe": "m350", "battery_wh": 300, "climb_m_s": 2, "overhead_s": 0},
        {"id": "laden", "airframe": "m350", "payload_kg": 2},
    ]
    world = scenario_from({"depots": [{"x": 0, "y": 0}], "fleet": fleet}).world
    plain, changed, laden = (uav.aircraft for uav in world.uavs)
    assert plain == replace(PRESETS["m350"], preset="m350").flown(altitude_m=60, reserve=0.2)
    assert (changed.battery_wh, changed.takeoff_s, changed.hover_power_w) == (300, 30, plain.hover_power_w)
    assert laden.hover_power_w > plain.hover_power_w


def test_area_includes_its_edges_and_keeps_an_inline_depot(tmp_path):
    world = load(tmp_path, overrides=["area={x: [300, 305], y: [0, 390]}"]).world
    assert (world.aps.ids, world.devices.ids, world.depots.ids) == (("a",), ("d2",), ("base",))


def test_across_the_180th_meridian_in_true_metres():
    devices = [{"id": lon, "lat": -16.8, "lon": lon, "demand": 1} for lon in (179.98, 0, -179.97, -179.8)]
    world = scenario_from({"unit_m": 10, "area": {"lon": [179.9, -179.9]}, "devices": devices}).world
    assert world.devices.ids == ("179.98", "-179.97")
    geodesic_m = Geod(ellps="WGS84").inv(179.98, -16.8, -179.97, -16.8)[2]
    assert math.dist(*world.devices.points) == pytest.approx(geodesic_m, rel=1e-5)
    assert world.aps.xy_m.shape == (0, 2)


@pytest.mark.parametrize("model", [ScenarioFile, PlanFile])
def test_every_key_is_described(model):
    schema = model.model_json_schema()
    sections = [schema, *schema["$defs"].values()]
    assert not [
        key for part in sections for key, field in part["properties"].items() if "description" not in field
    ]


def test_lower_manhattan(data):
    world = load_scenario(data / "places/nyc/lower-manhattan.yaml").world
    assert (len(world.aps), len(world.devices), len(world.uavs)) == (622, 136, 4)
