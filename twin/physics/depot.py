"""The depot model: when a UAV that has landed gets a charged battery, then a pad, and can leave again.

Chargers, batteries and pads all go first come, first served.
"""

import math
from bisect import bisect_right, insort
from typing import NamedTuple

from twin.model.aircraft import S_PER_H
from twin.model.observation import DepotState
from twin.model.world import World


class SwapTimes(NamedTuple):
    """All are inf where no battery will come."""

    battery_at_s: float  # when a charged battery is there
    start_at_s: float  # when a pad is free too
    end_at_s: float


class DepotModel:
    def __init__(self, world: World, depot: int, state: DepotState) -> None:
        self._supplies, self.swap_s = world.depots.supplies[depot], world.depots.swap_s.item(depot)
        # Batteries are handed out in the order in which they are ready: these first, then those that
        # were charging. So this count goes below 0 as batteries from the chargers are handed out.
        self._stock_left = state.charged
        self._charging_until_s = list(state.charging_until_s)
        self._swapping_until_s = list(state.swapping_until_s)
        self.queue = list(state.queue)

    def state(self, now_s: float) -> DepotState:
        ready = bisect_right(self._charging_until_s, now_s)
        return DepotState(
            charged=self._stock_left + ready,
            charging_until_s=tuple(self._charging_until_s[ready:]),
            swapping_until_s=tuple(end_s for end_s in self._swapping_until_s if end_s > now_s),
            queue=tuple(self.queue),
        )

    @property
    def has_battery_to_come(self) -> bool:
        """Whether a UAV that joins the queue now will ever get one. With recharging, its own comes back."""
        return self._supplies.recharges or self._stock_left > len(self.queue)

    def take_used_battery(self, now_s: float, used_wh: float) -> None:
        """A UAV has landed, and its battery goes to the chargers."""
        supplies = self._supplies
        if supplies.recharges and self._stock_left < math.inf:
            start_s = _first_free_s(self._charging_until_s, supplies.chargers, now_s)
            charge_s = max(0.0, used_wh) * S_PER_H / supplies.charge_w if supplies.charge_w else 0.0
            insort(self._charging_until_s, start_s + charge_s)

    def swap_times(self, now_s: float, uav: int) -> SwapTimes:
        """For this UAV, at its place in the queue, or else if it joined the queue now."""
        ahead = self.queue.index(uav) if uav in self.queue else len(self.queue)
        pads = self._supplies.pads
        swapping_until_s = self._swapping_until_s[-pads:] if pads else []
        for place in range(ahead + 1):
            battery_s = max(now_s, self._battery_ready_s(place))
            start_s = _first_free_s(swapping_until_s, pads, battery_s)
            insort(swapping_until_s, start_s + self.swap_s)
        return SwapTimes(battery_s, start_s, start_s + self.swap_s)

    def start_swap(self, uav: int, times: SwapTimes) -> None:
        self.leave_queue(uav, with_battery=True)
        insort(self._swapping_until_s, times.end_at_s)

    def leave_queue(self, uav: int, with_battery: bool) -> None:
        if with_battery:
            self._stock_left -= 1
        if uav in self.queue:
            self.queue.remove(uav)

    def abandon_swap(self, start_s: float) -> None:
        """Frees the pad of a UAV that is lost on it."""
        if (end_s := start_s + self.swap_s) in self._swapping_until_s:
            self._swapping_until_s.remove(end_s)

    def _battery_ready_s(self, place: int) -> float:
        if place < self._stock_left:
            return 0.0
        charging = place - int(self._stock_left)
        return self._charging_until_s[charging] if charging < len(self._charging_until_s) else math.inf


def _first_free_s(busy_until_s: list[float], count: int | None, now_s: float) -> float:
    """When one of `count` chargers or pads is free, from the rising times at which their jobs end."""
    return max(now_s, busy_until_s[-count]) if count and len(busy_until_s) >= count else now_s
