"""People from polygons and rasters, and what the reports then say."""

import gzip
import json
import math

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Geod

import twin
from planning.support.errors import InputError
from tests.twin.globe import FIJI, NEW_YORK, SVALBARD, ring_at
from tests.twin.inputs.gis_files import write_layer, write_raster
from tests.twin.worlds import two_aps
from twin import run
from twin.inputs import limits, scenario_from

SQUARE = [(-500, -500), (500, -500), (500, 500), (-500, 500)]
CELLS = np.array([[1, 2, -9, 4], [0, 6.5, 7, np.nan], [9, 10, 11, 12]], "float32")


def load(path, others=None, **table):
    devices = {"file": path.name, "defaults": {"demand_per_weight": 2}, **table}
    return scenario_from({"devices": devices, **(others or {})}, path.parent)


def tract(path, home=NEW_YORK, rings=(SQUARE,), **options):
    shell, *holes = (ring_at(home, ring) for ring in rings)
    return write_layer(
        path,
        [shapely.Polygon(shell, holes)],
        {"POP": [1000], "LON": [home[0] - 0.2], "LAT": [home[1]]},
        **options,
    )


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "fgb", "geojson", "kml"])
def test_a_polygon_is_placed_by_its_geometry_unless_columns_are_named(tmp_path, suffix):
    path = tract(tmp_path / f"a.{suffix}")
    devices = load(path, columns={"weight": "POP"}).listings["devices"]
    assert devices.positions[0] == pytest.approx(NEW_YORK, abs=1e-6)
    assert devices.values == {"demand": [2000], "weight": [1000]}
    named = load(path, columns={"lon": "LON", "lat": "LAT"}).listings["devices"]
    assert named.positions[0] == pytest.approx([NEW_YORK[0] - 0.2, NEW_YORK[1]])


def test_the_point_of_a_ring_lies_on_the_ring(tmp_path):
    devices = load(tract(tmp_path / "a.gpkg", rings=(SQUARE, 0.8 * np.array(SQUARE)))).listings["devices"]
    assert Geod(ellps="WGS84").inv(*NEW_YORK, *devices.positions[0])[2] > 400


@pytest.mark.parametrize(
    ("home", "crs"),
    [
        (NEW_YORK, "EPSG:4326"),
        (NEW_YORK, "EPSG:2263"),
        (SVALBARD, "EPSG:3857"),
        (SVALBARD, "EPSG:4326"),
        (FIJI, "EPSG:4326"),
    ],
)
def test_spread_is_in_metres_on_the_ground_and_keeps_the_totals(tmp_path, home, crs):
    path = tract(tmp_path / "a.gpkg", home, (SQUARE, 0.2 * np.array(SQUARE)), crs=crs)
    devices = load(path, columns={"weight": "POP"}, spread_m=100).world.devices
    expected = [
        (x, y) for y in range(-450, 500, 100) for x in range(-450, 500, 100) if max(abs(x), abs(y)) > 100
    ]
    assert devices.xy_m == pytest.approx(np.array(expected), abs=1)
    assert devices.weight == pytest.approx(1000 / 96)
    assert (math.fsum(devices.weight), math.fsum(devices.demand)) == pytest.approx((1000, 2000), rel=1e-14)
    assert devices.ids[:2] == ("1#1", "1#2")


@pytest.mark.slow
def test_area_cuts_a_spread_polygon_and_a_small_one_stays_a_point(tmp_path):
    path, keys = tract(tmp_path / "a.gpkg"), {"columns": {"weight": "POP"}}
    north = {"area": {"lat": [ring_at(NEW_YORK, [(0, 200)])[0][1], 41]}}
    assert load(path, north, spread_m=100, **keys).world.devices.weight.sum() == pytest.approx(300)
    whole = load(path, spread_m=5000, **keys).world.devices
    assert (whole.ids, whole.weight.tolist()) == (("1",), [1000])
    for spacing_m, limit in ((0.01, "grid points"), (1, "200,000 devices")):
        with pytest.raises(InputError, match=f"spread_m: .*limit of .*{limit}"):
            load(path, spread_m=spacing_m, **keys)


