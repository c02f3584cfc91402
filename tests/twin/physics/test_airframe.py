import pytest

from twin.model.aircraft import PowerCurve
from twin.physics.presets import PRESETS

PUBLISHED = PowerCurve(79.86, 88.63, 0.5 * 0.6 * 1.225 * 0.05 * 0.503, induced_m_s=4.03)


@pytest.mark.parametrize(
    ("speed", "watts"), [(0, 168.49), (5, 143.61), (10.21, 126.01), (15, 138.55), (20, 178.3)]
)
def test_the_power_curve_gives_the_known_values_of_the_20_newton_aircraft(speed, watts):
    assert PUBLISHED.power_w(speed) == pytest.approx(watts, abs=0.02)


@pytest.mark.parametrize(
    ("name", "speed", "minutes"),
    [
        ("m350", 8, 55),
        ("m30", 8, 41),
        ("m30", 0, 36),
        ("mavic3e", 9, 45),
        ("mavic3e", 0, 38),
        ("m4t", 9, 49),
        ("m4e", 0, 42),
        ("m400", 10, 59),
        ("m400", 0, 53),
    ],
)
def test_presets_last_as_long_as_their_makers_say(name, speed, minutes):
    airframe = PRESETS[name]
    assert 60 * airframe.battery_wh / airframe.curve.power_w(speed) == pytest.approx(minutes)
    assert all(
        60 * airframe.battery_wh / airframe.curve.power_w(v) < (59.001 if name == "m400" else 55.001)
        for v in range(24)
    )


def test_a_climb_costs_a_hover_and_the_lift():
    low, high = PRESETS["m30"].flown(0, 0.2), PRESETS["m30"].flown(60, 0.2)
    assert (high.takeoff_s - low.takeoff_s, high.landing_s - low.landing_s) == (10, 12)
    assert high.takeoff_wh - low.takeoff_wh == pytest.approx(
        (438.667 * 10 + 3.77 * 9.81 * 60) / 3600, rel=1e-5
    )


def test_four_times_the_mass_takes_eight_times_the_induced_power():
    assert PUBLISHED.heavier(4).power_w(0) == pytest.approx(79.86 + 8 * 88.63)
