"""One UAV's rows of the log."""

import math

from twin.model.log import Event, Kind
from twin.model.observation import NO_AP, UavState
from twin.sim.context import RunContext
from twin.sim.itinerary import Itinerary

_LAND, _HOLD = Kind.LAND, Kind.HOLD


class Logbook:
    """Each row takes all that was flown and drawn since the one before, so the log always balances."""

    def __init__(self, context: RunContext, number: int, state: UavState, itinerary: Itinerary) -> None:
        self._context, self._state, self._itinerary = context, state, itinerary
        self._uav, self._aps = context.world.uavs[number], context.world.aps.ids
        self.has_begun = False  # rows from before it has looked at its sorties belong to none
        self.last_row = context.last_rows.get(self._uav.id)
        self._logged_at, self._logged_wh = state.position, state.charge_wh
        if row := self.last_row:
            self._logged_at = row.x_m or 0.0, row.y_m or 0.0
            self._logged_wh = (row.charge or 0.0) * self._uav.aircraft.battery_wh

    def record(self, kind: Kind, ap: int = NO_AP, depot: str | None = None, detail: str = "") -> None:
        """On the ground the row names the UAV's depot, unless another is given."""
        state, at, charge_wh = self._state, self._state.position, self._state.charge_wh
        if depot is None:
            depot = "" if state.airborne else self._context.world.depots.ids[state.depot]
        sortie = state.last_sortie if kind is _LAND else self._itinerary.number
        columns = (
            self._context.env.now,
            kind,
            "",
            "" if ap == NO_AP else self._aps[ap],
            None,
            math.dist(self._logged_at, at),
            self._uav.id,
            sortie if sortie and self.has_begun else None,
            depot,
            at[0],
            at[1],
            max(0.0, self._logged_wh - charge_wh),
            charge_wh / self._uav.aircraft.battery_wh,
            detail,
            state.z_m,
        )
        self.last_row = tuple.__new__(Event, columns)  # twice as quick as `Event(...)`
        self._context.log.append(self.last_row)
        self._logged_at, self._logged_wh = at, charge_wh

    def begin_hold(self, why: str) -> None:
        if not (self.last_row and self.last_row.kind is _HOLD):
            self.record(Kind.HOLD, detail=why)

    def end_hold(self) -> None:
        if self.last_row and self.last_row.kind is _HOLD:
            self.record(Kind.RESUME, depot="")
