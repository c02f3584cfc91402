"""The battery rule: a UAV goes on only if it can then still land at its home with the reserve left.

Home is the depot where its sortie lands. `is_enough` is the one comparison, and the rest of this
file asks it about a stop, a service, a leg or all APs at once.
"""

from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from twin.model.state import Piece, UavState
from twin.physics.flight import FlightModel, point_between
from twin.physics.heights import vertical_move

# Sums in another order differ by rounding, and a battery that is exactly enough must stay enough.
SLACK_WH = 1e-7


class Decision(Enum):
    SERVE = auto()
    TURN_BACK = auto()  # a fresh battery at home will do
    SKIP = auto()  # no battery that it can get will do
    STRANDED = auto()  # it stands at a depot, and needs the fresh battery that it has not had


class StopCheck(NamedTuple):
    decision: Decision
    short_wh: float = 0.0


def is_enough(left_wh: float, needed_wh: Any) -> Any:
    """`needed_wh` is a number or an array, and so is the answer."""
    return needed_wh <= left_wh + SLACK_WH


def available_wh(model: FlightModel, uav: UavState | None = None) -> float:
    """What is left for legs and services, to this UAV or else to one on the ground with a full battery."""
    aircraft = model.aircraft
    charge_wh = uav.charge_wh if uav else aircraft.battery_wh
    climb_wh = 0.0 if uav and uav.airborne else aircraft.takeoff_wh
    left_wh = charge_wh - aircraft.reserve_wh - aircraft.landing_wh - climb_wh
    return left_wh - vertical_move(aircraft, -uav.raised_m)[1] if uav and uav.raised_m else left_wh


def _for_more_work_wh(model: FlightModel, uav: UavState) -> float:
    """`available_wh`, less the energy to wait for traffic if the flight has overrun its booking."""
    return available_wh(model, uav) - model.holding_wh * uav.off_booking


def can_reach(model: FlightModel, uav: UavState, depot: int) -> bool:
    way_wh = model.onward(uav, model.world.depots.points[depot]).energy_wh
    return is_enough(available_wh(model, uav), way_wh)


def check_stop(model: FlightModel, uav: UavState, ap: int, home: int) -> StopCheck:
    """The check before each stop: can it serve this AP and get home?"""
    stop, depot = model.world.aps.points[ap], model.world.depots.points[home]
    there_and_home_wh = model.service_wh(ap) + model.leg(stop, depot).energy_wh
    needed_wh = model.onward(uav, stop).energy_wh + there_and_home_wh
    left_wh = _for_more_work_wh(model, uav)
    if is_enough(left_wh, needed_wh):
        return StopCheck(Decision.SERVE)
    from_home_wh, full_wh = model.leg(depot, stop).energy_wh + there_and_home_wh, available_wh(model)
    if not is_enough(full_wh, from_home_wh):
        return StopCheck(Decision.SKIP, from_home_wh - full_wh)
    if uav.airborne or (home != uav.depot and can_reach(model, uav, home)):
        return StopCheck(Decision.TURN_BACK, needed_wh - left_wh)
    return StopCheck(Decision.STRANDED if uav.needs_swap else Decision.SKIP, needed_wh - left_wh)


def covers_sortie(model: FlightModel, uav: UavState, aps: Iterable[int], home: int) -> bool:
    """Whether a UAV on the ground would pass every check of this sortie on what it holds."""
    left_wh, here, depot = available_wh(model, uav), uav.position, model.world.depots.points[home]
    for ap in aps:
        stop = model.world.aps.points[ap]
        left_wh, here = left_wh - model.leg(here, stop).energy_wh - model.service_wh(ap), stop
        if not is_enough(left_wh, model.leg(here, depot).energy_wh):
            return False
    return is_enough(left_wh, model.leg(here, depot).energy_wh)


def servable_aps(
    model: FlightModel, start_xy_m: np.ndarray, left_wh: float, homes: list[int], z_m: float | None = None
) -> np.ndarray:
    """The same check for every AP at once, from the best of these starts to the best of these homes."""
    aps, depots = model.world.aps, model.world.depots
    out_wh = model.legs(start_xy_m, aps.xy_m, z_m).energy_wh.min(axis=0, initial=np.inf)
    home_wh = model.legs(aps.xy_m, depots.xy_m[homes]).energy_wh.min(axis=1)
    return is_enough(left_wh, out_wh + model.services_wh() + home_wh)


def hover_limit_s(model: FlightModel, uav: UavState, wanted_s: float) -> float | None:
    """How long it may go on with its service before it must break off; None where it can finish."""
    if not model.can_fly:
        return 0.0
    home_wh = model.onward(uav, model.world.depots.points[uav.depot]).energy_wh
    left_wh = _for_more_work_wh(model, uav) - home_wh - model.service_wh(uav.servicing, 0.0)
    return None if is_enough(left_wh, model.hover_wh(wanted_s)) else max(0.0, model.hover_s(left_wh))


def share_before_no_return(model: FlightModel, uav: UavState, piece: Piece) -> float:
    """How much of this piece of a leg it can fly, and still get home from there."""
    home, left_wh = model.world.depots.points[uav.depot], available_wh(model, uav) - model.holding_wh
    start_z_m = uav.z_m - uav.raised_m

    def can_return(share: float) -> bool:
        there = point_between(uav.position, piece.end, share)
        z_m = start_z_m + share * (piece.z_m - start_z_m) if model.world.terrain else None
        return is_enough(left_wh, share * piece.energy_wh + model.leg(there, home, z_m).energy_wh)

    if can_return(1.0):
        return 1.0
    near, far = 0.0, 1.0
    for _ in range(30):
        middle = (near + far) / 2
        near, far = (middle, far) if can_return(middle) else (near, middle)
    return near


def landing_depot(model: FlightModel, uav: UavState, home: int) -> int:
    """Its home; or, if it cannot get there with the reserve, the depot that takes the least energy."""
    if can_reach(model, uav, home):
        return home
    ways_wh = [model.onward(uav, depot).energy_wh for depot in model.world.depots.points]
    return ways_wh.index(min(ways_wh)) if min(ways_wh) < ways_wh[home] else home
