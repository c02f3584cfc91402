"""Wind and no-fly zones, from a scenario's keys to what is flown, printed and drawn."""

import math

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb

from tests.twin.worlds import ap, device, plan, random_scenario, two_aps, world_of
from twin.inputs import scenario_from
from twin.model.log import Kind
from twin.planners import PLANNERS
from twin.planners.interface import SearchBudget
from twin.report.plots import layers, style
from twin.report.plots.maps import plot_map
from twin.report.replay import replay_of
from twin.report.text.check import summary_json, summary_text
from twin.report.text.terminal import print_comparison
from twin.sim.mission import simulate
from twin.study.compare import compare
from twin.study.outcome import Outcome

QUICK = SearchBudget("highs", None, 300)


def square(x, y, half):
    return [[x - half, y - half], [x + half, y - half], [x + half, y + half], [x - half, y + half]]


def flown(world, *routes):
    return Outcome(plan(*routes), simulate(world, plan(*routes)))


@pytest.mark.parametrize(
    ("airspeed", "wind", "from_deg", "out_s", "back_s"),
    [
        (15, 9, 90, 1000 / 12, 1000 / 12),
        (15, 5, 0, 100, 50),
        (15, 5, 180, 50, 100),
        (15, 0, 0, 1000 / 15, 1000 / 15),
        (90, 10, 270, 1000 / 89.44, 1000 / 89.44),
    ],
)
def test_the_wind_triangle_on_a_kilometre_north_and_back(airspeed, wind, from_deg, out_s, back_s):
    keys = {"aps": [ap("a", 0, 100, service_s=0)], "wind": {"speed_m_s": wind, "from_deg": from_deg}}
    outcome = flown(world_of(two_aps({"speed_m_s": airspeed}, **keys)), "a")
    times_s = [event.time_s for event in outcome.events if event.kind in (Kind.ARRIVE, Kind.LAND)]
    assert times_s == pytest.approx([out_s, out_s + back_s], rel=1e-4)
    assert outcome.metrics.energy_wh == pytest.approx(600 * (out_s + back_s) / 3600, rel=1e-4)


@pytest.mark.parametrize(("from_deg", "stops"), [(270, ("north", "east")), (180, ("east", "north"))])
def test_fastest_chooses_its_direction_by_the_wind(from_deg, stops):
    """The APs mirror each other. Across the wind and then with it averages 128 s; the other order, 141 s."""
    spots = {"east": (150, 0), "north": (0, 150)}
    aps = [ap(name, *spot, service_s=0) for name, spot in spots.items()]
    devices = [device(name, *spot) for name, spot in spots.items()]
    world = world_of(two_aps(aps=aps, devices=devices, wind={"speed_m_s": 10, "from_deg": from_deg}))
    (outcome,) = compare(world, ["fastest"], QUICK)
    assert [sortie.stops for sortie in outcome.plan.sorties] == [stops]
    across_s = math.hypot(1500, 1500) / (math.sqrt(20**2 - 50) + math.sqrt(50))
    assert outcome.metrics.mean_offline_s == pytest.approx(1500 / math.sqrt(20**2 - 10**2) + across_s / 2)


def test_wind_grounds_the_aircraft_that_cannot_stand_it(capsys):
    fleet = [{"id": "light", "airframe": "m350"}, two_aps()["fleet"][0]]
    world = world_of(two_aps(wind={"speed_m_s": 13}) | {"fleet": fleet})
    (outcome,) = compare(world, ["fastest"], QUICK)
    assert {sortie.uav for sortie in outcome.plan.sorties} == {"uav-1"}
    print_comparison(world, [outcome])
    assert "The wind of 13 m/s grounds 1 UAV: light-1." in capsys.readouterr().out


def test_a_grounded_fleet_flies_nothing():
    scenario = scenario_from(two_aps(wind={"speed_m_s": 20}))
    outcome, check = flown(scenario.world, "ab"), summary_json(scenario)
    assert (outcome.flyable, outcome.metrics.distance_m, outcome.metrics.restored_share) == (False, 0, 0)
    assert (check["grounded_uavs"], check["reachable_share"]) == (["uav-1"], 0)
    assert "2 APs cannot be reached, as the wind grounds every UAV: a and b." in summary_text(scenario)


