"""The tracks that UAVs have booked, and the best track that another can still get."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from twin.model.world import Separation
from twin.physics.battery import is_enough, margin_wh
from twin.physics.heights import levels_m
from twin.physics.moves import HOVER, ROUNDING_S, SERVE
from twin.physics.separation.approach import UNTIL_S, part_of
from twin.physics.separation.slots import earliest_track
from twin.sim.traffic.routes import Intention, Route

_ROUNDING_M = 1e-7  # so that levels exactly `vertical_m` apart are clear of each other
_LANDING_WEIGHT = 0.1  # a second later on the ground, against a second later at one AP
_TAKE_OFF_GAP_S = 7.0  # a UAV that can leave this soon after the one before it looks no further
_NO_TRACKS = np.empty((0, 8))


@dataclass(slots=True)
class Booking:
    route: Route
    track: np.ndarray
    starts_s: list[float]  # of each move
    ends_s: list[float]
    spare_wh: float  # above the reserve on landing, with its waits
    is_stale: bool = False  # the plan, the wind or what it knows of its power has changed since
    gives_up_stops: bool = False  # the waits would take too much energy

    @property
    def is_stuck(self) -> bool:
        return self.route.moves[-1].kind is HOVER

    @property
    def cost_s(self) -> float:
        served_s = [
            at_s for move, at_s in zip(self.route.moves, self.starts_s, strict=True) if move.kind is SERVE
        ]
        return (sum(served_s) + _LANDING_WEIGHT * self.ends_s[-1]) / (len(served_s) + _LANDING_WEIGHT)

    def next_move(self, now_s: float) -> int | None:
        """The first move that has not ended. None if the UAV should be in the middle of it, or has landed."""
        for move, end_s in enumerate(self.ends_s):
            if end_s > now_s + ROUNDING_S and end_s > self.starts_s[move]:
                has_begun = self.starts_s[move] < now_s - ROUNDING_S
                return None if has_begun and self.route.moves[move].kind is not HOVER else move
        return None


def keeps_reserve(booking: Booking, alone: Route) -> bool:
    """Whether the booking keeps the reserve, or at least uses no more of it than flying alone would."""
    return bool(is_enough(booking.spare_wh, min(alone.spare_wh, 0.0)))


@dataclass(slots=True)
class Airspace:
    """What every booking has to respect, besides the other bookings. Each dict is by the UAV's number."""

    separation: Separation
    late_s: float
    flown: dict[int, np.ndarray] = field(
        default_factory=dict
    )  # a UAV that is late may still be on this track
    holding_since_s: dict[int, float] = field(default_factory=dict)  # of those that wait in the air

    def remember(self, number: int, booking: Booking | None, now_s: float) -> None:
        """Keeps what was flown of a booking in the last `late_s` seconds, as it is about to be given up."""
        if not (self.late_s and booking):
            return
        before, from_s = self.flown.get(number, _NO_TRACKS), now_s - self.late_s - 1
        since = part_of(booking.track, before[:, UNTIL_S].max(initial=from_s), now_s)
        self.flown[number] = np.concatenate([before[before[:, UNTIL_S] > from_s], since])