def test_wkt_polygons_on_a_plain_grid(tmp_path):
    (tmp_path / "a.csv").write_text('weight,WKT\n8,"POLYGON ((0 0, 20 0, 20 10, 0 10, 0 0))"\n')
    others = {"unit_m": 10, "depots": [{"x": 0, "y": 0}]}
    assert load(tmp_path / "a.csv", others).world.devices.points == [(100, 50)]
    assert load(tmp_path / "a.csv", others, spread_m=100).world.devices.points == [(50, 50), (150, 50)]


def raster(folder, cells=CELLS, **options):
    return write_raster(
        folder / "a.tif", cells, **{"west": 10, "north": 0.003, "side": 0.001, "nodata": -9} | options
    )


def test_each_cell_with_people_is_a_device(tmp_path):
    path = raster(tmp_path)
    (tmp_path / "packed").write_bytes(gzip.compress(path.read_bytes()))
    for scenario in (load(path), load(tmp_path / "packed")):
        devices = scenario.listings["devices"]
        assert devices.values["weight"] == [1, 2, 4, 6.5, 7, 9, 10, 11, 12]
        assert (devices.ids[2], devices.values["demand"][2]) == ("r1c4", 8)
        assert devices.positions[2] == pytest.approx([10.0035, 0.0025])
        assert scenario.world.warnings == ()


def test_squares_keep_the_total_and_lie_where_their_people_are(tmp_path):
    devices = load(raster(tmp_path), cell_m=230).listings["devices"]
    assert devices.values["weight"] == [9.5, 11, 19, 23]
    assert devices.positions[2] == pytest.approx([10.0005 + 0.001 * 10 / 19, 0.0005])
    area = {"area": {"lon": [10.001, 10.003]}}
    assert load(raster(tmp_path), area, cell_m=230).world.devices.weight.sum() == 2 + 6.5 + 7 + 10 + 11


@pytest.mark.parametrize("west", [179.998, -180.002])
def test_a_raster_across_the_180th_meridian(tmp_path, west):
    area = {"area": {"lon": [179.999, -179.999]}}
    assert load(raster(tmp_path, west=west), area).world.devices.weight.tolist() == [2, 6.5, 7, 10, 11]


def test_a_projected_raster_by_an_area_in_either_system(tmp_path):
    # Lambert-93 is defined to put 46.5 N, 3 E at (700000, 6600000).
    path = raster(tmp_path, west=699_850, north=6_600_150, side=100, crs="EPSG:2154")
    for others in (
        {"area": {"lat": [46.4999, 46.5001], "lon": [2.9999, 3.0001]}},
        {"crs": "EPSG:2154", "area": {"x": [699_990, 700_010], "y": [6_599_990, 6_600_010]}},
    ):
        devices = load(path, others).listings["devices"]
        assert (devices.values["weight"], devices.positions[0]) == ([6.5], pytest.approx([3, 46.5]))


def test_a_continent_is_read_by_area_and_refused_without(tmp_path):
    shape = {
        "width": 100_000,
        "height": 100_000,
        "count": 1,
        "dtype": "float32",
        "tiled": True,
        "sparse_ok": True,
    }
    transform = rasterio.Affine(0.0005, 0, 0, 0, -0.0005, 50)
    with rasterio.open(
        tmp_path / "a.tif", "w", crs="EPSG:4326", transform=transform, nodata=-9, **shape
    ) as file:
        file.write(CELLS, 1, window=((60_000, 60_003), (20_000, 20_004)))
    assert (
        load(
            tmp_path / "a.tif", {"area": {"lat": [19.9, 20.1], "lon": [9.9, 10.1]}}
        ).world.devices.weight.sum()
        == 62.5
    )
    with pytest.raises(InputError, match=r"10,000,000,000 of its cells.*`area`"):
        load(tmp_path / "a.tif")


