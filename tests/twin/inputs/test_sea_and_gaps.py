"""Ground that is no ground: sea floor, land below sea level, and gaps that were filled with a number."""

import numpy as np
import pytest
import rasterio
from rasterio.warp import Resampling, reproject
from scipy.ndimage import binary_dilation

import twin
from tests.twin.flown import level_flight
from tests.twin.inputs.gis_files import write_raster
from tests.twin.inputs.test_terrain_files import public, scenario
from tests.twin.worlds import plan
from twin import check
from twin.inputs.state.saved import _hash_of_world
from twin.physics.terrain.pieces import ground_m

WEST, NORTH, CELL, SIDE = 2.28, 41.43, 0.0005, 120
ROWS, COLUMNS = np.mgrid[:SIDE, :SIDE]
HILLS = 40 * np.sin(COLUMNS / 9) * np.cos(ROWS / 7) + 30 * np.sin(ROWS / 15)


def at(row, column):
    return WEST + CELL * (column + 0.5), NORTH - CELL * (row + 0.5)


def loaded(folder, heights_m, depot=(60, 30), ap=(60, 90), keys=(), **terrain):
    path = write_raster(folder / "ground.tif", np.float32(heights_m), WEST, NORTH, CELL)
    terrain = {"terrain": {"file": str(path), **terrain}}
    return twin.load(scenario(path, [at(*ap)], at(*depot)) | terrain | dict(keys))


def flown(world):
    outcome = twin.simulate(world, plan("a"))
    hazards = [hazard.for_pilot for hazard in outcome.hazards if hazard.kind == "terrain"]
    return level_flight(outcome.events)[:, 2], hazards


def strait(depth_m):
    return np.interp(np.abs(COLUMNS - 60), [8, 25], [depth_m, 10])


@pytest.mark.parametrize("depth_m", [-3, -200, -800, -999, -4000])
def test_a_flight_stays_above_the_water(tmp_path, depth_m):
    world = loaded(tmp_path, strait(depth_m))
    z_m, hazards = flown(world)
    assert z_m == pytest.approx(70)
    assert not hazards
    assert world.terrain.ground.heights_m.min() == 0
    (warning,) = world.warnings
    assert (
        f"count as water at that height: {np.sum(strait(depth_m) < 0):,}, down to {depth_m:,}.0 m" in warning
    )


def test_a_lake_can_be_given_its_level(tmp_path):
    world = loaded(tmp_path, strait(-200) + 372, floor_m=372)
    assert flown(world) == (pytest.approx(442), [])


@pytest.mark.parametrize(("level_m", "is_hazard"), [(-4, False), (-80, True), (-420, True)])
def test_land_below_the_sea_keeps_its_ground(tmp_path, level_m, is_hazard):
    heights_m = level_m + (COLUMNS - 30.5) / 100
    world = loaded(tmp_path, heights_m, depot=(60, 30.5))
    assert ground_m(world.terrain, np.array(world.stopping_points)).min() == pytest.approx(level_m, abs=1e-3)
    assert f"below sea level, down to {level_m}.0 m" in world.warnings[0]
    assert bool(flown(world)[1]) == is_hazard
    stated = loaded(tmp_path, heights_m, depot=(60, 30.5), floor_m=level_m - 1)
    assert not stated.warnings
    assert flown(stated) == (pytest.approx(level_m + 60.3, abs=0.31), [])


@pytest.mark.parametrize("depth_m", [-40, -800])
def test_a_place_on_the_sea_floor_is_told_to_the_pilot(tmp_path, depth_m):
    world = loaded(tmp_path, strait(depth_m), ap=(60, 60))
    assert "puts 'a' below sea level" in world.warnings[0]
    assert any(f"{-depth_m}.0 m below sea level" in text for text in flown(world)[1])
    mended = loaded(tmp_path, strait(depth_m), ap=(60, 60), floor_m=0)
    z_m, hazards = flown(mended)
    assert (z_m.min(), hazards) == (pytest.approx(60), [])
    assert "That lifts 'a'" in mended.warnings[0]


@pytest.mark.parametrize(("shore_m", "floor_m"), [(10, 0), (-4, -4)], ids=["coast", "polder"])
def test_a_device_lowers_no_floor(tmp_path, shore_m, floor_m):
    lon, lat = at(60, 60)
    devices = [{"id": "boat", "lon": lon, "lat": lat, "demand": 1}]
    world = loaded(tmp_path, strait(-200) - 10 + shore_m, keys={"devices": devices})
    assert ground_m(world.terrain, world.devices.xy_m) == pytest.approx(floor_m)
    assert flown(world) == (pytest.approx(shore_m + 60), [])
    assert not any("'boat'" in text for text in world.warnings if "below sea level" in text)
    assert any("That lifts 'boat'. If they are dry land" in text for text in world.warnings)


@pytest.mark.parametrize(
    "mark", [0, -1, 100, -99, -499, -500, -501, -999, -8888, -9999, -32767, -32768, 9999, 32767, -3.4e38]
)
@pytest.mark.parametrize("hills", [HILLS, 0 * HILLS], ids=["hills", "plateau"])
@pytest.mark.parametrize("where", [np.s_[55:65, 55:65], np.s_[:65, 55:65]], ids=["inside", "edge"])
def test_a_gap_filled_with_a_number_is_found(tmp_path, mark, hills, where):
    heights_m, is_gap = 800 + hills, np.zeros(HILLS.shape, bool)
    heights_m[where], is_gap[where] = mark, True
    world = loaded(tmp_path, heights_m)
    assert np.array_equal(world.terrain.filled, is_gap)
    assert np.abs(world.terrain.ground.heights_m - 800 - hills).max() < 40
    assert "voids" in world.warnings[0]
    assert "gaps under sortie 1" in flown(world)[1][0]


