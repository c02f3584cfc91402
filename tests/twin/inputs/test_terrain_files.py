"""Rasters of heights, in the forms in which they are published."""

import numpy as np
import pyproj
import pytest
import rasterio

import twin
from tests.conftest import ROOT
from tests.twin.flown import ground_under, level_flight
from tests.twin.inputs.gis_files import write_raster, zipped
from tests.twin.worlds import plan

DEPOT, AP = (2.30, 41.40), (2.32, 41.41)


def scenario(terrain, aps=(AP,), depot=DEPOT, **keys):
    places = [{"id": chr(97 + n), "lon": lon, "lat": lat} for n, (lon, lat) in enumerate(aps)]
    return {
        "terrain": str(terrain),
        "aps": [place | {"capacity": 1, "reactivation_wh": 0} for place in places],
        "devices": [place | {"demand": 1} for place in places],
        "radio": {"range_m": 10},
        "depots": [{"lon": depot[0], "lat": depot[1]}],
        "fleet": [{"airframe": "m350"}],
    } | keys


def slope_m(lon, lat):
    return 1200 * (lon - 2) + 2400 * (lat - 41)


def hgt_bytes():
    return (
        slope_m(*np.meshgrid(np.linspace(2, 3, 1201), np.linspace(42, 41, 1201)))
        .round()
        .astype(">i2")
        .tobytes()
    )


def as_hgt(folder):
    (path := folder / "N41E002.hgt").write_bytes(hgt_bytes())
    return path


def as_zipped_hgt(folder):
    return zipped(folder / "N41E002.SRTMGL3.hgt.zip", {"N41E002.hgt": hgt_bytes()})


def as_hgt_in_any_zip(folder):
    return zipped(folder / "download.zip", {"srtm/N41E002.hgt": hgt_bytes()})


def in_utm(folder):
    east, north = np.meshgrid(435_050 + 100 * np.arange(150), 4_589_950 - 100 * np.arange(150))
    lon, lat = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(east, north)
    return write_raster(folder / "utm.tif", slope_m(lon, lat), 435_000, 4_590_000, 100, "EPSG:32631")


@pytest.mark.parametrize("write", [as_hgt, as_zipped_hgt, as_hgt_in_any_zip, in_utm])
def test_each_form_gives_the_same_ground(tmp_path, write):
    events = twin.simulate(twin.load(scenario(write(tmp_path))), plan("a")).events
    heights_m = [event.z_m for event in events if event.kind in ("takeoff", "arrive")]
    assert heights_m == pytest.approx([slope_m(*DEPOT), slope_m(*AP) + 60], abs=0.02)


@pytest.mark.parametrize(
    ("stated", "given", "crs", "ground_m", "is_doubted"),
    [
        ("cm", None, "EPSG:4326", 10, False),
        ("US survey foot", None, "EPSG:4326", 304.8, False),
        ("fathoms", None, "EPSG:4326", 1000, True),
        (None, None, "+proj=eqc +units=ft", 1000, True),
        (None, "ft", "+proj=eqc +units=ft", 304.8, False),
    ],
)
def test_the_unit_of_the_heights(tmp_path, stated, given, crs, ground_m, is_doubted):
    corner = (2, 42, 0.1) if crs == "EPSG:4326" else (0, 16e6, 1e5)
    path = write_raster(tmp_path / "ground.tif", np.full((20, 20), 1000.0), *corner, crs)
    with rasterio.open(path, "r+") as file:
        file.units = [stated or ""]
    world = twin.load(scenario(path) | {"terrain": {"file": str(path), "unit": given}})
    assert twin.simulate(world, plan("a")).events[0].z_m == pytest.approx(ground_m)
    assert bool(world.warnings) == is_doubted


