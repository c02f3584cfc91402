"""Zones with no width are widened, and a fault counts only in a zone that could matter."""

import re

import pytest
import yaml

import twin
from tests.conftest import ROOT
from tests.twin.globe import NEW_YORK, ring_at
from tests.twin.inputs.test_no_fly import forbidden
from tests.twin.inputs.test_zone_files import POLYGON, feature, load, openair
from tests.twin.worlds import in_metres, plan
from twin.inputs import scenario_from

SOUTH, MIDDLE, NORTH, EAST = ring_at(NEW_YORK, [(1500, -400), (1500, 0), (1500, 400), (1900, 0)])
SOUTH_EAST, FAR = ring_at(NEW_YORK, [(1900, -400), (400_000, 0)])


def airspace(*corners, command="DP", head="AC Q\nAN Cable\nAL GND\n"):
    return head + "".join(f"{command} {lat:.9f} N {-lon:.9f} W\n" for lon, lat in corners)


def line(*corners, **properties):
    return feature({"type": "LineString", "coordinates": corners}, **properties)


def is_kept_from(world, away_m):
    """Whether the cable's northern half is closed that far to each side, and no further."""
    points = ring_at(NEW_YORK, [(1500 + side * (away_m + off), 300) for off in (-0.1, 1) for side in (-1, 1)])
    return forbidden(world, points) == [True, True, False, False]


@pytest.mark.parametrize(
    "content",
    [
        airspace(SOUTH, NORTH),
        airspace(SOUTH, NORTH, SOUTH),
        airspace(NORTH, MIDDLE, EAST, MIDDLE),
        airspace(MIDDLE, NORTH, MIDDLE, EAST, SOUTH_EAST),  # it sticks out of a triangle
        line(SOUTH, NORTH, name="Cable", ceiling_m=80),
        feature({"type": "Polygon", "coordinates": [[SOUTH, NORTH, NORTH, SOUTH]]}, name="Cable"),
    ],
    ids=range(6),
)
def test_a_zone_with_no_width_is_widened_and_told(tmp_path, content):
    world = load(tmp_path, content).world
    assert is_kept_from(world, 30)
    assert "widened by 30 m all round: 1 ('Cable')" in world.warnings[0]
    assert is_kept_from(load(tmp_path, None, radius_m=75).world, 75)


def test_a_single_corner_becomes_a_circle(tmp_path):
    assert is_kept_from(load(tmp_path, airspace(*ring_at(NEW_YORK, [(1500, 300)]))).world, 30)


@pytest.mark.parametrize(
    "content",
    [
        line(NORTH, MIDDLE, EAST, buffer_m=92.6),
        airspace(NORTH, MIDDLE, EAST, command="DY", head="AC R\nV W=0.1\n"),
    ],
    ids=["buffer", "airway"],
)
def test_a_line_with_a_width_of_its_own(tmp_path, content):
    world = load(tmp_path, content).world
    assert (is_kept_from(world, 92.6), world.warnings) == (True, ())
    assert forbidden(world, ring_at(NEW_YORK, [(1680, 180)])) == [False]  # inside the bend


def test_a_uav_flies_round_a_cable(tmp_path):
    """The way to each end is 500 m, and half a circle of 30 m could at most be added there."""
    (tmp_path / "cable.csv").write_text('x,y,wkt,ceiling_m\n400,0,"LINESTRING (400 -300, 400 300)",50\n')
    world = scenario_from(in_metres({"a": (800, 0)}, no_fly="cable.csv"), tmp_path).world
    one_way_m = twin.simulate(world, plan("a")).metrics.distance_m / 2
    assert 2 * (400**2 + 330**2) ** 0.5 < one_way_m < 1000 + 3.15 * 30


FAULTS = {
    "AL low\n": "'AL low' cannot be read",
    "AL 900 ft\nAH 100 ft\n": "floor lies above its ceiling",
    "DP 40:61:00 N 073:00:00 W\n": "line 7, in 'Odd'",
    "Dear pilot\n": "'Dear pilot' cannot be read",
}


@pytest.mark.parametrize(("lines", "words"), FAULTS.items(), ids=range(len(FAULTS)))
def test_a_fault_counts_only_in_a_zone_that_is_near_and_kept(tmp_path, lines, words):
    def with_odd_zone(lon, lat):
        corners = [(lon, lat), (lon + 0.01, lat), (lon, lat + 0.01)]
        return airspace(*corners, head="*\nAC Q\nAN Odd\n") + lines + openair("GND")

    scenario = load(tmp_path, with_odd_zone(*FAR))
    assert [zone.use for zone in scenario.zones] == ["too_far", "avoided"]
    assert re.search(f"far away and are left out: 1.*{words}", scenario.world.warnings[0])
    with pytest.raises(twin.InputError, match=words):
        load(tmp_path, with_odd_zone(*EAST))
    assert load(tmp_path, None, where={"class": "R"}).world.warnings == ()


def test_a_faulty_circle_counts_as_far_as_it_reaches(tmp_path):
    def zones(radius_km):
        return [
            feature(POLYGON),
            feature({"type": "Point", "coordinates": FAR}, floor_m="low", radius_km=radius_km),
        ]

    assert [zone.use for zone in load(tmp_path, zones(1)).zones] == ["avoided", "too_far"]
    with pytest.raises(twin.InputError, match="'low' in 'floor_m'"):
        load(tmp_path, zones(399))


@pytest.mark.parametrize("page", ["files", "your-city"])
def test_the_manuals_recipe_keeps_the_same_zones_of_old_and_new_files(tmp_path, page):
    where = yaml.safe_load(
        re.search(r"\{\w+: \[P, R[^}]*\}", (ROOT / f"docs/{page}.md").read_text("utf-8"))[0]
    )
    heads = {
        "AC P\nAN Old": True,
        "AC UNC\nAY R\nAN New": True,
        "AC D\nAY CTR\nAN Airport": True,
        "AC D\nAN CTR Airport": True,
        "AC D\nAY TMA\nAN Above the CTR": False,
        "AC E\nAN Other": False,
    }
    text = "".join(airspace(MIDDLE, NORTH, EAST, head=f"{head}\n") for head in heads)
    kept = [account.zone.name for account in load(tmp_path, text, where=where).zones]
    assert kept == [head.partition("AN ")[2] for head, is_kept in heads.items() if is_kept]


def test_the_swiss_file_as_published(data):
    keys = {
        "aps": [{"lat": 46.8, "lon": 8.45, "capacity": 1, "reactivation_wh": 1}],
        "no_fly": str(data / "gis/openair_switzerland.txt"),
    }
    scenario = scenario_from(keys)
    assert len(scenario.zones) == 334
    assert "widened by 30 m all round: 19 " in scenario.world.warnings[0]
    assert forbidden(scenario.world, [(8 + 27 / 60 + 24 / 3600, 46 + 48 / 60 + 43 / 3600)]) == [True]
