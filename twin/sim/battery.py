"""The sums that a UAV does before it commits its battery."""

from collections.abc import Callable

from twin.model.aircraft import S_PER_H, Aircraft
from twin.model.world import Point
from twin.physics.flight import leg
from twin.sim.scene import Scene


def errand_wh(scene: Scene, aircraft: Aircraft, start: Point, ap: int, home: Point) -> float:
    """The flight to an AP, its service and the flight home."""
    world = scene.world
    stop = world.aps.points[ap]
    hover_wh = aircraft.hover_power_w * scene.known_service_s[ap] / S_PER_H
    service_wh = hover_wh + world.aps.reactivation_wh.item(ap)
    return (
        leg(world, aircraft, start, stop).energy_wh + service_wh + leg(world, aircraft, stop, home).energy_wh
    )


def last_safe_share(is_safe: Callable[[float], bool]) -> float:
    """How much of a leg can be flown before the point of no return."""
    if is_safe(1.0):
        return 1.0
    safe, unsafe = 0.0, 1.0
    for _ in range(30):
        middle = (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if is_safe(middle) else (safe, middle)
    return safe
