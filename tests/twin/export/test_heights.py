"""The heights in mission files where the ground is not level, worked out by hand.

The depot stands on a plain 100 m above the sea, which ends in a step 1.5 km to its east.
AP a lies 3 km east, beyond the step.
"""

import json

import numpy as np
import pytest

from tests.twin.export.follower import kmz_document
from tests.twin.export.test_exports import loaded
from tests.twin.globe import NEW_YORK, lon_lat, on_the_globe, saved
from tests.twin.inputs.gis_files import write_raster
from tests.twin.worlds import plan, world_of
from twin.model.plan import Plan, Sortie

LAND, ABOVE_HOME = 21, 3


def terrain(tmp_path, beyond_m, plain_m=100):
    west, north, side = NEW_YORK[0] - 0.05, NEW_YORK[1] + 0.05, 0.001
    step, _ = lon_lat(NEW_YORK, 1500, 0)
    row = np.where(west + side * np.arange(120) < step, plain_m, beyond_m).astype("float32")
    raster = write_raster(tmp_path / "ground.tif", np.tile(row, (100, 1)), west, north, side)
    return {"file": str(raster), "clearance_m": 30}


@pytest.mark.parametrize(("beyond_m", "above_home_m"), [(125, 25), (85, -15)])
def test_a_landing_is_at_the_height_of_its_depot_above_the_take_off(tmp_path, beyond_m, above_home_m):
    depots = [{"id": "base", "x": 0, "y": 0}, {"id": "far", "x": 400, "y": 0}]
    scenario = on_the_globe(NEW_YORK, depots=depots, terrain=terrain(tmp_path, beyond_m))
    there_and_back = Plan("mine", (Sortie("uav-1", ("a",), "far"), Sortie("uav-1", (), "base")))
    _, folder = saved(world_of(scenario), there_and_back, tmp_path / "out")
    for sortie, home_m, landing_m in ((1, 100, above_home_m), (2, beyond_m, -above_home_m)):
        home, *_, last = loaded(folder / f"uav-1-sortie-{sortie}.waypoints")
        assert (home.z, last.command, last.frame, last.z) == (home_m, LAND, ABOVE_HOME, landing_m)
        item = json.loads((folder / f"uav-1-sortie-{sortie}.plan").read_text())["mission"]["items"][-1]
        assert (item["command"], item["params"][-1]) == (LAND, landing_m)


@pytest.mark.parametrize(
    ("beyond_m", "altitude_m", "return_m"),
    [(140, 50, 40 + 50), (80, 50, 50), (1700, 50, 1500), (None, 1, 2)],
    ids=["a higher AP", "a lower AP", "the most that DJI takes", "the least that DJI takes"],
)
def test_dji_returns_at_the_highest_point_of_its_route(tmp_path, beyond_m, altitude_m, return_m):
    keys = {"terrain": terrain(tmp_path, beyond_m)} if beyond_m else {}
    fleet = [{"id": "uav", "airframe": "m350", "speed_m_s": 12, "altitude_m": altitude_m, "battery_wh": 5000}]
    scenario = on_the_globe(NEW_YORK, export={"autopilot": "dji"}, **keys) | {"fleet": fleet}
    _, folder = saved(world_of(scenario), plan("a"), tmp_path / "out")
    for member in ("template.kml", "waylines.wpml"):
        document = kmz_document(folder / "uav-1-sortie-1.kmz", member)
        assert float(document.findtext(".//{*}globalRTHHeight")) == return_m
