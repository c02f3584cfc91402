"""Terrain in several tiles, and in ASCII grids."""

import gzip
import re

import numpy as np
import pyproj
import pytest

import twin
from tests.twin.inputs.gis_files import write_raster, zipped
from tests.twin.inputs.test_terrain_files import public, scenario
from tests.twin.worlds import plan
from twin.inputs import limits
from twin.physics.terrain.pieces import ground_m

DEPOT, AP = (2.98, 41.49), (3.02, 41.51)


def slope_m(lon, lat):
    return 2000 + 1200 * (lon - 3) + 2400 * (lat - 41.5)


def loaded(terrain, depot=DEPOT, ap=AP):
    return twin.load(scenario("", [ap], depot) | {"terrain": terrain})


def check_slope(world):
    xy_m = np.linspace(*world.stopping_points, 2000)
    expected_m = slope_m(*world.frame.to_lon_lat(xy_m).T)
    assert ground_m(world.terrain, xy_m) == pytest.approx(expected_m, abs=0.05)


def hgt(west):
    lon, lat = np.meshgrid(np.linspace(west, west + 1, 301), np.linspace(42, 41, 301))
    return slope_m(lon, lat).round().astype(">i2").tobytes()


def cells(west, north=41.6, side=0.002, count=100):
    steps = side * (np.arange(count) + 0.5)
    return slope_m(*np.meshgrid(west + steps, north - steps))


def tif(path, west, north=41.6, side=0.002, count=100):
    return str(write_raster(path, cells(west, north, side, count), west, north, side))


def grid(heights_m, header="xllcorner 2.9\nyllcorner 41.4\ncellsize 0.002"):
    rows = "\n".join(" ".join(f"{cell:.2f}" for cell in row) for row in heights_m)
    return f"ncols {len(heights_m[0])}\nnrows {len(heights_m)}\n{header}\nNODATA_value -9999\n{rows}\n"


def utm_cells(west):
    east, north = np.meshgrid(west + 50 + 100 * np.arange(120), 4_601_950 - 100 * np.arange(160))
    return slope_m(*pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(east, north))


def a_list(folder):
    return [tif(folder / "east.tif", 3), tif(folder / "west.tif", 2.8)]


def overlapping(folder):
    return {"file": [tif(folder / "west.tif", 2.81), tif(folder / "east.tif", 2.99)]}


def with_a_collar_of_zeros(folder):
    heights_m = cells(2.81)
    heights_m[:, -5:] = 0
    return [str(write_raster(folder / "west.tif", heights_m, 2.81, 41.6, 0.002)), tif(folder / "e.tif", 2.99)]


def a_folder(folder):
    (folder / "more").mkdir()
    (folder / "N41E002.hgt").write_bytes(hgt(2))
    zipped(folder / "more/N41E003.SRTMGL1.hgt.zip", {"N41E003.hgt": hgt(3)})
    zipped(folder / "aps.zip", {"aps.csv": "id\n"})
    for name in ("S10W050.hgt", "._N41E002.hgt", "N41E002.hgt.aux.xml", "notes.txt"):
        (folder / name).write_text("never opened as heights")
    return str(folder)


def a_zip(folder):
    tiles = {"K31/N41E002.hgt": hgt(2), "K31/N41E003.hgt": hgt(3), "__MACOSX/K31/._N41E002.hgt": "x"}
    return str(zipped(folder / "K31.zip", tiles | {"notes.txt": "x", "index.csv": "x"}))


def a_zip_of_grids(folder):
    files = {}
    for west in (488_000, 500_000):
        files[f"{west}.asc"] = grid(utm_cells(west), f"xllcorner {west}\nyllcorner 4586000\ncellsize 100")
        files[f"{west}.PRJ"] = pyproj.CRS(32631).to_wkt("WKT1_ESRI")
    return str(zipped(folder / "grids.zip", files))


def other_resolutions(folder):
    return [tif(folder / "west.tif", 2.8, side=0.005, count=40), tif(folder / "east.tif", 3)]


def other_systems(folder):
    east = write_raster(folder / "east.tif", utm_cells(500_000), 500_000, 4_602_000, 100, "EPSG:32631")
    return [tif(folder / "west.tif", 2.8), str(east)]


def a_fine_tile_on_coarse_ones(folder):
    return [*a_list(folder), tif(folder / "fine.tif", 3.01, 41.52, 0.0003, 60)]


@pytest.mark.parametrize(
    "write",
    [
        *(a_list, overlapping, with_a_collar_of_zeros, a_folder, a_zip, a_zip_of_grids),
        *(other_resolutions, other_systems, a_fine_tile_on_coarse_ones),
    ],
)
def test_tiles_meet_with_no_seam(tmp_path, write):
    world = loaded(write(tmp_path))
    check_slope(world)
    assert not [hazard for hazard in twin.simulate(world, plan("a")).hazards if hazard.kind == "terrain"]
    assert not world.warnings


