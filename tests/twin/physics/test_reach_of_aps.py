"""Ranges of the APs' own, and the shadows of hills."""

import csv

import numpy as np
import pytest

import twin
from tests.twin.inputs.gis_files import write_raster
from tests.twin.worlds import device, in_metres, plan, world_of
from twin.physics.diffraction import bullington_db


def test_a_range_column_is_read(tmp_path):
    (tmp_path / "aps.csv").write_text("id,x,y,range_m\na,0,0,1500\nb,5000,0,\n")
    scenario = in_metres({}, radio={"range_m": 100}) | {
        "aps": {"file": str(tmp_path / "aps.csv"), "defaults": {"capacity": 500, "reactivation_wh": 0}},
        "devices": [device("far", 556, 0), device("near-b", 5100, 0), device("past-b", 5101, 0)],
    }
    assert twin.compare(world_of(scenario), ["fastest"])[0].unserved == {"past-b": "out_of_range"}


def test_the_loss_equals_all_reference_values(data):
    logs = sorted((data / "terrain/p1812/validation_results").glob("*_log.csv"))
    assert len(logs) == 63
    for log in logs:
        stated = {row[0].strip(): row[3] for row in csv.reader(log.read_text().splitlines()) if len(row) > 3}
        text = (log.parents[1] / f"validation_profiles/{log.stem.rsplit('_', 2)[0]}.csv").read_text()
        lines = text.split("{Begin of Profile}")[1].split("{End of Profile}")[0].splitlines()
        km, ground_m, _, clutter_m = np.array(
            [line.split(",")[:4] for line in lines if line[:1].isdigit()], float
        ).T
        clutter_m[[0, -1]] = 0
        first_m, last_m, ghz = (float(stated[key]) for key in ("htg (m)", "hrg (m)", "f (GHz)"))
        found = bullington_db(
            np.column_stack([1000 * km, ground_m + clutter_m]), first_m, last_m, 1000 * ghz, 3 * 6371e3
        )
        assert found == pytest.approx(float(stated["Lbulla (dB)"]), abs=1e-6), log.name


def behind_a_ridge(tmp_path, ridge_m, range_m, exponent=None, **ap_keys):
    """An AP at 0, a ridge at 500 m, and devices at 400 m and 1,000 m."""
    heights_m = np.tile(ridge_m * (np.arange(-200.0, 1300, 100) == 500), (5, 1))
    path = write_raster(tmp_path / "ridge.tif", heights_m, -250, 250, 100, crs=None)
    scenario = in_metres(
        {"a": (0, 0)}, {"altitude_m": 60}, terrain=str(path), radio={"range_m": range_m, "shadows": True}
    )
    scenario["radio"]["exponent"] = exponent
    scenario["aps"][0] |= ap_keys
    return world_of(scenario | {"devices": [device("before", 400, 0), device("behind", 1000, 0)]})


@pytest.mark.parametrize(("range_m", "unserved"), [(13_000, {"behind": "shadowed"}), (13_800, {})])
@pytest.mark.slow
def test_a_ridge_takes_what_a_knife_edge_does(tmp_path, range_m, unserved):
    """The ridge is 7.5 m above the ray, so v is 1.9: 18.6 dB, and 28.2 dB with Bullington's own term.

    At an exponent of 2.5, a range of 13.4 times the distance leaves that much.
    """
    world = behind_a_ridge(tmp_path, 13.25, range_m)
    assert twin.simulate(world, plan("a")).unserved == unserved


@pytest.mark.parametrize(
    ("exponent", "range_m", "unserved"),
    [(2, 25_000, {"behind": "shadowed"}), (2, 26_500, {}), (4, 4950, {"behind": "shadowed"}), (4, 5200, {})],
)
def test_the_exponent_sets_the_margin(tmp_path, exponent, range_m, unserved):
    """The same ridge takes 28.2 dB from a link of 1 km.

    That needs a range of 10^(28.2 / 20) = 25.7 km at an exponent of 2, and of 10^(28.2 / 40) = 5.07 km at 4.
    """
    assert twin.simulate(behind_a_ridge(tmp_path, 13.25, range_m, exponent), plan("a")).unserved == unserved


def test_a_higher_mast_sees_over_the_ridge_and_flat_ground_casts_no_shadow(tmp_path):
    assert not twin.simulate(behind_a_ridge(tmp_path, 13.25, 1100, height_m=40), plan("a")).unserved
    assert not twin.simulate(behind_a_ridge(tmp_path, 0, 1000, height_m=0.5), plan("a")).unserved


def test_a_plan_may_not_assign_through_a_hill(tmp_path):
    with pytest.raises(twin.InputError, match="hidden from it by a hill"):
        twin.simulate(behind_a_ridge(tmp_path, 50, 1500), plan("a", behind="a"))