def test_check_says_why_each_ap_is_out_of_reach():
    spots = {"free": (0, 200), "in": (300, 0), "near": (300, 54), "walled": (300, 400), "far": (9000, 0)}
    scenario = scenario_from(
        two_aps(
            aps=[ap(name, *spot) for name, spot in spots.items()],
            devices=[device(name, *spot) for name, spot in spots.items()]
            + [device("alone", -900, 0, weight=3)],
            no_fly=[
                {"polygon": square(300, 0, 50)},
                {"polygon": square(300, 400, 50), "holes": [square(300, 400, 20)]},
            ],
            clearance_m=50,
        )
    )
    check, text = summary_json(scenario), summary_text(scenario)
    assert {row["ap"]: row["reason"] for row in check["unreachable_aps"]} == {
        "in": "in_no_fly_zone",
        "near": "in_no_fly_zone",
        "walled": "walled_in",
        "far": "beyond_battery",
    }
    assert (check["out_of_range"], check["out_of_reach"]) == (
        ["alone"],
        ["in", "near", "walled", "far", "alone"],
    )
    assert "1 AP cannot be reached, walled in by no-fly zones: walled." in text
    assert "Devices whose APs in range cannot be reached: 4 (50.00% of the weight)" in text
    assert "Devices that can be reached at all: 1 (12.50% of the weight)" in text
    (fastest,) = compare(scenario.world, ["fastest"], QUICK)
    assert fastest.metrics.restored_share == check["reachable_share"] == 1 / 8
    assert fastest.unserved["walled"] == fastest.unserved["in"] == "ap_unreachable"


def test_a_turn_back_goes_around_the_zone():
    outcome = flown(world_of(two_aps({"battery_wh": 170}, no_fly=[{"polygon": square(150, 0, 50)}])), "ab")
    around_m = 2 * math.hypot(1000, 500) + 1000
    assert outcome.metrics.turn_backs == 1
    assert outcome.metrics.distance_m == pytest.approx(2 * around_m + 2 * 5000, abs=0.01)


@pytest.mark.parametrize("planner", PLANNERS)
def test_every_planner_keeps_clear(planner):
    walls = [shapely.box(-1250, 230, 1250, 270), shapely.box(230, -1650, 270, -350)]
    zones = [{"polygon": (shapely.get_coordinates(wall) / 100).tolist()} for wall in walls]
    turns = 0
    for seed in range(4):
        keys = {"no_fly": zones, "clearance_m": 25, "wind": {"speed_m_s": 4, "from_deg": 70 * seed}}
        world = world_of(random_scenario(seed) | keys)
        (outcome,) = compare(world, [planner], QUICK)
        turns += sum(event.kind is Kind.WAYPOINT for event in outcome.events)
        for track in replay_of(world, outcome.timeline).tracks:
            assert shapely.distance(shapely.LineString(track.xy_m), walls).min() >= 25
        assert outcome.flyable or planner.startswith("paper")
    assert turns


def test_the_map_shows_zones_holes_clearance_and_wind():
    zone = {"polygon": square(60, 300, 70), "holes": [square(60, 300, 40)]}
    world = world_of(two_aps(no_fly=[zone], clearance_m=200, wind={"speed_m_s": 5, "from_deg": 270}))
    with style.new_figure(6, 6, dpi=80) as figure:
        ax = figure.add_subplot()
        plot_map(world, flown(world, "a"), ax)
        figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    for east_m, colour in [
        (600, "white"),
        (900, layers.CLEARANCE),
        (1150, layers.ZONE),
        (1400, layers.CLEARANCE),
    ]:
        column, row = ax.transData.transform((east_m, 3000)).astype(int)
        assert pixels[row, column] == pytest.approx(to_rgb(colour), abs=0.01)
    (arrow,) = (text for text in ax.texts if text.get_label() == "Wind")
    east, north = arrow.xycoords.transform((1, 0)) - arrow.anncoords.transform((1, 0))
    assert east > 0 == round(north, 6)
