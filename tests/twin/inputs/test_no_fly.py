"""Reading no-fly zones: every form gives the same zone, and bad ones are refused with their mend."""

import json
import zipfile

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from planning.support.errors import InputError
from tests.twin.globe import FIJI, NEW_YORK, SVALBARD, WALL, lon_lat, on_the_globe, ring_at
from tests.twin.worlds import two_aps, world_of
from twin.inputs import scenario_from
from twin.physics.zones import airspace_of

HOLE = [[1400, -100], [1600, -100], [1600, 100], [1400, 100]]
RINGS = [ring_at(NEW_YORK, [*ring, ring[0]]) for ring in (WALL, HOLE)]
FEET = [[Transformer.from_crs(4326, 2263, always_xy=True).transform(*at) for at in ring] for ring in RINGS]


def geojson(*polygons, **keys):
    features = [
        {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [p]}} for p in polygons
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **keys})


def kml(rings, comma=","):
    outer, inner = ("\n\t".join(comma.join(map(str, [*at, 0])) for at in ring) for ring in rings)
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark><MultiGeometry><Polygon>
<outerBoundaryIs><LinearRing><coordinates> {outer} </coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing><coordinates>{inner}</coordinates></LinearRing></innerBoundaryIs>
</Polygon></MultiGeometry></Placemark></Folder></kml>"""


def from_file(folder, text, name="zones.geojson", home=NEW_YORK, encoding="utf-8", **keys):
    if text is not None:
        (folder / name).write_text(text, encoding=encoding)
    return scenario_from(on_the_globe(home, no_fly=[{"file": name, **keys}]), folder).world


def forbidden(world, points):
    return airspace_of(world.no_fly).forbids(world.frame.to_xy_m(np.array(points))).tolist()


def assert_is_the_wall(world, home=NEW_YORK):
    probes = ring_at(home, [(999, 0), (1001, 0), (1500, 0), (1999, 499), (1999, 501)])
    assert forbidden(world, probes) == [False, True, False, True, False]
    assert shapely.area(world.no_fly.polygons).sum() == pytest.approx(1000**2 - 200**2, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (geojson(RINGS), {}),
        (geojson(RINGS), {"encoding": "utf-16"}),
        (
            json.dumps(
                {"type": "Polygon", "coordinates": [[[*at, 9] for at in ring[:-1]] for ring in RINGS]}
            ),
            {},
        ),
        (geojson(FEET), {"crs": "EPSG:2263"}),
        (geojson(FEET, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2263"}}), {}),
        (kml(RINGS), {"name": "zones.kml"}),
        (kml(RINGS, ", "), {"name": "zones.kml", "encoding": "utf-16"}),
    ],
    ids=["geojson", "utf-16", "bare", "crs", "stated crs", "kml", "typed kml"],
)
def test_files(tmp_path, text, keys):
    assert_is_the_wall(from_file(tmp_path, text, **keys))


def test_kmz(tmp_path):
    with zipfile.ZipFile(tmp_path / "zones.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(RINGS))
    assert_is_the_wall(from_file(tmp_path, None, "zones.kmz"))


@pytest.mark.parametrize("home", [NEW_YORK, SVALBARD, FIJI])
def test_inline(home):
    zone = {"polygon": ring_at(home, WALL), "holes": [ring_at(home, HOLE)]}
    assert_is_the_wall(world_of(on_the_globe(home, no_fly=[zone])), home)


@pytest.mark.parametrize("rings", [FEET, RINGS])
def test_beside_a_projected_scenario(rings):
    zone = {"polygon": rings[0], "holes": rings[1:]}
    assert_is_the_wall(world_of(on_the_globe(NEW_YORK, no_fly=[zone], crs="EPSG:2263")))


def test_a_long_edge_follows_its_parallel():
    zone = [[14.6, 78.25], [16.6, 78.25], [16.6, 78.3], [14.6, 78.3]]  # a chord would be 190 m off
    world = world_of(on_the_globe(SVALBARD, no_fly=[{"polygon": zone}]))
    assert forbidden(world, [[15.6, 78.249999], [15.6, 78.250001]]) == [False, True]


def test_a_zone_cut_at_the_180th_meridian_has_no_gap(tmp_path):
    halves = [shapely.box(179.995, -16.81, 180, -16.79), shapely.box(-180, -16.81, -179.995, -16.79)]
    world = from_file(tmp_path, geojson(*([list(half.exterior.coords)] for half in halves)), home=FIJI)
    assert forbidden(world, [[179.999, -16.8], [180, -16.8], [-179.999, -16.8]]) == [True] * 3


def test_the_whole_globe_but_a_hole(tmp_path):
    globe, hole = shapely.box(-180, -90, 180, 90), shapely.box(-74, 40.6, -73.8, 40.8)
    world = from_file(tmp_path, geojson([list(each.exterior.coords) for each in (globe, hole)]))
    assert forbidden(world, [NEW_YORK, [-73.79, 40.7]]) == [False, True]


def circle(east_m, north_m, corners):
    angle = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return [(lon_lat(NEW_YORK, east_m, north_m) + 0.002 * np.c_[np.cos(angle), np.sin(angle)]).tolist()]


@pytest.mark.slow
def test_far_zones_of_a_national_file_are_left_out(tmp_path, caplog):
    assert_is_the_wall(from_file(tmp_path, geojson(circle(9e5, 0, 30_000), RINGS, circle(0, -3e4, 30_000))))
    assert "too far away to matter: 2" in caplog.text
    assert from_file(tmp_path, geojson(circle(9e5, 0, 9))).no_fly is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (geojson(), "zones.geojson: holds no polygon"),
        ('{"type": "Point", "coordinates": [1, 2]}', "holds no polygon"),
        ("lat,lon", "holds no polygon or circle"),
        ('{"type": ', "line 1, column 10: not valid JSON"),
        ("<kml><Placemark>", "not valid KML"),
        ('{"type": "Polygon", "coordinates": [[1, 2], [3, 4]]}', "not a pair of numbers"),
        (geojson(RINGS, [RINGS[0][:2]]), "feature 2: an outline has fewer than 3 corners"),
        (geojson(RINGS, [[RINGS[0][n] for n in (0, 2, 1, 3)]]), r"feature 2.*Self-intersection at \[-73.88"),
        (geojson([[at[::-1] for at in RINGS[0]]]), "swapped"),
        (geojson(FEET), "name their system with `crs`"),
        (geojson(circle(1500, 1000, 20_001)), "20,001 vertices; the limit is 20,000"),
    ],
    ids=range(11),
)
def test_bad_files(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        from_file(tmp_path, text)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"no_fly": [{"polygon": [[1, 1], [3, 3], [3, 1], [1, 3]]}]},
            r"no_fly.0: .*Self-intersection at \[2 2\]",
        ),
        ({"no_fly": [{"polygon": [[-1, -1], [5, -1], [-1, 5]]}]}, "depot 'base' lies inside a no-fly zone"),
        ({"no_fly": [{"polygon": [[3, 4], [9, 4], [3, 9]]}], "clearance_m": 51}, "50.0 m from a no-fly zone"),
        ({"no_fly": [{"polygon": WALL, "crs": "EPSG:2263"}]}, "the places have x and y"),
        ({"no_fly": [{"polygon": []}]}, "fewer than 3 corners"),
        ({"no_fly": [{}]}, "one of `polygon`, `circle` and `file`"),
        ({"wind": {"speed_m_s": -1}}, "wind.speed_m_s: '-1' is too small"),
        ({"export": {"autopilot": "inav"}}, "'px4', 'ardupilot' or 'dji'"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(InputError, match=words):
        world_of(two_aps(**keys))


@pytest.mark.parametrize(
    ("given", "key"),
    [
        ("z.json", "no_fly"),
        ("z.json", "no_fly.0"),
        (["z.json"], "no_fly.0"),
        ({"file": "z.json"}, "no_fly.0"),
    ],
)
def test_a_key_can_be_set_on_a_zone_in_its_short_forms(tmp_path, given, key):
    (tmp_path / "z.json").write_text('{"type": "Point", "coordinates": [7.01, 51]}')
    scenario = {"depots": [{"lat": 51, "lon": 7}], "no_fly": given, "planners": "paper"}
    loaded = scenario_from(scenario, tmp_path, changes={f"{key}.radius_m": 50, "planners.1": "fastest"})
    assert (len(loaded.zones), loaded.planners) == (1, ("paper", "fastest"))
