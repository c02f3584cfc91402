"""Airframes by name. docs/aircraft.md says which figures are the makers' and which are assumed."""

from twin.world.airframe import S_PER_H, Airframe, curve_from_endurance, induced_speed_m_s

_OVERHEAD_S = 20.0  # spinning up, gathering speed and settling on the pad, all at hover power


def _from_endurance(
    *,
    mass_kg: float,
    battery_wh: float,
    rotor_m: float,
    hover_min: float,
    flight_min: float,
    flight_m_s: float,
    top_speed_m_s: float,
) -> Airframe:
    hover_w, least_w = battery_wh * 60 / hover_min, battery_wh * 60 / flight_min
    return Airframe(
        battery_wh=battery_wh,
        speed_m_s=15.0,
        curve=curve_from_endurance(hover_w, least_w, flight_m_s, induced_speed_m_s(mass_kg, rotor_m)),
        mass_kg=mass_kg,
        climb_m_s=6.0,
        descent_m_s=5.0,
        overhead_s=_OVERHEAD_S,
        overhead_wh=hover_w * _OVERHEAD_S / S_PER_H,
        top_speed_m_s=top_speed_m_s,
        wind_limit_m_s=12.0,
    )


PRESETS = {
    "m350": _from_endurance(
        mass_kg=6.47,
        battery_wh=526.4,
        rotor_m=0.53,
        hover_min=55 * 36 / 41,  # not published: the Matrice 30's ratio of hover to flight
        flight_min=55,
        flight_m_s=8,
        top_speed_m_s=23,
    ),
    "m30": _from_endurance(
        mass_kg=3.77,
        battery_wh=263.2,
        rotor_m=0.41,
        hover_min=36,
        flight_min=41,
        flight_m_s=8,
        top_speed_m_s=23,
    ),
    "mavic3e": _from_endurance(
        mass_kg=0.915,
        battery_wh=77,
        rotor_m=0.24,
        hover_min=38,
        flight_min=45,
        flight_m_s=9,
        top_speed_m_s=21,
    ),
}
