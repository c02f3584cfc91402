"""Zones as authorities publish them: circles, floors, names, and those that restrict nothing."""

import json
from itertools import pairwise

import numpy as np
import pytest
import shapely
from pyproj import Geod

import twin
from planning.support.errors import InputError
from tests.twin.globe import FIJI, NEW_YORK, SVALBARD, WALL, on_the_globe, ring_at
from tests.twin.inputs.gis_files import shapefile_parts, write_layer, zipped
from tests.twin.inputs.test_no_fly import RINGS, assert_is_the_wall, forbidden
from tests.twin.worlds import two_aps, world_of
from twin.inputs import scenario_from
from twin.report.text.check import summary_text

EARTH = Geod(ellps="WGS84")
CENTRE = ring_at(NEW_YORK, [(1500, 0)])[0]
POLYGON, POINT = {"type": "Polygon", "coordinates": RINGS}, {"type": "Point", "coordinates": CENTRE}
SMALL = {"type": "Polygon", "coordinates": [RINGS[1]]}


def load(folder, content, altitude_m=60, **keys):
    if content is not None:
        (folder / "zones").write_text(content if isinstance(content, str) else json.dumps(content))
    return scenario_from(
        on_the_globe(NEW_YORK, {"altitude_m": altitude_m}, no_fly=[{"file": "zones"} | keys]), folder
    )


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def ed269(shape, restriction="PROHIBITED", **limits):
    volume = {"uomDimensions": "M", "horizontalProjection": shape} | limits
    return {"UASZoneList": [{"name": "Castle", "restriction": restriction, "geometry": [volume]}]}


def assert_is_the_circle(world, centre=CENTRE, radius_m=500):
    bearings = np.arange(0, 360, 0.7)
    for off_m, is_inside in ((-0.01, True), (1, False)):
        lon, lat, distance_m = (np.full(len(bearings), each) for each in (*centre, radius_m + off_m))
        assert set(forbidden(world, np.column_stack(EARTH.fwd(lon, lat, bearings, distance_m)[:2]))) == {
            is_inside
        }


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "fgb"])
def test_layers(tmp_path, suffix):
    shapes = [shapely.Polygon(RINGS[0], RINGS[1:]), shapely.Point(NEW_YORK).buffer(0.01)]
    path = write_layer(
        tmp_path / f"z.{suffix}", shapes, {"NAME": ["Wall", "Above"], "floor_m": [0, 120]}, "EPSG:2263"
    )
    zipped(tmp_path / "zones", shapefile_parts(path))
    for world in (load(tmp_path, None).world, load(tmp_path, None, file=path.name).world):
        assert_is_the_wall(world)
        assert world.no_fly.zones[0].name == "Wall"


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (feature(POINT, radius=500), {}),
        (feature(POINT, Radius="0.5 km"), {}),
        (feature(POINT, radius_nm=500 / 1852), {}),
        (feature(POINT, radius=0.5, radius_units="km"), {}),
        (feature(POINT, radius=0.5, unit="km"), {}),
        (feature(POINT, RADIUSKM=0.5), {}),
        (feature(POINT, diameter_m=1000), {}),
        (feature(POINT, inner_radius=100, outer_radius=500), {}),
        (feature({"type": "GeometryCollection", "geometries": [SMALL, POINT]}, radius=500), {}),
        (f'wkt,radius\n"POINT({CENTRE[0]} {CENTRE[1]})",500', {}),
        (feature(POINT, size=500), {"columns": {"radius_m": "size"}}),
        (feature(POINT), {"radius_m": 500}),
        (feature(POINT | {"radius": 500}), {}),
        (
            feature(
                POINT | {"extent": {"subType": "Circle", "radius": 500}, "layer": {"lower": 0, "uom": "ft"}}
            ),
            {},
        ),
        (ed269({"type": "Circle", "center": CENTRE, "radius": 500}), {}),
        (ed269({"type": "Circle", "center": CENTRE, "radius": 500 / 0.3048}, uomDimensions="FT"), {}),
        ([{"lat": CENTRE[1], "lon": CENTRE[0], "radius_m": 500}], {}),
        (f"Zones\nLat;Lon;Radius (km)\n{CENTRE[1]};{CENTRE[0]};0.5".replace(".", ","), {}),
        (f"AC P\nAN Castle\nAL GND\nV X={CENTRE[1]} N {-CENTRE[0]} W\nDC {500 / 1852}", {}),
    ],
    ids=range(19),
)
def test_circles(tmp_path, content, keys):
    assert_is_the_circle(load(tmp_path, content, **keys).world)


