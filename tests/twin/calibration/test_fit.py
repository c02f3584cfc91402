"""The fit: on flights worked from plain arithmetic, and on the measured ones."""

import json
from dataclasses import asdict, replace
from itertools import product

import numpy as np
import pytest

from tests.twin.worlds import ap, device, plan
from twin.calibrate import main
from twin.calibration.fit import calibrate, fit_airframe, predict_wh
from twin.inputs import scenario_from
from twin.inputs.flights import Flight, load_measured
from twin.physics.presets import PRESETS
from twin.sim.mission import simulate
from twin.study.outcome import Outcome

HEADER = "flight,speed_m_s,payload_kg,altitude_m,distance_m,energy_wh,duration_s"


def invented(speed, payload, altitude, distance=500.0):
    """300 W and 100 W for each kg throughout, 4 m/s up, 2 m/s down, and 15 s + 2 s for each m/s once."""
    seconds = 15 + 2 * speed + altitude / 4 + altitude / 2 + distance / speed
    return Flight("", speed, payload, altitude, distance, (300 + 100 * payload) * seconds / 3600, seconds)


INVENTED = [invented(*setting) for setting in product((5.0, 8.0, 11.0, 14.0), (0.0, 0.6), (20.0, 80.0))]


def table(path, flights=INVENTED):
    rows = [",".join([f"f{n}", *(f"{x:.4f}" for x in flight[1:7])]) for n, flight in enumerate(flights)]
    path.write_text("\n".join([HEADER, *rows]))
    return str(path)


def untimed(flights):
    return [Flight(*flight[:6]) for flight in flights]


@pytest.fixture(scope="module")
def measured(data):
    return load_measured(data / "flights" / "m100_flights.csv")


@pytest.mark.parametrize(("flights", "within"), [(INVENTED, 0.03), (untimed(INVENTED), 0.05)])
def test_a_route_of_one_length_predicts_one_ten_times_as_long(flights, within):
    longer = [invented(speed, 0.3, 50.0, 5000.0) for speed in (5.0, 9.0, 14.0)]
    assert predict_wh(fit_airframe(flights), longer) == pytest.approx(
        [f.energy_wh for f in longer], rel=within
    )


@pytest.mark.parametrize("name", ["m350", "mavic3e"])
@pytest.mark.slow
def test_other_aircraft_are_recovered_from_noisy_flights(name):
    rng, true = np.random.default_rng(0), PRESETS[name]
    settings = product((5, 8, 12, 15), (0, 0.1 * true.mass_kg, 0.2 * true.mass_kg), (30, 60, 90))
    flights = [Flight("", *setting, rng.uniform(400, 3000)) for setting in settings]
    noisy = predict_wh(true, flights) * rng.normal(1, 0.02, len(flights))
    fitted = fit_airframe([f._replace(energy_wh=wh) for f, wh in zip(flights, noisy, strict=True)])
    far = [flight._replace(distance_m=10_000) for flight in flights]
    assert np.abs(np.divide(predict_wh(fitted, far), predict_wh(true, far)) - 1).mean() < 0.03


def test_one_wrong_row_does_not_bend_the_fit():
    flights = [*INVENTED, *INVENTED, INVENTED[5]._replace(energy_wh=INVENTED[5].energy_wh * 10)]
    assert predict_wh(fit_airframe(flights), INVENTED) == pytest.approx(
        [f.energy_wh for f in INVENTED], rel=0.03
    )


@pytest.mark.slow
def test_a_speed_that_is_left_out_is_not_seen():
    flights = [f._replace(energy_wh=f.energy_wh * 1.25) if f.speed_m_s == 14 else f for f in INVENTED]
    assert calibrate(flights).by_speed[14, 14].bias == pytest.approx(1 / 1.25 - 1, abs=0.025)


@pytest.mark.parametrize("columns", [list, untimed])
def test_measured_flights_are_predicted_within_3_percent_on_speeds_left_out(measured, columns):
    fit = calibrate(columns(measured))
    assert (fit.left_out.flights, len(fit.by_speed)) == (183, 5)
    assert fit.left_out.mean_error <= 0.03
    assert max(errors.mean_error for errors in fit.by_speed.values()) <= 0.04
    # The mean power that the flights drew with no payload.
    assert fit.airframe.curve.power_w(8) == pytest.approx(470, rel=0.03)


