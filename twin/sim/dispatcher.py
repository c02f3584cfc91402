"""The dispatcher's process: it plays the scripted faults, and plans again after a surprise."""

from collections.abc import Generator
from itertools import groupby

import simpy

from twin.model.faults import Fault
from twin.model.wind import Wind
from twin.physics.orders import Replanner
from twin.sim.log import Event, Kind
from twin.sim.scene import Scene
from twin.sim.standing import standing_of
from twin.sim.uav import Doing, Flier

Process = Generator[simpy.Event, None, None]


class Dispatcher:
    def __init__(self, scene: Scene, fliers: list[Flier], replanner: Replanner | None) -> None:
        self.scene, self.fliers, self.replanner = scene, fliers, replanner
        self._surprises: list[str] = []
        scene.surprise = self._on_surprise

    def run(self) -> Process:
        """Whatever is amiss at time 0 is known before the first take-off."""
        scene = self.scene
        faults = sorted(scene.world.faults, key=lambda fault: fault.at_s)
        for at_s, instant in groupby([Fault(0.0, wind=scene.draws.wind), *faults], lambda fault: fault.at_s):
            if at_s > scene.env.now:
                yield scene.env.timeout(at_s - scene.env.now)
            before = scene.world.wind
            for fault in instant:
                self._apply(fault)
            if scene.world.wind != before or not at_s:
                yield scene.env.timeout(0)  # lets this instant's losses take effect
                self._replan()
                self._nudge()

    def _apply(self, fault: Fault) -> None:
        if fault.ap_dead is not None:
            self.scene.network.dead[fault.ap_dead] = True
        elif not self._matters():
            return
        elif fault.uav_lost is not None:
            self.fliers[fault.uav_lost].lose()
        elif fault.wind is not None:
            self._change_wind(fault.wind)

    def _matters(self) -> bool:
        """Once everyone is online and every UAV is down, the mission is over."""
        busy = any(
            flier.doing is not Doing.OUT and (flier.trips or flier.doing is not Doing.IDLE)
            for flier in self.fliers
        )
        return busy or self.scene.network.anyone_offline

    def _change_wind(self, wind: Wind) -> None:
        if wind.velocity_m_s != self.scene.world.wind.velocity_m_s:
            self.scene.set_wind(wind)
            detail = f"{wind.speed_m_s:.4g} m/s from {wind.from_deg % 360:.4g} degrees"
            self.scene.log.append(Event(self.scene.env.now, Kind.WIND, detail=detail))
            self._on_surprise(f"the wind is {detail}")

    def _on_surprise(self, reason: str) -> None:
        """The replan is a process of its own, so that every UAV is between two steps when it runs."""
        if not self._surprises:
            self.scene.env.process(self._replan_soon())
        self._surprises.append(reason)

    def _replan_soon(self) -> Process:
        yield self.scene.env.timeout(0)
        if self._replan():
            self._nudge()

    def _replan(self) -> bool:
        reasons, self._surprises = self._surprises, []
        network, wind_m_s = self.scene.network, self.scene.world.wind.speed_m_s
        if not (reasons and self.replanner):
            return False
        network.attach_devices()
        if not network.anyone_offline:
            return False
        left = [flier for flier in self.fliers if flier.doing is not Doing.OUT]
        able = [flier for flier in left if flier.real.stands(wind_m_s) and not flier.is_spent]
        standing = standing_of(self.scene, able)
        orders = self.replanner(standing)
        self.scene.log.append(Event(self.scene.env.now, Kind.REPLAN, detail="; ".join(reasons)))
        if orders.assignment is not standing.orders.assignment:
            network.reassign(orders.assignment)
        trips = dict(zip(able, orders.trips, strict=True))
        for flier in left:
            flier.order(trips.get(flier, []))
            flier.replanned = True
        return True

    def _nudge(self) -> None:
        for flier in self.fliers:
            flier.nudge()