def test_tiles_meet_at_the_date_line(tmp_path):
    for name, west in (("N41E179.hgt", 2), ("N41W180.hgt", 3)):
        (tmp_path / name).write_bytes(hgt(west))
    world = loaded(str(tmp_path), (179.98, 41.5), (-179.98, 41.5))
    assert ground_m(world.terrain, np.linspace(*world.stopping_points, 3)) == pytest.approx(
        [2024, 2000, 1976], abs=0.05
    )


def test_a_missing_tile_is_a_gap_to_fly_over_and_no_place_to_stand(tmp_path):
    tiles = [tif(tmp_path / "west.tif", 2.79), tif(tmp_path / "east.tif", 3.01)]
    world = loaded(tiles)
    assert "no tile is missing" in world.warnings[0]
    assert any("gaps under" in hazard.text for hazard in twin.simulate(world, plan("a")).hazards)
    with pytest.raises(twin.InputError, match=r"depots\.0: .* lies off the terrain .* \(1 of 1 do\)"):
        loaded(tiles, depot=(3, 41.5))


@pytest.mark.parametrize(("side", "count", "ground"), [(0.002, 100, 330), (0.001, 200, 300)])
def test_tiles_that_disagree_are_told(tmp_path, side, count, ground):
    high = write_raster(tmp_path / "high.tif", np.full((100, 100), 330.0), 2.9, 41.6, 0.002)
    low = write_raster(tmp_path / "low.tif", np.full((count, count), 300.0), 2.9, 41.6, side)
    for tiles in ([high, low], [low, high]):
        world = loaded(list(map(str, tiles)))
        assert ground_m(world.terrain, np.array(world.stopping_points)) == pytest.approx(ground)
        assert all(part in world.warnings[0] for part in ("by about 30 m", "'high.tif'", "'low.tif'"))


@pytest.mark.parametrize("name", ["aspect.tif", "slope.tif"])  # read first, and between the others
@pytest.mark.parametrize("side", [0.002, 0.001, 0.004])
def test_a_raster_of_something_else_is_refused_with_the_tile_that_it_meets(tmp_path, name, side):
    a_list(tmp_path)
    write_raster(tmp_path / name, np.full((20, 20), 180, "uint8"), 3.01, 41.52, side)
    with pytest.raises(twin.InputError, match=r"differs by about [\d,]+ m") as error:
        loaded(str(tmp_path))
    assert f"'{name}'" in str(error.value)
    assert "'east.tif'" in str(error.value)
    assert side != 0.002 or "west.tif" not in str(error.value)


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize(
    ("name", "bands"),
    [("a_num.tif", 1), ("gebco_2024_tid_n42.0_s41.0.tif", 1), ("Hillshade.tif", 1), ("relief.tif", 3)],
)
def test_masks_and_pictures_are_left_out_and_named(tmp_path, name, bands, is_zipped):
    def terrain():
        files = {each.name: each.read_bytes() for each in folder.iterdir()}
        return str(zipped(tmp_path / "all.zip", files) if is_zipped else folder)

    (folder := tmp_path / "tiles").mkdir()
    write_raster(folder / name, np.full((bands, 200, 200), 180, "uint8"), 2.9, 41.6, 0.001)
    with pytest.raises(twin.InputError, match=name):
        loaded({"file": terrain(), "layer": "1"})
    tif(folder / "west_hem_dem.tif", 2.9)
    check_slope(world := loaded(terrain()))
    (warning,) = world.warnings
    assert f"left out: 1 ('{name}')" in warning


def test_layer_still_chooses_one_file_of_a_zip(tmp_path):
    path = zipped(tmp_path / "both.zip", {"low.asc": grid(cells(2.9)), "high.asc": grid(cells(2.9) + 50)})
    check_slope(loaded({"file": str(path), "layer": "low"}))


def test_the_limits_and_an_empty_folder(tmp_path, monkeypatch):
    with pytest.raises(twin.InputError, match="folder with no raster"):
        loaded(str(tmp_path))
    a_list(tmp_path)
    for limit, message in (("TERRAIN_CELLS", "cells lie within"), ("TERRAIN_TILES", "limit of 1 tiles")):
        monkeypatch.setattr(limits, limit, 1)
        with pytest.raises(twin.InputError, match=message):
            loaded(str(tmp_path))