def test_faulty_rasters(tmp_path, monkeypatch):
    assert (
        "below 0, which are taken to have no data: 1" in load(raster(tmp_path, nodata=None)).world.warnings[0]
    )
    assert load(raster(tmp_path, [CELLS, CELLS.clip(0, 1)]), layer="2").world.devices.weight.sum() == 9
    for options, table, words in (
        ({"cells": [CELLS, CELLS]}, {}, "holds the bands '1', '2'"),
        ({"crs": None}, {}, "states no coordinate system"),
        ({"cells": CELLS * 1e30}, {}, "row 3, column 4: .* no-data value"),
        ({}, {"defaults": {}}, "demand_per_weight"),
        ({}, {"defaults": {"demand_per_weight": -1}}, "defaults.demand_per_weight: '-1' is too small"),
        ({}, {"spread_m": 5}, "spread_m: does not apply"),
    ):
        with pytest.raises(InputError, match=words):
            load(raster(tmp_path, **options), **table)
    monkeypatch.setitem(limits.PLACES, "devices", 8)
    with pytest.raises(InputError, match=r"limit of 8 devices.*`cell_m`"):
        load(raster(tmp_path))
    (tmp_path / "a.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        load(tmp_path / "a.tif")


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("population", {}, "'population' is not read, so every row counts the same"),
        ("TotPop2020", {}, "add `columns: {weight: 'TotPop2020'}`"),
        ("Demand (Mbit/s)", {}, "If it holds demand"),
        (
            "population",
            {"weight": "population"},
            "'population' is blank in 1 of 2 rows, which each get a weight of 1",
        ),
        ("pop_density", {}, None),
        ("population", {"weight": None}, None),
    ],
)
def test_hints_and_blanks(tmp_path, header, columns, words):
    (tmp_path / "a.csv").write_text(f"x,y,{header}\n1,1,50\n2,2,\n")
    warnings = load(tmp_path / "a.csv", columns=columns).world.warnings
    assert [words in warning for warning in warnings] == [True] * bool(words)


def village(folder, **keys):
    (folder / "a.csv").write_text("x,y,Residents\n310,0,835000\n300,390,\n5000,0,183999\n,,1\n")
    devices = {"file": "a.csv", "columns": {"weight": "Residents"}, "defaults": {"demand": 1}}
    (folder / "s.json").write_text(json.dumps(two_aps(devices=devices, radio={"range_m": 450}, **keys)))
    return str(folder / "s.json")


@pytest.mark.slow
def test_reports_speak_of_people_and_carry_the_warnings(tmp_path, capsys):
    (tmp_path / "plan.yaml").write_bytes("name: Hôtel\nsorties: [{uav: uav-1, stops: [a]}]".encode("cp1252"))
    assert run.main([village(tmp_path), "--plan", str(tmp_path / "plan.yaml"), "--out", str(tmp_path)]) == 0
    printed, page = capsys.readouterr(), (tmp_path / "report.html").read_text()
    for text in (" ".join(printed.out.split()), page):
        assert "835,000 of 1,019,000 people" in text
        assert "183,999 people (1 device) stay offline" in text
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["plans"][0]["people"] == {"restored": 835_000, "total": 1_019_000}
    assert result["warnings"] == [
        line.partition("warning: ")[2] for line in printed.err.splitlines() if "warning: " in line
    ]
    for words in ("rows skipped: 1", "is blank in 1 of 3 rows", "not UTF-8"):
        assert words in " ".join(result["warnings"])
        assert words in page


def test_priorities_raise_weights_but_not_the_count_of_people(tmp_path):
    def summary(**keys):
        return twin.summary(twin.compare(twin.load(village(tmp_path, **keys)), ["fastest"]))

    assert "835,001 of 1,019,000 people (90.08% by priority)" in summary(priority={"aps": {"a": 2}})
    assert "people" not in summary(weights_are_people=False)
