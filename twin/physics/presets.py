"""Airframes by name. docs/aircraft.md says which figures are the makers' and which are assumed."""

from dataclasses import replace

from twin.model.aircraft import S_PER_H, PowerCurve
from twin.physics.airframe import Airframe, curve_from_endurance, induced_speed_m_s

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
    max_payload_kg: float,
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
        max_payload_kg=max_payload_kg,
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
        max_payload_kg=2.73,
    ),
    "m30": _from_endurance(
        mass_kg=3.77,
        battery_wh=263.2,
        rotor_m=0.41,
        hover_min=36,
        flight_min=41,
        flight_m_s=8,
        top_speed_m_s=23,
        max_payload_kg=0.228,
    ),
    "mavic3e": _from_endurance(
        mass_kg=0.915,
        battery_wh=77,
        rotor_m=0.24,
        hover_min=38,
        flight_min=45,
        flight_m_s=9,
        top_speed_m_s=21,
        max_payload_kg=0.135,
    ),
    "m4e": _from_endurance(
        mass_kg=1.219,
        battery_wh=99.5,
        rotor_m=0.27,
        hover_min=42,
        flight_min=49,
        flight_m_s=9,
        top_speed_m_s=21,
        max_payload_kg=0.2,
    ),
    "m400": _from_endurance(
        mass_kg=9.74,
        battery_wh=977,
        rotor_m=0.635,
        hover_min=53,
        flight_min=59,
        flight_m_s=10,
        top_speed_m_s=25,
        max_payload_kg=6.0,
    ),
    # Fitted by twin.calibrate to 183 flights from T. A. Rodrigues et al., "Data Collected with Package
    # Delivery Quadcopter Drone", Carnegie Mellon University, doi:10.1184/R1/12683453, CC BY 4.0.
    "m100": Airframe(
        battery_wh=130.0,
        mass_kg=3.879,  # assumed
        speed_m_s=12.0,
        curve=PowerCurve(blade_w=392.6, induced_w=72.94, drag_kg_m=0.03504, induced_m_s=5.5),
        power_share_per_kg=0.4191,
        climb_m_s=2.957,
        descent_m_s=2.662,
        descent_power_share=0.9842,
        overhead_s=23.19,
        overhead_s_per_m_s=1.501,
        overhead_wh=2.621,
        overhead_wh_per_m_s=0.1942,
        overhead_wh_per_kg=1.744,
        measured_speeds_m_s=(4.0, 12.0),
        measured_payloads_kg=(0.0, 0.75),
        top_speed_m_s=22.0,
        wind_limit_m_s=10.0,  # assumed
        max_payload_kg=1.0,
    ),
}
# With a thermal camera, DJI gives the same times.
PRESETS |= {
    "m30t": PRESETS["m30"],
    "mavic3t": replace(PRESETS["mavic3e"], mass_kg=0.92, max_payload_kg=0.13),
    "m4t": PRESETS["m4e"],
}

_ANY_PAYLOAD = 65534  # a device of DJI's Payload SDK
# The numbers of the aircraft, of its variant and of its payload in DJI's mission files. The m100 has none.
DJI_TYPES = {
    "m300": (60, 0, _ANY_PAYLOAD),
    "m350": (89, 0, _ANY_PAYLOAD),
    "m400": (103, 0, _ANY_PAYLOAD),
    "m30": (67, 0, 52),
    "m30t": (67, 1, 53),
    "mavic3e": (77, 0, 66),
    "mavic3t": (77, 1, 67),
    "mavic3m": (77, 2, 68),
    "m3d": (91, 0, 80),
    "m3td": (91, 1, 81),
    "m4e": (99, 0, 88),
    "m4t": (99, 1, 89),
    "m4d": (100, 0, 98),
    "m4td": (100, 1, 99),
}