@pytest.mark.parametrize("mark", [-32768, -9999, 9999])
def test_a_mark_is_found_in_any_unit(tmp_path, mark):
    heights_ft = 3000 + HILLS
    heights_ft[60, 60] = mark
    assert np.argwhere(loaded(tmp_path, heights_ft, unit="ft").terrain.filled).tolist() == [[60, 60]]


@pytest.mark.parametrize("hills", [HILLS, 0 * HILLS], ids=["hills", "plateau"])
def test_a_place_in_a_gap_gets_the_ground_around_it(tmp_path, hills):
    heights_m = 800 + hills
    heights_m[58:63, 88:93] = 0
    z_m, hazards = flown(loaded(tmp_path, heights_m))
    assert z_m.min() > 780
    assert hazards


def test_zeros_around_a_clipped_coast_are_told_from_its_sea(tmp_path):
    heights_m = np.maximum(0, 6 * (COLUMNS - 20))
    heights_m[:25] = 0
    terrain = loaded(tmp_path, heights_m).terrain
    assert terrain.filled[:25, 30:].all()
    assert not terrain.filled[:, :20].any()
    assert not terrain.filled[25:].any()


def test_a_gap_is_found_among_crags(tmp_path):
    heights_m = 500 + np.random.default_rng(1).uniform(-200, 200, HILLS.shape)
    heights_m[55:65, 55:65] = 0
    assert loaded(tmp_path, heights_m).terrain.filled[55:65, 55:65].all()


def test_a_lagoon_in_coarse_cells_is_no_gap(tmp_path):
    heights_m = np.full((9, 9), 80.0)
    heights_m[3, 3] = 0
    assert not twin.load(
        scenario(write_raster(tmp_path / "coarse.tif", heights_m, 2.27, 41.45, 0.01))
    ).warnings


def test_the_collar_and_the_blurred_hole_of_a_reprojected_raster(tmp_path):
    heights_m, turned = np.float32(600 + HILLS), np.zeros((SIDE, SIDE), "float32")
    heights_m[50:62, 50:62] = 0
    grids = {
        "src_transform": rasterio.Affine.rotation(8),
        "dst_transform": rasterio.Affine.translation(-9, 9),
    }
    reproject(heights_m, turned, src_crs=3857, dst_crs=3857, resampling=Resampling.bilinear, **grids)
    terrain = loaded(tmp_path, turned).terrain
    assert terrain.filled[turned == 0].all()
    assert not terrain.filled[~binary_dilation(turned == 0)].any()
    assert np.mean(terrain.ground.heights_m < 400) < 0.001


SHORE = 45 + 6 * np.sin(ROWS / 8)
TRUE_GROUND = {
    "sea and beach": np.maximum(0, 6 * (COLUMNS - SHORE)),
    "fjord": np.maximum(0, 90 * (np.abs(COLUMNS - 60) - 8)),
    "level cliff": np.where(COLUMNS < 20, 0, 150),
    "high cliff with a bay": np.where(COLUMNS < SHORE, 0, np.interp(ROWS, [40, 80], [400, 2])),
    "lake": np.maximum(800, 800 + 25 * (np.hypot(ROWS - 60, COLUMNS - 60) - 15)),
    "lake with steep banks": np.where(np.hypot(ROWS - 60, COLUMNS - 60) < 15, 800, 860),
    "lagoon": np.where(np.hypot(ROWS - 60, COLUMNS - 60) < 15, 0, 12),
    "plain with a wall": np.where(np.abs(COLUMNS - 60) < 4, 300, 0),
    "mesa": np.where(np.hypot(ROWS - 60, COLUMNS - 60) < 15, 500, 100 + HILLS),
}


@pytest.mark.parametrize("name", TRUE_GROUND)
def test_true_ground_is_left_as_it_is(tmp_path, name):
    world = loaded(tmp_path, TRUE_GROUND[name])
    assert np.array_equal(world.terrain.ground.heights_m, np.float32(TRUE_GROUND[name]))
    assert not world.warnings


def test_a_saved_state_knows_its_ground_by_the_heights_alone(tmp_path):
    one, other = (loaded(tmp_path, 500 + HILLS, floor_m=floor_m) for floor_m in (None, -5))
    assert _hash_of_world(one) == _hash_of_world(other)
    assert _hash_of_world(one) != _hash_of_world(loaded(tmp_path, 500 + HILLS, floor_m=500))


def test_check_tells_what_was_read_and_what_the_floor_did(tmp_path, capsys):
    path = write_raster(tmp_path / "strait.tif", strait(-200), WEST, NORTH, CELL)
    (file := tmp_path / "s.yaml").write_text(repr(scenario(path, [at(60, 90)], at(60, 30))))
    check.main([str(file)])
    assert (
        "  read from strait.tif\n  120 by 120 cells of about 48 m, in WGS 84 (CRS84)\n"
        f"  floor: 0 m; lower cells, which count as water: {np.sum(strait(-200) < 0):,}\n"
    ) in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "depot", "ap"),
    [("barcelona_dem.tif", (2.12, 41.42), (2.19, 41.38)), ("N44W072.hgt", (-71.95, 44.05), (-71.05, 44.95))],
)
def test_real_seas_lakes_and_cliffs_are_no_gaps(data, name, depot, ap):
    assert not twin.load(scenario(public(data, f"terrain/{name}"), [ap], depot)).terrain.filled.any()
