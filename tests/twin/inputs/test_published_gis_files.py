"""Files as their publishers wrote them give the counts that their publishers state."""

import json
import math

import pytest
import shapely

import twin
from twin import check

DEMAND = {"demand": 1, "weight": 0}


def checked(tmp_path, capsys, scenario):
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    assert check.main([str(tmp_path / "s.json"), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("name", "keys", "count", "people"),
    [
        ("NY8_utm18.gpkg", {"columns": {"weight": "POP8"}}, 281, 1_057_673),
        ("NY8_utm18.gpkg", {"columns": {"weight": "POP8"}, "spread_m": 2000}, None, 1_057_673),
        ("worldpop_aruba.tif", {}, 9_352, 106_766),  # of 9,844 cells with data
        ("worldpop_aruba.tif", {"cell_m": 500}, None, 106_766),
        ("overpass_villages.json", {"columns": {"weight": "population"}}, 3_062, 3_179_196),
    ],
)
def test_people(data, tmp_path, capsys, name, keys, count, people):
    devices = checked(
        tmp_path, capsys, {"devices": {"file": str(data / "gis" / name), "defaults": DEMAND} | keys}
    )["devices"]
    assert round(math.fsum(device["weight"] for device in devices)) == people
    assert count in (None, len(devices))


def test_cell_towers(data, tmp_path, capsys):
    aps = {"file": str(data / "gis/opencellid.csv.gz"), "defaults": {"capacity": 1, "reactivation_wh": 1}}
    assert (
        len(checked(tmp_path, capsys, {"aps": aps, "area": {"lat": [52, 53], "lon": [13, 14]}})["aps"]) == 640
    )


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("ed318_collection.json", [2, 1]),
        ("ch_ed269.json", [1]),
        ("openair_arc.txt", [1]),
        ("nats_uk.kmz", [1] * 924),
    ],
)
def test_zones(data, tmp_path, capsys, name, parts):
    zones = checked(tmp_path, capsys, {"no_fly": str(data / "gis" / name)})["zones"]
    assert [len(zone["parts"]) for zone in zones] == parts


def test_the_prohibited_circle_is_flown_round(data):
    centre = [2.636866, 50.122901]
    world = twin.load(
        {
            "aps": [{"id": "a", "lon": 2.70, "lat": centre[1], "capacity": 1, "reactivation_wh": 1}],
            "depots": [{"lon": 2.58, "lat": centre[1]}],
            "fleet": [{"airframe": "m350"}],
            "no_fly": str(data / "gis/ed318_collection.json"),
        }
    )
    events = twin.simulate(world, twin.Plan("mine", (twin.Sortie("uav-1", ("a",)),))).events
    way = shapely.LineString([(event.x_m, event.y_m) for event in events if event.charge is not None])
    assert 3500 < way.distance(shapely.Point(world.frame.to_xy_m(centre)[0])) < 3502
