"""The battery rule: a UAV goes on only if it can then still land at its home with the reserve left.

Home is the depot where its sortie lands. `is_enough` is the one comparison. This file asks it about a
service, a leg, the way home or all APs at once, and `moves.py` asks it about the next stop.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from twin.model.aircraft import Aircraft
from twin.model.observation import UavState
from twin.physics.flight import FlightModel, Piece

# Sums in another order differ by rounding, and a battery that is exactly enough must stay enough.
SLACK_WH = 1e-7
_AIRSPEED_STEP_M_S = 2.0


class WayHome(NamedTuple):
    energy_wh: float
    depot: int
    airspeed_m_s: float | None = None  # if not the usual one


def is_enough(left_wh: float, needed_wh: Any) -> Any:
    """`needed_wh` is a number or an array, and so is the answer."""
    return needed_wh <= left_wh + SLACK_WH


def available_wh(model: FlightModel, uav: UavState | None = None) -> float:
    """What is left for legs and services, to this UAV or else to one on the ground with a full battery."""
    aircraft = model.aircraft
    charge_wh = uav.charge_wh if uav else aircraft.battery_wh
    climb_wh = 0.0 if uav and uav.airborne else aircraft.takeoff_wh
    left_wh = charge_wh - aircraft.reserve_wh - aircraft.landing_wh - climb_wh
    return left_wh - aircraft.higher_cost(-uav.level_m)[1] if uav and uav.level_m else left_wh


def margin_wh(aircraft: Aircraft, uav: UavState | None, margin: float) -> float:
    """What a flight has to leave above the reserve, so that this is `margin` times the energy that it takes.

    That is for the flight that this UAV is on or would start now, or else for one on a full battery.
    """
    charge_wh = (
        aircraft.battery_wh if uav is None else max(uav.charge_wh, uav.set_out_wh if uav.airborne else 0)
    )
    return max(0.0, charge_wh - aircraft.reserve_wh) * margin / (1 + margin)


def can_reach(model: FlightModel, uav: UavState, depot: int) -> bool:
    way_wh = model.onward(uav, model.world.depots.points[depot]).energy_wh
    return is_enough(available_wh(model, uav), way_wh)


def servable_aps(
    model: FlightModel, start_xy_m: np.ndarray, left_wh: float, homes: list[int], z_m: float | None = None
) -> np.ndarray:
    """Marks the APs that it could serve, from the best of these starts to the best of these homes."""
    aps, depots = model.world.aps, model.world.depots
    out_wh = model.legs(start_xy_m, aps.xy_m, z_m).energy_wh.min(axis=0, initial=np.inf)
    home_wh = model.legs(aps.xy_m, depots.xy_m[homes]).energy_wh.min(axis=1)
    return is_enough(left_wh, out_wh + model.services_wh() + home_wh)


def hover_limit_s(model: FlightModel, uav: UavState, wanted_s: float) -> float | None:
    """How long it may go on with its service before it must break off; None where it can finish."""
    if not model.can_fly:
        return 0.0
    home_wh = model.onward(uav, model.world.depots.points[uav.depot]).energy_wh
    left_wh = available_wh(model, uav) - uav.held_back_wh - home_wh - model.service_wh(uav.servicing, 0.0)
    return None if is_enough(left_wh, model.hover_wh(wanted_s)) else max(0.0, model.hover_s(left_wh))


def before_no_return(model: FlightModel, uav: UavState, piece: Piece) -> Piece:
    """As much of this piece of a leg as it can fly, and still get home from there."""
    home, left_wh = model.world.depots.points[uav.depot], available_wh(model, uav) - model.holding_wh

    def can_return(part: Piece) -> bool:
        z_m = part.z_m - uav.level_m if model.world.terrain else None
        return is_enough(left_wh, part.energy_wh + model.leg(part.end, home, z_m).energy_wh)

    if can_return(piece):
        return piece
    near, far = 0.0, 1.0
    for _ in range(30):
        middle = (near + far) / 2
        near, far = (middle, far) if can_return(piece.first_part(uav, middle)) else (near, middle)
    return piece.first_part(uav, near)


def way_home(model: FlightModel, uav: UavState, home: int) -> WayHome:
    """Where a UAV in the air lands, and how fast it flies there.

    If it cannot get home with the reserve, it makes for the depot that takes the least energy. If even that
    costs the reserve, it also takes the airspeed, up to its top speed, that needs the least.
    """
    depots, aircraft, left_wh = model.world.depots.points, model.aircraft, available_wh(model, uav)
    way = WayHome(model.onward(uav, depots[home]).energy_wh, home)
    if is_enough(left_wh, way.energy_wh):
        return way
    steps = math.ceil((aircraft.top_speed_m_s - aircraft.speed_m_s) / _AIRSPEED_STEP_M_S)
    faster_m_s = np.linspace(aircraft.speed_m_s, aircraft.top_speed_m_s, max(0, steps) + 1)[1:].tolist()
    for airspeed_m_s in (None, *faster_m_s):
        flying = model.at_airspeed(airspeed_m_s) if airspeed_m_s else model
        for depot, point in enumerate(depots):
            if (energy_wh := flying.onward(uav, point).energy_wh) < way.energy_wh - SLACK_WH:
                way = WayHome(energy_wh, depot, airspeed_m_s)
        if airspeed_m_s is None and is_enough(left_wh, way.energy_wh):
            break
    return way