@pytest.mark.parametrize(
    "changes", [{"fleet.0.altitude_m": 30}, {"fleet.0.altitude_m": 120}, {"terrain.clearance_m": 95}]
)
def test_the_band_is_kept_from_its_very_edge(changes):
    """The places of this scenario lie on the edges of cells."""
    (outcome,) = twin.compare(twin.load(ROOT / "scenarios/hills.yaml", changes), ["fastest"], iterations=300)
    assert {hazard.kind for hazard in outcome.hazards} <= {"way_home", "speed", "timing"}


def test_a_key_can_be_set_beside_a_bare_path(tmp_path):
    assert twin.load(scenario(in_utm(tmp_path)), {"terrain.clearance_m": 45}).terrain.clearance_m == 45


def test_a_void_is_filled_and_told(tmp_path):
    heights_m = np.full((40, 40), 500, "int16")
    heights_m[14:16, 20:22] = -32768
    world = twin.load(scenario(write_raster(tmp_path / "voids.tif", heights_m, 2.29, 41.42, 0.001)))
    outcome = twin.simulate(world, plan("a"))
    assert "filled from their neighbours: 4 cells" in world.warnings[0]
    assert level_flight(outcome.events)[:, 2] == pytest.approx(560)
    assert ["voids" in hazard.text for hazard in outcome.hazards if hazard.kind == "terrain"] == [True]


def test_a_place_off_the_raster_is_bad_input(tmp_path):
    path = write_raster(tmp_path / "small.tif", np.zeros((20, 20)), 2.29, 41.42, 0.001)
    with pytest.raises(twin.InputError, match=r"aps\.0: 'a' lies off the terrain .* lon 2\.29 to 2\.31"):
        twin.load(scenario(path))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("tile.hgt", bytes(8), "Give it back its name"),
        ("N41E002.hgt", bytes(10), "cut short"),
        ("ground.csv", b"x,y,z\n1,2,3\n", "no raster of heights"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(twin.InputError, match=message):
        twin.load(scenario(tmp_path / name))


def check_band(world, outcome, path):
    points = level_flight(outcome.events)
    above_m = points[:, 2] - ground_under(path, *world.frame.to_lon_lat(points[:, :2]).T)
    assert 30 - 0.01 <= above_m.min() <= above_m.max() <= 120 + 0.01
    assert outcome.flyable
    assert outcome.incidents.conflicts == 0


def test_the_shipped_hills():
    world = twin.load(ROOT / "scenarios/hills.yaml")
    (outcome,) = twin.compare(world, ["fastest"], iterations=500)
    check_band(world, outcome, ROOT / "scenarios/hills/ground.tif")


def public(data, name):
    if not (data / name).exists():
        pytest.skip(f"no {name} in TWIN_DATA")
    return data / name


def test_barcelonas_aps_on_its_hills(data):
    path = public(data, "terrain/barcelona_dem.tif")
    table = str(public(data, "wild/barcelona_wifi_semicolon.csv"))
    keys = {
        "aps": {"file": table, "defaults": {"capacity": 1, "reactivation_wh": 5}},
        "devices": {"file": table, "defaults": {"demand": 1}},
        "area": {"lat": [41.41, 41.44], "lon": [2.12, 2.16]},
        "fleet": [{"airframe": "m350", "count": 3}],
        "separation": {},
    }
    world = twin.load(scenario(path, depot=(2.16, 41.41)) | keys)
    (outcome,) = twin.compare(world, ["fastest"], iterations=500)
    assert outcome.metrics.restored_share == 1
    check_band(world, outcome, path)


def test_kauai_with_its_voids(data):
    path, summit = public(data, "terrain/kauai_north_srtm3.tif"), (-159.4975, 22.058333)
    world = twin.load(
        scenario(path, [summit], (-159.4275, 22.025833), fleet=[{"airframe": "m350", "battery_wh": 900}])
    )
    outcome = twin.simulate(world, plan("a"))
    heights_m = [event.z_m for event in outcome.events if event.kind in ("takeoff", "arrive")]
    assert heights_m == pytest.approx([187, 1579 + 60], abs=0.2)
    assert "voids" in world.warnings[0]