@pytest.mark.parametrize("home", [SVALBARD, FIJI])
def test_a_circle_in_the_scenario(home):
    (centre,) = ring_at(home, [(600, 0)])
    assert_is_the_circle(world_of(on_the_globe(home, no_fly=[{"circle": centre, "radius_m": 500}])), centre)


def test_the_way_round_a_circle_on_a_plain_grid():
    world = world_of(two_aps(no_fly=[{"circle": [150, 0], "radius_m": 750}]))
    flown = twin.simulate(world, twin.Plan("mine", (twin.Sortie("uav-1", ("a",)),)))
    tangents_m, arc_m = 2 * np.sqrt(1500**2 - 750**2), 750 * np.pi / 3
    assert 0 < flown.metrics.distance_m / 2 - (tangents_m + arc_m) < 1


def solid(floor_m, ceiling_m, mode="relativeToGround", lids=True, text=""):
    ring = RINGS[0]
    faces = [[[*at, z] for at in ring] for z in (floor_m, ceiling_m)] * lids
    for one, other in pairwise(ring):
        faces.append(
            [[*one, floor_m], [*other, floor_m], [*other, ceiling_m], [*one, ceiling_m], [*one, floor_m]]
        )
    polygons = "".join(
        f"<Polygon><altitudeMode>{mode}</altitudeMode><outerBoundaryIs><LinearRing><coordinates>"
        f"{' '.join(','.join(map(str, at)) for at in face)}"
        "</coordinates></LinearRing></outerBoundaryIs></Polygon>"
        for face in faces
    )
    shape = f"<MultiGeometry>{polygons}</MultiGeometry>"
    return f"<kml><Placemark><description>{text}</description>{shape}</Placemark></kml>"


def openair(floor, kind="R"):
    return f"* A comment\nAC {kind}\nAN Wall\nAL {floor}\nAH FL100\n" + "".join(
        f"DP {lat} N {-lon} W\n" for lon, lat in RINGS[0]
    )


@pytest.mark.parametrize(
    ("content", "floor_m"),
    [
        (feature(POLYGON, floor_m=120), 120),
        (feature(POLYGON, floor="400 ft AGL"), 121.92),
        (feature(POLYGON, LOWER_VAL=400, LOWER_UOM="FT", LOWER_CODE="SFC"), 121.92),
        (feature(POLYGON, lower=400), 0),
        (feature(POLYGON, floor_m=500, datum="AMSL"), 0),
        (feature(POLYGON, lower_m=500, lower_refe="AMSL"), 0),
        (feature(POLYGON, floor_m=120, upper_limit="by NOTAM", upper_ref="AMSL"), 120),
        (feature(POLYGON | {"layer": [{"lower": 200}, {"lower": 0}]}), 0),
        (solid(120, 500, text="Lower limit: SFC"), 0),
        (feature(POLYGON, floor="see NOTAM"), 0),
        (feature(POLYGON | {"layer": {"lower": 120, "lowerReference": "AGL"}}), 120),
        (feature(POLYGON | {"layer": {"lower": 400, "lowerReference": "AGL", "uom": "ft"}}), 121.92),
        (feature(POLYGON | {"layer": {"lower": 900, "lowerReference": "AMSL"}}), 0),
        (ed269(POLYGON, lowerLimit="400", lowerVerticalReference="AGL", uomDimensions="FT"), 121.92),
        (ed269(POLYGON, lowerLimit=900, lowerVerticalReference="AMSL"), 0),
        (ed269(POLYGON, lowerLimit=0, upperLimit=5), 0),
        (solid(120, 500), 120),
        (solid(120, 500, lids=False), 120),
        (solid(120, 500, "absolute"), 0),
        (solid(120, 500, "clampToGround"), 0),
        (solid(120, 500).replace("<outer", "<extrude>1</extrude><outer"), 0),
        (openair("400ft AGL"), 121.92),
        (openair("120 m GND"), 120),
        (openair("3000"), 0),
        (openair("FL65"), 0),
    ],
    ids=range(25),
)
def test_uavs_pass_10_m_under_a_floor(tmp_path, content, floor_m):
    (zone,) = load(tmp_path, content, max(floor_m - 9.99, 20)).world.no_fly.zones
    assert (zone.floor_m, shapely.from_wkb(zone.wkb).area) == (
        pytest.approx(floor_m),
        pytest.approx(1e6, rel=0.05),
    )
    if floor_m:
        world = load(tmp_path, content, floor_m - 10).world
        assert world.no_fly is None
        assert "pass under" in world.warnings[0]


