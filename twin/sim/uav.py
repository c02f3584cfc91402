"""A UAV's process: it flies its sorties and minds its battery."""

from collections.abc import Generator

import simpy

from twin.sim.log import Event, Kind
from twin.sim.network import Network
from twin.world.flight import SLACK_WH, leg, level_wh, service_wh, straight, way
from twin.world.model import Point, Uav, World
from twin.world.orders import Trip

Process = Generator[simpy.Event, None, None]


class Flier:
    def __init__(
        self, env: simpy.Environment, world: World, uav: Uav, network: Network, log: list[Event]
    ) -> None:
        self.env, self.world, self.uav, self.network, self.log = env, world, uav, network, log
        self.aircraft = uav.aircraft
        self.service_wh: list[float] = service_wh(world, uav.aircraft).tolist()
        self.depot: int | None = uav.depot  # None in the air
        self.point = world.depots.points[uav.depot]
        self.charge_wh = uav.aircraft.battery_wh
        self.needs_swap = False
        self.sortie: int | None = None

    def fly(self, trips: list[Trip]) -> Process:
        self._record(Kind.START, depot=self.depot)
        for self.sortie, trip in enumerate(trips, 1):
            if trip.stops or trip.home != self.depot:
                if not self.aircraft.stands(self.world.wind.speed_m_s):
                    detail = f"is grounded by a wind of {self.world.wind.speed_m_s:g} m/s"
                    self._record(Kind.GROUNDED, depot=self.depot, detail=detail)
                    return
                yield from self._swap()
                yield from self._fly_trip(trip)

    def _fly_trip(self, trip: Trip) -> Process:
        home = self.world.depots.points[trip.home]
        for ap in trip.stops:
            name = self.world.aps.ids[ap]
            if (short_wh := self._errand_wh(self.point, ap, home) - self._spare_wh()) > SLACK_WH:
                beyond_wh = self._errand_wh(home, ap, home) - level_wh(self.aircraft)
                if beyond_wh > SLACK_WH or not self._can_fly_to(home):
                    lack_wh = beyond_wh if beyond_wh > SLACK_WH else short_wh
                    self._record(
                        Kind.SKIP, ap, detail=f"skips {name}, {lack_wh:.3g} Wh beyond a full battery"
                    )
                    continue
                self._record(Kind.TURN_BACK, ap, detail=f"turns back before {name}, {short_wh:.3g} Wh short")
                yield from self._land_at(trip.home)
                yield from self._swap()
            yield from self._serve(ap)
        if self.depot == trip.home:
            return
        if self._can_fly_to(home):
            yield from self._land_at(trip.home)
        else:
            detail = f"stays down, as depot {self.world.depots.ids[trip.home]} is beyond a full battery"
            self._record(Kind.SKIP, depot=trip.home, detail=detail)

    def _errand_wh(self, start: Point, ap: int, home: Point) -> float:
        """The flight to an AP, its service and the flight home."""
        stop = self.world.aps.points[ap]
        out, back = leg(self.world, self.aircraft, start, stop), leg(self.world, self.aircraft, stop, home)
        return out.energy_wh + self.service_wh[ap] + back.energy_wh

    def _spare_wh(self) -> float:
        """What is left for legs and services."""
        climb_wh = 0.0 if self.depot is None else self.aircraft.takeoff_wh
        return self.charge_wh - self.aircraft.reserve_wh - climb_wh - self.aircraft.landing_wh

    def _can_fly_to(self, home: Point) -> bool:
        """In the air, the check before the last stop has settled this."""
        return (
            self.depot is None
            or leg(self.world, self.aircraft, self.point, home).energy_wh <= self._spare_wh() + SLACK_WH
        )

    def _serve(self, ap: int) -> Process:
        yield from self._fly_to(self.world.aps.points[ap], Kind.ARRIVE, ap=ap)
        yield self.env.timeout(self.world.aps.service_s.item(ap))
        self._record(Kind.SERVICED, ap, energy_wh=self.service_wh[ap])
        self.network.reactivate(ap, self.uav.id)

    def _land_at(self, depot: int) -> Process:
        yield from self._fly_to(self.world.depots.points[depot], Kind.DESCEND, depot=depot)
        yield self.env.timeout(self.aircraft.landing_s)
        self.depot, self.needs_swap = depot, True
        self._record(Kind.LAND, depot=depot, energy_wh=self.aircraft.landing_wh)

    def _fly_to(self, end: Point, arrival: Kind, ap: int | None = None, depot: int | None = None) -> Process:
        if self.depot is not None:
            self._record(Kind.TAKEOFF, depot=self.depot)
            self.depot = None
            yield self.env.timeout(self.aircraft.takeoff_s)
            self._record(Kind.CLIMBED, energy_wh=self.aircraft.takeoff_wh)
        turns = (way(self.world, self.point, end) or ())[1:-1]
        for kind, point in [*((Kind.WAYPOINT, turn) for turn in turns), (arrival, end)]:
            distance_m, time_s, energy_wh = straight(self.aircraft, self.world.wind, self.point, point)
            yield self.env.timeout(time_s)
            self.point = point
            self._record(kind, ap, depot, distance_m, energy_wh)

    def _swap(self) -> Process:
        if self.needs_swap and self.depot is not None:
            self._record(Kind.SWAP_START, depot=self.depot)
            yield self.env.timeout(self.world.depots.swap_s.item(self.depot))
            self.charge_wh, self.needs_swap = self.aircraft.battery_wh, False
            self._record(Kind.SWAP_END, depot=self.depot)

    def _record(
        self,
        kind: Kind,
        ap: int | None = None,
        depot: int | None = None,
        distance_m: float = 0.0,
        energy_wh: float = 0.0,
        detail: str = "",
    ) -> None:
        """Draws the energy as it logs it, so that the log always balances."""
        self.charge_wh -= energy_wh
        self.log.append(
            Event(
                self.env.now,
                kind,
                ap="" if ap is None else self.world.aps.ids[ap],
                distance_m=distance_m,
                uav=self.uav.id,
                sortie=self.sortie,
                depot="" if depot is None else self.world.depots.ids[depot],
                x_m=self.point[0],
                y_m=self.point[1],
                energy_wh=energy_wh,
                charge=max(0.0, self.charge_wh / self.aircraft.battery_wh),
                detail=detail,
            )
        )