AS_SAVED = {
    "plain": lambda text: text,
    "centres": lambda text: text.replace("xllcorner 2.9", "xllcenter 2.901").replace(
        "yllcorner 41.4", "yllcenter 41.401"
    ),
    "windows": lambda text: "\ufeff" + text.upper().replace(" ", "\t").replace("\n", " \r\n"),
    "decimal commas": lambda text: text.replace(".", ","),
    "commas between": lambda text: text.replace(" ", ","),
    "spreadsheet": lambda text: text.replace(".", ",").replace(" ", ";"),
    "one value a line": lambda text: text.replace("0 ", "0\n"),
    "dx and dy": lambda text: text.replace("cellsize 0.002", "dx 0.002\ndy 2e-3"),
    "no no-data": lambda text: "\n" + text.replace("NODATA_value -9999\n", ""),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_an_ascii_grid_in_degrees_needs_no_prj(tmp_path, form):
    (path := tmp_path / "ground.txt").write_bytes(AS_SAVED[form](grid(cells(2.9))).encode())
    check_slope(world := loaded(str(path)))
    assert not world.warnings


@pytest.mark.parametrize(
    "prj",
    [
        pyproj.CRS(32631).to_wkt("WKT1_ESRI"),
        "\ufeff" + pyproj.CRS(32631).to_wkt("WKT1_GDAL", pretty=True),
        pyproj.CRS(32631).to_wkt(),
        "Projection UTM\r\nZone 31\r\nDatum         WGS84\r\nUnits         METERS\r\nParameters\r\n",
    ],
    ids=["esri", "gdal", "wkt2", "arcinfo"],
)
def test_an_ascii_grid_with_its_prj(tmp_path, prj):
    text = grid(utm_cells(494_000), "xllcorner 494000\nyllcorner 4586000\ncellsize 100")
    (path := tmp_path / "ground.asc.gz").write_bytes(gzip.compress(text.encode()))
    with pytest.raises(twin.InputError, match="states no coordinate system"):
        loaded(str(path))
    check_slope(loaded({"file": str(path), "crs": "EPSG:32631"}))
    (tmp_path / "ground.prj").write_bytes(prj.encode())
    check_slope(loaded(str(path)))


@pytest.mark.parametrize("form", ["WKT1_ESRI", "WKT1_GDAL", "WKT2_2019", "crs"])
@pytest.mark.parametrize(("vertical", "unit_m"), [(6360, 0.3048), (8228, 0.3048), (5703, 1)])
def test_the_vertical_axis_gives_the_unit(tmp_path, form, vertical, unit_m):
    text = grid(utm_cells(494_000) / unit_m, "xllcorner 494000\nyllcorner 4586000\ncellsize 100")
    (path := tmp_path / "ground.asc").write_text(text)
    crs = f"EPSG:32631+{vertical}"
    if form != "crs":
        path.with_suffix(".prj").write_text(pyproj.CRS(crs).to_wkt(form))
    check_slope(world := loaded({"file": str(path), "crs": crs if form == "crs" else None}))
    assert not world.warnings


def test_a_star_marks_a_void(tmp_path):
    heights_m = cells(2.9)
    heights_m[50, 50:52] = -9999
    (path := tmp_path / "ground.asc").write_text(re.sub(r"-9999(\.00)?", "*", grid(heights_m)))
    assert loaded(str(path)).terrain.filled.sum() == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5.00 6.00", "5.00", "holds 5 values, but its header says 2 rows of 3"),
        ("6.00", "6.00 7.00", "holds 7 values"),
        ("5.00", "five", "line 8: 'five' is no number"),
        ("5.00", "5*", r"line 8: '5\*' is no number"),
        ("-9999", "?", r"line 6: '\?' is no number. Give NODATA_value a number"),
        ("2.9", "2.9E", r"line 3: '2\.9E' is no number. Give xllcorner a number"),
        ("cellsize 0.002\n", "", "no number for cellsize"),
        ("cellsize 0.002", "cellsize 0", "above 0"),
        ("ncols 3\nnrows 2", "ncols 2\nnrows 3", "Swap its ncols and nrows"),
        ("ncols 3", "ncols 3000000000000", "holds 6 values"),
    ],
)
def test_a_bad_ascii_grid_is_refused(tmp_path, old, new, message):
    (path := tmp_path / "ground.asc").write_text(grid([[1, 2, 3], [4, 5, 6]]).replace(old, new))
    with pytest.raises(twin.InputError, match=message):
        loaded(str(path))


def test_a_gebco_download_as_it_is(data):
    """From Eureka to Trinidad and Cape Mendocino, beside a sea that is 3 km deep."""
    path = public(data, "terrain/gebco_humboldt.asc")
    world = twin.load(scenario(path, [(-124.13, 41.07), (-124.38, 40.44)], (-124.15, 40.79)))
    read_m, kept_m = np.loadtxt(path, skiprows=6), world.terrain.ground.heights_m
    assert (read_m == -999).any()
    assert not world.terrain.filled.any()
    rows, columns = kept_m.shape
    parts_m = np.lib.stride_tricks.sliding_window_view(read_m.clip(0), (rows, columns))
    assert any(np.array_equal(part_m, kept_m) for row in parts_m for part_m in row)