def test_a_solid_whose_text_contradicts_it_is_told(tmp_path):
    assert (
        "above the sea" in load(tmp_path, solid(228.6, 500, text="Lower limit: 750 FT MSL")).world.warnings[1]
    )


def test_each_uav_avoids_the_zones_at_its_own_height(tmp_path):
    zone = {"polygon": ring_at(NEW_YORK, WALL), "floor_m": 70}
    scenario = on_the_globe(NEW_YORK, no_fly=[zone])
    scenario["fleet"] = [
        scenario["fleet"][0] | {"id": name, "altitude_m": z}
        for name, z in (("low", 60), ("high", 61), ("none", 0))
    ]
    world, flown_m = world_of(scenario), {}
    for uav in world.uavs:
        outcome = twin.simulate(world, twin.Plan("mine", (twin.Sortie(uav.id, ("a",)),)))
        twin.save(world, [outcome], tmp_path, plots=False)
        fences = json.loads((tmp_path / f"mine/{uav.id}-sortie-1.plan").read_text())["geoFence"]["polygons"]
        flown_m[uav.id] = round(outcome.metrics.distance_m), len(fences)
    assert flown_m == {
        "low-1": (6000, 0),
        "high-1": (round(2000 + 4 * np.hypot(1000, 500)), 1),
        "none-1": (6000, 0),
    }


def test_messages_name_the_zone(tmp_path):
    over_depot = feature(
        {"type": "Point", "coordinates": NEW_YORK}, name=[{"text": "Zürich"}], radius=99, floor_m=65
    )
    with pytest.raises(InputError, match=r"depot 'base' lies inside a no-fly zone, 'Zürich'.*up to 55 m"):
        load(tmp_path, over_depot)
    over_ap = feature(
        {"type": "Point", "coordinates": ring_at(NEW_YORK, [(3000, 0)])[0]}, name="Prison", radius=99
    )
    assert "inside a no-fly zone or its clearance (Prison): a." in summary_text(load(tmp_path, over_ap))


@pytest.mark.parametrize(
    "content",
    [ed269(POLYGON, "NO_RESTRICTION"), feature(POLYGON, type="NO_RESTRICTION"), openair("GND", "G")],
)
def test_zones_that_restrict_nothing_are_counted(tmp_path, content):
    world = load(tmp_path, content).world
    assert world.no_fly is None
    assert "restrict nothing: 1" in world.warnings[0]


def test_labels_are_passed_over_and_a_closed_line_is_an_outline(tmp_path):
    line = feature({"type": "LineString", "coordinates": RINGS[0]}, kind="fence")
    world = load(tmp_path, [feature(POINT, name="Gate", kind="label"), line]).world
    assert forbidden(world, [CENTRE]) == [True]
    assert "passed over: 1" in world.warnings[0]
    assert load(tmp_path, None, where={"kind": "fence"}).world.warnings == ()