def test_refitting_gives_the_m100_preset(measured):
    refitted = replace(
        fit_airframe(measured, battery_wh=130), top_speed_m_s=22, wind_limit_m_s=10, max_payload_kg=1
    )
    found, shipped = asdict(refitted), asdict(PRESETS["m100"])
    assert found.pop("curve") == pytest.approx(shipped.pop("curve"), rel=0.01)
    for key, value in shipped.items():
        assert found[key] == (value and pytest.approx(value, rel=0.01)), key


def scenario(folder, **uav):
    keys = {
        "aps": [ap("a", 700, 0, service_s=0)],
        "devices": [device("d", 700, 0)],
        "depots": [{"x": 0, "y": 0}],
        "fleet": [uav],
    }
    return scenario_from(keys, folder)


@pytest.mark.slow
def test_the_twin_spends_what_the_command_predicts(tmp_path, capsys):
    (tmp_path / "next.csv").write_text("flight,speed_m_s,payload_kg,altitude_m,distance_m\n007,9,0.4,45,1400")
    flags = ["--predict", str(tmp_path / "next.csv"), "--out", str(tmp_path / "mine.yaml"), "--json"]
    assert main([table(tmp_path / "flown.csv"), *flags, "--mass-kg", "2.5"]) == 0
    result = json.loads(capsys.readouterr().out)
    world = scenario(tmp_path, airframe="mine.yaml", speed_m_s=9, payload_kg=0.4, altitude_m=45).world
    spent_wh = Outcome(plan("a"), simulate(world, plan("a"))).metrics.energy_wh
    assert result["predictions"] == [{"flight": "007", "energy_wh": pytest.approx(spent_wh, rel=1e-6)}]
    assert spent_wh == pytest.approx(invented(9, 0.4, 45, 1400).energy_wh, rel=0.02)
    assert (result["airframe"]["mass_kg"], list(result["assumed"])) == (2.5, ["battery_wh"])
    assumed = [line for line in (tmp_path / "mine.yaml").read_text().splitlines() if "ASSUMED" in line]
    assert [line.split(":")[0] for line in assumed] == ["battery_wh"]


def test_an_overhead_beside_the_airframe_is_the_whole_overhead(tmp_path):
    keys = {"altitude_m": 0, "payload_kg": 0.5, "overhead_s": 10, "overhead_wh": 2, "battery_wh": 99}
    aircraft = scenario(tmp_path, airframe="m100", **keys).world.uavs[0].aircraft
    assert (aircraft.takeoff_s, aircraft.landing_wh, aircraft.battery_wh) == (5, 1, 99)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({}, None),
        ({"speed_m_s": 4, "payload_kg": 0.75}, None),
        ({"speed_m_s": 15}, "fleet.0.speed_m_s: 15 m/s is outside the 4 to 12 m/s"),
        ({"payload_kg": 1}, "fleet.0.payload_kg: 1 kg is outside the 0 to 0.75 kg"),
    ],
)
def test_a_scenario_warns_outside_what_was_measured(tmp_path, caplog, keys, warning):
    scenario(tmp_path, airframe="m100", **keys)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.slow
def test_the_command_shows_each_speed_and_what_it_assumed(tmp_path, capsys):
    assert main([table(tmp_path / "flown.csv")]) == 0
    shown = capsys.readouterr().out
    for words in ("only for 5 to 14 m/s", "\n5 m/s", "\n14 m/s", "Assumed: mass_kg", "Assumed: battery_wh"):
        assert words in shown


def test_the_command_does_not_overwrite_its_table(tmp_path, capsys):
    path = table(tmp_path / "flown.csv")
    assert main([path, "--out", path]) == 2
    assert "would be overwritten" in capsys.readouterr().err
    assert (tmp_path / "flown.csv").read_text().startswith(HEADER)


@pytest.mark.slow
def test_energies_that_no_aircraft_has_are_refused(tmp_path, capsys):
    flights = [f._replace(energy_wh=f.energy_wh * 5 ** (n % 3)) for n, f in enumerate(INVENTED)]
    assert main([table(tmp_path / "flown.csv", flights)]) == 2
    assert "all rows are of one aircraft" in capsys.readouterr().err