class Bookings(dict[int, Booking]):
    """By the UAV's number. No two of their tracks conflict."""

    def __init__(self, airspace: Airspace) -> None:
        super().__init__()
        self.airspace, (across_m, up_m) = airspace, airspace.separation
        late_s = airspace.late_s + ROUNDING_S if airspace.late_s else 0.0  # the very limit is covered too
        self._limits = across_m - _ROUNDING_M, up_m - _ROUNDING_M, late_s

    def earliest(self, number: int, intention: Intention, route: Route) -> Booking | None:
        return self._earliest(number, intention, route, self._tracks_but(number))

    def best(
        self, number: int, intention: Intention, route: Route, offered_m: float | None = None
    ) -> Booking | None:
        """The booking at the level that serves its stops soonest, of those that leave enough in the battery.

        A level that is offered is taken though the climb to it takes longer, as it makes room for others.
        """
        others, model = self._tracks_but(number), intention.model
        kept_wh = margin_wh(model.aircraft, intention.uav, intention.margin)
        wanted_wh = min(route.spare_wh, max(model.holding_wh / 2, kept_wh))
        its_turn_s = intention.now_s
        if offered_m is not None:
            its_turn_s = max([its_turn_s, *(each.starts_s[0] for each in self.values())])
            its_turn_s += _TAKE_OFF_GAP_S + self.airspace.late_s
        best, least = None, (True, np.inf)
        for level_m in self._levels_m(intention, route, offered_m):
            at_level = route.at_level(model, level_m)
            if not (intention.uav.airborne or is_enough(at_level.spare_wh, wanted_wh)):
                continue
            if booking := self._earliest(number, intention, at_level, others, wanted_wh):
                is_short = not is_enough(booking.spare_wh, wanted_wh)
                bonus_s = model.aircraft.higher_cost(level_m)[0] + 1 if level_m == offered_m else 0.0
                if (rank := (is_short, -booking.spare_wh if is_short else booking.cost_s - bonus_s)) < least:
                    best, least = booking, rank
                never_waits = booking.spare_wh == at_level.spare_wh and booking.starts_s[0] <= its_turn_s
                if never_waits and not is_short and level_m in (route.level_m, offered_m):
                    break
        return best

    @staticmethod
    def _levels_m(intention: Intention, route: Route, offered_m: float | None) -> Iterator[float]:
        """A UAV keeps to the altitude that a plan names for its sortie, at least until it is in the air."""
        uav, model = intention.uav, intention.model
        if route.reaches_level_at is None or (uav.altitude_m is not None and not uav.airborne):
            return iter([route.level_m])
        first = [route.level_m] if offered_m is None else [offered_m, route.level_m]
        return iter(dict.fromkeys([*first, *levels_m(model.world, model.aircraft.altitude_m)]))

    def _tracks_but(self, number: int) -> np.ndarray:
        tracks = [each.track for other, each in self.items() if other != number]
        if self.airspace.flown:
            tracks += [track for other, track in self.airspace.flown.items() if other != number]
        return np.concatenate(tracks) if len(tracks) > 1 else tracks[0] if tracks else _NO_TRACKS

    def _earliest(
        self, number: int, intention: Intention, route: Route, others: np.ndarray, wanted_wh: float = 0.0
    ) -> Booking | None:
        """With lateness, waits are long. So one right after the climb is spent on the ground if it can be."""
        found = self._from_now(number, intention, route, others, wanted_wh)
        if not (found and self.airspace.late_s) or intention.uav.airborne:
            return found
        if wait_s := found.starts_s[1] - found.ends_s[0]:
            later = replace(intention, now_s=round(found.starts_s[0] + wait_s))
            other = self._from_now(number, later, route, others, wanted_wh)
            if other and other.cost_s <= found.cost_s + ROUNDING_S:
                return other
        return found

    def _from_now(
        self, number: int, intention: Intention, route: Route, others: np.ndarray, wanted_wh: float
    ) -> Booking | None:
        model, moves, is_parked = intention.model, len(route.moves), not intention.uav.airborne
        times_s, track = np.empty((2, moves)), np.empty((len(route.points) + moves, 8))
        # A pilot takes off on a whole second of the clock, and ArduPilot stores a hold in whole seconds.
        waits_are_whole, count_from_s = bool(self.airspace.late_s or model.aircraft.autopilot), math.nan
        if is_parked and self.airspace.late_s:
            count_from_s = 0.0
        elif waits_are_whole and not is_parked:
            count_from_s = float(self.airspace.holding_since_s.get(number, intention.now_s))
        rows, hover_s = earliest_track(
            route.points,
            route.move_starts,
            others,
            float(intention.now_s),
            is_parked,
            max(0.0, model.hover_s(route.spare_wh - wanted_wh)),
            self._limits,
            count_from_s,
            waits_are_whole,
            times_s,
            track,
        )
        if hover_s < 0:
            return None
        starts_s, ends_s = times_s.tolist()
        return Booking(route, track[:rows], starts_s, ends_s, route.spare_wh - model.hover_wh(hover_s))
