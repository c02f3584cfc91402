"""A UAV's swap: it hands in its battery, queues for a charged one and then for a pad, and has it fitted."""

from collections.abc import Callable

from twin.model.log import Kind
from twin.model.observation import PARKED, SWAPPING, WAITING_FOR_BATTERY, WAITING_FOR_PAD, UavState
from twin.physics.depot import DepotModel
from twin.sim.context import RunContext
from twin.sim.logbook import Logbook

IN_A_SWAP = (WAITING_FOR_BATTERY, WAITING_FOR_PAD, SWAPPING)


class BatterySwap:
    def __init__(
        self,
        context: RunContext,
        number: int,
        state: UavState,
        logbook: Logbook,
        notify: Callable[[int], None],
    ) -> None:
        self._context, self._number, self._state, self._logbook = context, number, state, logbook
        self._notify, self._battery_wh = notify, context.world.uavs[number].aircraft.battery_wh

    @property
    def depot(self) -> DepotModel:
        return self._context.depots[self._state.depot]

    def hand_in_battery(self) -> None:
        self._state.needs_swap = True
        self.depot.take_used_battery(self._context.env.now, self._battery_wh - self._state.charge_wh)
        self._notify_queue()

    def join_queue(self) -> None:
        self.depot.queue.append(self._number)
        self.advance()

    def advance(self) -> float:
        """Goes on to the battery, the pad or the swap, as far as it can. Returns the seconds to wait."""
        state, now_s = self._state, self._context.env.now
        if state.phase is not SWAPPING:
            times = self.depot.swap_times(now_s, self._number)
            for until_s, phase, what in zip(times, IN_A_SWAP, ("battery", "pad"), strict=False):
                if until_s > now_s:
                    if state.phase is not phase:
                        self._logbook.record(Kind.WAIT, detail=what)
                        state.phase = phase
                    return until_s - now_s
            self.depot.start_swap(self._number, times)
            self._logbook.record(Kind.SWAP_START)
            state.phase, state.phase_start_s = SWAPPING, now_s
        return max(0.0, self.depot.swap_s - (now_s - state.phase_start_s))

    def end_wait(self) -> None:
        state = self._state
        if state.phase is SWAPPING:
            state.charge_wh, state.needs_swap, state.phase = self._battery_wh, False, PARKED
            self._logbook.record(Kind.SWAP_END)

    def abandon(self) -> None:
        """The UAV is lost. It frees its place and its pad, but not a battery that it has been given."""
        if self._state.phase is SWAPPING:
            self.depot.abandon_swap(self._state.phase_start_s)
        self.depot.leave_queue(self._number, with_battery=self._state.phase is WAITING_FOR_PAD)
        self._notify_queue()

    def _notify_queue(self) -> None:
        """The turn of those that wait may have come nearer."""
        for uav in self.depot.queue:
            self._notify(uav)
