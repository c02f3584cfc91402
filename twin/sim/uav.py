"""A UAV's process: it flies its sorties, minds its battery, and takes new orders between any two steps."""

import math
from collections import deque
from collections.abc import Generator, Iterable
from enum import Enum, auto
from typing import Any

import simpy

from twin.model.aircraft import S_PER_H
from twin.model.world import Point
from twin.physics.flight import SLACK_WH, leg, level_wh, spare_wh, straight, way
from twin.physics.orders import Trip
from twin.sim.battery import errand_wh, last_safe_share
from twin.sim.body import Body, Lost, between
from twin.sim.log import Kind
from twin.sim.scene import Scene

Step = Generator[simpy.Event, Any, None]


class Doing(Enum):
    IDLE = auto()
    WAITING = auto()
    SWAPPING = auto()
    CLIMBING = auto()
    CRUISING = auto()
    SERVICING = auto()
    DESCENDING = auto()
    OUT = auto()  # lost, or down for good


class Flier:
    def __init__(self, scene: Scene, index: int) -> None:
        self.scene, self.uav = scene, scene.world.uavs[index]
        self.body = Body(scene.env, scene.world, self.uav, scene.draws.lifetime_s.item(index), scene.log)
        self.real = self.uav.aircraft.drawing(scene.draws.power_factor.item(index))
        self.believed = self.uav.aircraft  # until it has flown a leg and seen what it draws
        self.off_forecast = False  # whether it has learnt anything since its last orders
        self.replanned = False  # whether its orders are the dispatcher's, and no longer the plan's
        self.doing, self.needs_swap, self.turning_back = Doing.IDLE, False, False
        self.home, self.at_ap = self.uav.depot, -1
        self.stops: deque[int] = deque()
        self.later: deque[Trip] = deque()
        self.service_start_s = 0.0
        self.process: simpy.Process | None = None
        self._nudged = False
        self.body.record(Kind.START, depot=self.uav.depot)

    @property
    def trips(self) -> list[Trip]:
        """What it has still to fly. In the air, the first is the sortie that it is on."""
        under_way = self.stops or self.body.depot != self.home
        return [Trip(tuple(self.stops), self.home)] * bool(under_way) + list(self.later)

    @property
    def is_spent(self) -> bool:
        """It is down or coming down where no battery is to be had, and so can fly no further sortie."""
        if self.doing is Doing.DESCENDING:
            return self.scene.depots[self.home].exhausted
        depot = self.body.depot
        idle = self.doing is Doing.IDLE and self.needs_swap
        return idle and depot is not None and self.scene.depots[depot].exhausted

    def order(self, trips: Iterable[Trip]) -> None:
        """Replaces all that it has still to fly."""
        self.later, self.stops, self.turning_back = deque(trips), deque(), False
        self.off_forecast = False
        if self.body.depot is not None:
            self.home = self.body.depot
        elif self.later and self.doing is not Doing.DESCENDING:
            stops, self.home = self.later.popleft()
            self.stops.extend(stops)

    def nudge(self) -> None:
        """Has it think again, as soon as it can."""
        if self.doing is Doing.IDLE and self.trips:
            self.doing, self.process = Doing.WAITING, self.scene.env.process(self._live())
        elif self.process and self.doing in (Doing.CRUISING, Doing.SERVICING) and not self._nudged:
            self._nudged = True
            self.process.interrupt()

    def lose(self) -> None:
        if self.process and self.process.is_alive:
            self.process.interrupt("is lost")
        elif self.doing is not Doing.OUT:
            self._give_up(Kind.LOST, "is lost")

    def _live(self) -> Step:
        try:
            while self.doing not in (Doing.IDLE, Doing.OUT):
                if self.body.depot is None:
                    yield from self._in_the_air()
                else:
                    yield from self._on_the_ground(self.body.depot)
        except (Lost, simpy.Interrupt) as loss:
            self._give_up(Kind.LOST, loss.args[0])

    def _give_up(self, kind: Kind, detail: str) -> None:
        self.doing = Doing.OUT
        self.body.record(kind, depot=self.body.depot, detail=detail)
        if kind is Kind.LOST or self.replanned:
            self.scene.surprise(f"{self.uav.id} {detail}")

    def _on_the_ground(self, depot: int) -> Step:
        wind_m_s = self.scene.world.wind.speed_m_s
        if not self.stops and self.home == depot:
            self._take_next_sortie()
        elif not self.real.stands(wind_m_s):
            self.body.record(
                Kind.GROUNDED, depot=depot, detail=f"is grounded by a wind of {wind_m_s:.3g} m/s"
            )
            self.doing = Doing.IDLE
        elif self.needs_swap:
            yield from self._swap(depot)
        elif self._next_stop() is not None or (self.home != depot and self._can_fly_home()):
            self.doing = Doing.CLIMBING
            self.body.record(Kind.TAKEOFF, depot=depot)
            self.body.depot = None
            yield from self._hold(self.real.takeoff_s, self.real.takeoff_wh)
            self.body.record(Kind.CLIMBED)
        elif self.home != depot:
            name = self.scene.world.depots.ids[self.home]
            self.body.record(
                Kind.SKIP, depot=self.home, detail=f"stays down, as depot {name} is out of reach"
            )
            self.home = depot

    def _take_next_sortie(self) -> None:
        if self.later:
            stops, self.home = self.later.popleft()
            self.stops.extend(stops)
            self.body.sortie = (self.body.sortie or 0) + 1
        else:
            self.doing = Doing.IDLE

    def _in_the_air(self) -> Step:
        ap = self._next_stop()
        if ap is None:
            self._divert_if_home_is_too_far()
            if (yield from self._cruise(self._home_point, None)):
                yield from self._land()
        elif (yield from self._cruise(self.scene.world.aps.points[ap], ap)):
            yield from self._serve(self.stops.popleft())

    def _next_stop(self) -> int | None:
        """The check before each AP. None means that it heads home."""
        scene, craft, home = self.scene, self.believed, self._home_point
        while self.stops and not self.turning_back:
            ap, name = self.stops[0], scene.world.aps.ids[self.stops[0]]
            if not craft.stands(scene.world.wind.speed_m_s):
                self._turn_back(
                    ap, f"turns back before {name} in a wind of {scene.world.wind.speed_m_s:.3g} m/s"
                )
                break
            short_wh = errand_wh(scene, craft, self.body.point, ap, home) - self._spare_wh
            if short_wh <= SLACK_WH:
                return ap
            beyond_wh = errand_wh(scene, craft, home, ap, home) - level_wh(craft)
            if beyond_wh <= SLACK_WH and (self.body.depot is None or self._can_fly_home()):
                self._turn_back(ap, f"turns back before {name}, {short_wh:.3g} Wh short")
                break
            lack_wh = beyond_wh if beyond_wh > SLACK_WH else short_wh
            why = (
                f"{lack_wh:.3g} Wh beyond a full battery"
                if lack_wh < math.inf
                else "cut off by a no-fly zone"
            )
            self._report(Kind.SKIP, self.stops.popleft(), f"skips {name}, {why}")
        return None

    def _turn_back(self, ap: int, detail: str) -> None:
        self.turning_back = True
        self._report(Kind.TURN_BACK, ap, detail)

    def _report(self, kind: Kind, ap: int, detail: str) -> None:
        """Where all went as forecast, the plan itself is at fault, and is flown on."""
        self.body.record(kind, ap, detail=detail)
        if self.off_forecast:
            self.scene.surprise(f"{self.uav.id} {detail}")

    @property
    def _home_point(self) -> Point:
        return self.scene.world.depots.points[self.home]

    @property
    def _spare_wh(self) -> float:
        return spare_wh(self.believed, self.body.charge_wh, self.body.depot is None)

    def _can_fly_home(self) -> bool:
        return self._way_wh(self.body.point, self._home_point) <= self._spare_wh + SLACK_WH

    def _way_wh(self, start: Point, end: Point) -> float:
        return leg(self.scene.world, self.believed, start, end).energy_wh

    def _divert_if_home_is_too_far(self) -> None:
        if not self._can_fly_home():
            costs_wh = [self._way_wh(self.body.point, depot) for depot in self.scene.world.depots.points]
            if min(costs_wh) == math.inf:
                raise Lost("is lost, as it can make no way against the wind")
            if min(costs_wh) < costs_wh[self.home]:
                self.home = costs_wh.index(min(costs_wh))

    def _cruise(self, end: Point, ap: int | None) -> Generator[simpy.Event, Any, bool]:
        """False if it has to think again before it gets there."""
        body, world = self.body, self.scene.world
        points = (way(world, body.point, end) or ())[1:]
        for number, point in enumerate(points, 1):
            _, time_s, energy_wh = straight(self.real, world.wind, body.point, point)
            share = 1.0 if ap is None or self.believed is self.real else self._safe_share(point, energy_wh)
            self.doing, self._nudged = Doing.CRUISING, False
            target = point if share == 1 else between(body.point, point, share)
            whole = yield from body.spend(share * time_s, share * energy_wh, target)
            self.off_forecast |= self.believed is not self.real
            self.believed = self.real
            if not whole or share < 1:
                body.record(Kind.WAYPOINT)
                return False
            if number < len(points):
                body.record(Kind.WAYPOINT)
        body.record(Kind.DESCEND if ap is None else Kind.ARRIVE, ap, self.home if ap is None else None)
        return True

    def _safe_share(self, point: Point, energy_wh: float) -> float:
        """On its first leg it may draw more than it reckoned with, and watches the real charge."""
        world, body = self.scene.world, self.body
        left_wh = spare_wh(self.real, body.charge_wh, True) + SLACK_WH

        def is_safe(share: float) -> bool:
            there = between(body.point, point, share)
            return share * energy_wh + leg(world, self.real, there, self._home_point).energy_wh <= left_wh

        return last_safe_share(is_safe)

    def _serve(self, ap: int) -> Step:
        scene, body, hover_w = self.scene, self.body, self.real.hover_power_w
        service_s, reactivation_wh = scene.draws.service_s.item(ap), scene.world.aps.reactivation_wh.item(ap)
        self.doing, self.at_ap, self.service_start_s = Doing.SERVICING, ap, scene.env.now
        while True:
            self._nudged, done_s = False, scene.env.now - self.service_start_s
            hover_wh = self._spare_wh - self._way_wh(body.point, self._home_point) - reactivation_wh
            may_stay = self.real.stands(scene.world.wind.speed_m_s)
            wanted_s = max(0.0, service_s - done_s)
            suffices = may_stay and hover_w * wanted_s / S_PER_H <= hover_wh + 2 * SLACK_WH
            hover_s = wanted_s if suffices else max(0.0, hover_wh * S_PER_H / hover_w) if may_stay else 0.0
            if (yield from body.spend(hover_s, hover_w * hover_s / S_PER_H)):
                break
        self.doing = Doing.CRUISING
        if suffices:
            self.off_forecast |= service_s != scene.world.aps.service_s.item(ap)
            body.draw(reactivation_wh)
            body.record(Kind.SERVICED, ap)
            if scene.network.reactivate(ap, self.uav.id):
                scene.surprise(f"{scene.world.aps.ids[ap]} is dead")
        else:
            # It has seen that the service takes longer than this, so it never tries the same again.
            scene.known_service_s[ap] = max(scene.known_service_s[ap], done_s + hover_s + 1)
            self.stops.appendleft(ap)
            self.off_forecast = True
            self._turn_back(ap, f"breaks off the service of {scene.world.aps.ids[ap]}")

    def _land(self) -> Step:
        self.doing, depot = Doing.DESCENDING, self.home
        yield from self._hold(self.real.landing_s, self.real.landing_wh)
        self.body.depot, self.needs_swap, self.turning_back = depot, True, False
        self.doing = Doing.WAITING
        self.body.record(Kind.LAND, depot=depot)
        self.scene.depots[depot].take_in(self.real.battery_wh - self.body.charge_wh)

    def _swap(self, depot: int) -> Step:
        site, body = self.scene.depots[depot], self.body
        if site.exhausted:
            self._give_up(
                Kind.STRANDED, f"stays down, with no battery to come at {self.scene.world.depots.ids[depot]}"
            )
            return
        with site.battery() as battery:
            yield from self._wait_for(battery, "battery")
        with site.pad() as pad:
            yield from self._wait_for(pad, "pad")
            self.doing = Doing.SWAPPING
            body.record(Kind.SWAP_START, depot=depot)
            yield from self._hold(self.scene.world.depots.swap_s.item(depot), 0.0)
        body.charge_wh, self.needs_swap, self.doing = self.real.battery_wh, False, Doing.WAITING
        body.record(Kind.SWAP_END, depot=depot)

    def _wait_for(self, turn: simpy.Event | None, what: str) -> Step:
        if turn is not None and not turn.triggered:
            self.body.record(Kind.WAIT, depot=self.body.depot, detail=what)
            yield turn

    def _hold(self, duration_s: float, energy_wh: float) -> Step:
        """A phase that new orders do not cut short."""
        whole = yield from self.body.spend(duration_s, energy_wh)
        assert whole