@pytest.mark.parametrize(("turn", "inside"), [("+", [True, False]), ("-", [False, True])])
@pytest.mark.parametrize("arc", ["DA 0.27,0,180", "DB {north}, {south}"])
def test_openair_arcs(tmp_path, arc, turn, inside):
    centre, north, south = (
        f"{lat:.6f} N {-lon:.6f} W" for lon, lat in ring_at(NEW_YORK, [(1500, y) for y in (0, 500, -500)])
    )
    world = load(tmp_path, f"AC R\nV X={centre}\nV D={turn}\n{arc.format(north=north, south=south)}").world
    assert forbidden(world, ring_at(NEW_YORK, [(1999, 0), (1001, 0)])) == inside
    assert shapely.area(world.no_fly.polygons).sum() == pytest.approx(np.pi * 500**2 / 2, rel=3e-3)


@pytest.mark.parametrize(
    ("zone", "words"),
    [
        (feature(POINT, name="Mast", radius="wide"), r"feature 2 \('Mast'\): the radius 'wide'"),
        (feature(POINT, radius=-5), "the radius '-5'"),
        (feature(POINT, radius_yd=5), "the radius '5 yd'"),
        (feature(POINT | {"extent": {"subType": "Circle"}}), "a point with no radius"),
        (feature(POINT, type="PROHIBITED"), "a point with no radius"),
        (feature({"type": "LineString", "coordinates": RINGS[0][:3]}, floor_m=5), "line that does not close"),
        (feature({"type": "Ellipse", "coordinates": CENTRE}), "'Ellipse', is no polygon or circle"),
        (feature(POINT, radius_m=None), "a point with no radius"),
        (feature(None, name="Lost"), "has no geometry"),
        (feature(POLYGON, floor_m="high"), "'high' in 'floor_m' cannot be read"),
        (feature(POLYGON | {"layer": {"lower": 9, "uom": "rods"}}), "cannot be read"),
        (feature(POLYGON, floor_m=200, ceiling_m=100), "floor lies above its ceiling"),
    ],
    ids=range(12),
)
def test_a_zone_that_is_not_understood_is_an_error(tmp_path, zone, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, {"type": "FeatureCollection", "features": [feature(POLYGON), zone]})


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (openair("low"), {}, "line 4, in 'Wall': 'AL low' cannot be read"),
        (openair("GND") + "DP 40:61:00 N 073:00:00 W", {}, "line 11"),
        (openair("GND") + "AL FL65", {}, "one floor"),
        (openair("GND") + "AC R\nAN Empty", {}, "'Empty' has no area"),
        (openair("GND"), {"where": {"class": "P"}}, "keeps no zone.*Other values there are 'R'"),
        (openair("GND", "UNC\nAY P"), {"where": {"class": ["P", "Q"]}}, "The column 'type' has 'P'\\."),
        ("Dear pilot,\nplease keep out.", {}, "holds no zones that can be read"),
    ],
    ids=range(7),
)
def test_bad_files(tmp_path, content, keys, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, content, **keys)


def test_arcgis_rings_groups_of_zones_and_lists_in_where(tmp_path):
    rings = [
        shapely.get_coordinates(each).tolist()
        for each in shapely.get_rings(
            shapely.orient_polygons(shapely.Polygon(RINGS[0], RINGS[1:]), exterior_cw=True)
        )
    ]
    assert_is_the_wall(load(tmp_path, {"features": [{"attributes": {}, "geometry": {"rings": rings}}]}).world)
    assert len(load(tmp_path, [{"areas": [{"geometry": POLYGON}, {"geometry": SMALL}]}]).zones) == 2
    assert (
        len(load(tmp_path, feature(POLYGON, reason=["NOISE", "NATURE"]), where={"reason": "nature"}).zones)
        == 1
    )


def test_a_zip_with_no_zones_says_what_it_holds(tmp_path):
    zipped(tmp_path / "zones", {"map.pdf": "%PDF"})
    with pytest.raises(InputError, match=r"is a zip archive with no table or GIS file.*'map.pdf'"):
        load(tmp_path, None)
