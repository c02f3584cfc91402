"""One cooling of the annealer: what a move costs, how hot it is, and how often each operator runs."""

import math
from itertools import cycle
from typing import NamedTuple

import numpy as np

from planning.restoration.annealing import anneal
from planning.restoration.operators import Operator
from planning.restoration.problem import Measure
from planning.restoration.state import BestSolution
from planning.restoration.tables import can_run_out, new_best
from planning.restoration.workspace import Workspace
from planning.support.deadline import Deadline

_BATCH = 500  # moves between looks at the clock
_GUIDANCE = (0.3, 0.1, 0.3, 0.01)  # how much the mean counts in a search for the last; coolings take turns
_LITTLE_WEIGHT = 0.1  # as a share of that restored
_FORGET_AT = 0.3  # how far into a cooling the solution that it started from is forgotten


class CostWeights(NamedTuple):
    """What a second of each measure costs."""

    per_wait: float
    per_last: float = 0.0
    per_end: float = 0.0  # for each UAV's last AP; it guides a search for the earliest finish
    per_home: float = 0.0  # for each UAV's return
    per_wh: float = 0.0
    per_offline: float = math.inf  # for a unit of weight; with inf, no move may lose any
    likely_gain: float = 0.0  # about what devices can gain by following a change of the tours


class Cooling:
    """Runs the annealer on a workspace, with scales taken from the solution that is loaded at first.

    The unit of temperature is the cost of one more step between neighbours, at the start of a tour.
    """

    def __init__(self, work: Workspace, measure: Measure) -> None:
        self.work, self.measure, self.moves_made = work, measure, 0
        uavs, weight = work.tours.uavs, work.problem.demand.weight
        self._guidance, self._keeps_packing = cycle(_GUIDANCE), cycle((True, True, False))
        self.visits = max(1, work.visits)
        self.per_tour = self.visits / max(1, int(np.count_nonzero(uavs["stops"])))
        self.weight = max(weight.sum() - work.offline_weight, weight.min())
        self.step_wh = max(uavs["energy_wh"].sum() / self.visits, 1e-6 * uavs["full_wh"].max(initial=1.0))
        # Every order takes the same services, so it is mostly the flight that tells orders apart.
        step_s, service_s = _typical_step_s(work), work.problem.fleet.service_s[np.isfinite(work.on_s)]
        step_s = max(step_s - 0.85 * service_s.sum() / max(1, len(service_s)), 0.15 * step_s)
        step_s *= 1 - 0.4 * self._device_choice()  # a choice of APs makes for smaller changes
        self.unit = step_s * (self.per_tour / self.visits if measure == "mean" else 1)
        work.tally["step_s"], work.tally["least_overload_wh"] = step_s, 0.05 * self.step_wh
        # An overload saves a swap. Were it cheap, the tours would settle in shapes that lack landings.
        has_swaps = any(node >= work.ap_count for tour in work.solution.tours for node in tour)
        self.swaps_decide = has_swaps and not can_run_out(work.problem.fleet)
        work.tally["least_price"] = (15 if self.swaps_decide else 1e-3) * self.unit / self.step_wh

    def for_measure(
        self, hot: float, cold: float, moves: int, clock: Deadline, *, forget_start: bool
    ) -> BestSolution:
        weights = self._weights(next(self._guidance))
        return self._cool(weights, hot, cold, moves, clock, forget_start=forget_start)

    def descend(self, moves: int, clock: Deadline) -> BestSolution:
        return self._cool(self._weights(guidance=1e-3), 1e-9, 1e-9, moves, clock)

    def for_weight(self, least_offline: float, moves: int, clock: Deadline) -> BestSolution:
        """Trades APs for others that restore more on the batteries that there are.

        Where little is missing, it first takes everyone on and works the overload off. Then energy is dear,
        which makes the tours short, and last it is cheap, which lets light devices in.
        """
        weights = self._weights(guidance=0.3)
        # In units of temperature: the cost of a step's energy, the worth of an average AP, and the heat.
        phases = [(0.0, 1e9, 1.0), (1.5, 5.0, 1.0), (0.2, 5.0, 0.2)]
        if self.work.offline_weight - least_offline > _LITTLE_WEIGHT * self.weight:
            del phases[0]
        for done, (per_step, per_ap, hot) in enumerate(phases):
            trading = CostWeights(
                per_wait=0.02 * weights.per_wait,
                per_last=0.02 * weights.per_last,
                per_home=0.02 * weights.per_home,
                per_wh=per_step * self.unit / self.step_wh,
                per_offline=per_ap * self.unit * self.visits / self.weight,
            )
            own_moves, own_clock = moves // len(phases), clock.part(1 / (len(phases) - done))
            found = self._cool(trading, hot, hot / 20, own_moves, own_clock, least_offline=least_offline)
        return found

    def _weights(self, guidance: float) -> CostWeights:
        """The costs for the measure. `guidance` is how much others count in a search for the last."""
        per_wait, one_stop = 1 / self.weight, self.unit / self.per_tour
        tie = 1e-7 * one_stop / self.step_wh  # energy only settles ties
        likely_gain = 5 * one_stop if self._device_choice() else 0.0
        if self.measure == "last":
            per_end = guidance / max(1, len(self.work.tours.uavs))
            return CostWeights(guidance * per_wait, 1.0, per_end, per_wh=1e-3 * tie, likely_gain=likely_gain)
        if self.measure == "flight":
            return CostWeights(1e-6 * per_wait, per_home=1.0)
        return CostWeights(per_wait, per_wh=tie, likely_gain=likely_gain)

    def _cool(
        self,
        weights: CostWeights,
        hot: float,
        cold: float,
        moves: int,
        clock: Deadline,
        *,
        forget_start: bool = False,
        least_offline: float = -math.inf,
    ) -> BestSolution:
        """Anneals from hot to cold, until the moves or the time run out, and loads the best solution."""
        work, best, done = self.work, new_best(self.work.network, self.work.tours), 0
        for field, value in weights._asdict().items():
            work.tally[field] = value
        work.tally["has_choice"] = self._device_choice() > 0
        work.tally["overload_price"] = 10 * self.unit / self.step_wh
        work.tally["price_step"] = np.clip(500 / (1 + moves), 1e-3, 0.1)
        chances = self._chances(weights, keep_packing=forget_start and next(self._keeps_packing)).cumsum()
        batch = min(_BATCH, moves // 3 + 1)
        anneal(work.network, work.tours, best, chances, 0.0, 0.0, 0)
        while done < moves and not clock.expired and best.score["offline"][0] > least_offline:
            progress = max(done / moves, clock.elapsed_s / clock.limit_s if clock.limit_s else 0.0)
            if forget_start and progress > _FORGET_AT:
                best.score[:], forget_start = math.inf, False
            temperature, count = self.unit * hot * (cold / hot) ** progress, min(batch, moves - done)
            anneal(work.network, work.tours, best, chances, temperature, (cold / hot) ** (1 / moves), count)
            done += count
        self.moves_made += done
        work.load_best(best)
        return best

    def _device_choice(self) -> float:
        """How much devices can gain by choosing among APs, from 0 to 1. Alike ones on full APs cannot."""
        work, demand = self.work, self.work.problem.demand
        are_alike = not (work.tally["weights_differ"] or np.ptp(demand.demand))
        if are_alike and (work.network.aps["room"][:-1] < work.tally["least_demand"]).all():
            return 0.0
        return min(1.0, 10 * (len(demand.link_ap) / len(demand.weight) - 1))

    def _chances(self, weights: CostWeights, keep_packing: bool) -> np.ndarray:
        """How often each operator runs, relative to the others; never where it has nothing to work on."""
        work, depots = self.work, self.work.tours.depots
        choice = 4 if weights.per_offline < math.inf else 1 if work.offline_weight else self._device_choice()
        # Changes at random suit few stops and short tours. Long tours need the priced ones.
        at_random = max(1, 40 / self.visits) * min(1, 20 / self.per_tour)
        priced = self.per_tour / 20
        # Choosing several APs at once undoes much packing where each has many devices.
        few_users = min(1, 6 * self.visits / len(work.network.devices)) ** 2 if keep_packing else 1
        one_ap = choice * (2 - few_users)
        chance = {
            Operator.REVERSE_STRETCH: 2.5 * at_random,
            Operator.SHIFT_STRETCH: 3 * at_random,
            Operator.SWAP_STRETCHES: 2.5 * at_random,
            Operator.REVERSE_CHEAPEST: 12 * priced,
            Operator.SHIFT_CHEAPEST: 18 * priced,
            Operator.REINSERT_STRINGS: 30,
            Operator.OPEN_AP: 4.5 * one_ap,
            Operator.CLOSE_AP: 7.5 * one_ap,
            Operator.REPLACE_AP: 18 * one_ap,
            Operator.CHOOSE_AGAIN: 10 * choice * few_users,
            Operator.SHAKE_DEVICES: 5 * choice,
        }
        if len(work.tours.uavs) > 1:
            chance |= {Operator.SWAP_TAILS: 2 * at_random, Operator.SWAP_TAILS_CHEAPEST: 25}
        if (depots["initial_stock"] > 0).any() or depots["chargers"].any():
            chance |= {Operator.ADD_LANDING: 3, Operator.DROP_LANDING: 3, Operator.MOVE_LANDING: 4}
        if self.swaps_decide:  # a sortie holds few APs, so which they are matters more
            chance |= {Operator.SWAP_SORTIES: 12, Operator.CHOOSE_AGAIN: 30 * choice * few_users}
        if work.problem.backhaul:
            chance |= {Operator.CLOSE_AP: 7.5 * one_ap + 6, Operator.JOIN_SOONER: 6}
        if not len(work.tours.uavs):
            chance = {Operator.SHAKE_DEVICES: 1}
        return np.array([chance.get(operator, 0) for operator in Operator], float)


def _typical_step_s(work: Workspace) -> float:
    """The mean time between two stops of a tour, with the longest fifth cut down to the rest."""
    uavs = work.tours.uavs
    own = (stops["step_s"][1:last] for stops, last in zip(work.tours.stops, uavs["last"], strict=True))
    steps_s = np.sort(np.concatenate([[], *own]))
    if len(steps_s) >= 5 and (cut_s := steps_s[int(0.8 * len(steps_s))]):
        return float(np.minimum(steps_s, cut_s).mean())
    return float(np.maximum(0, uavs["end_s"] - uavs["leave_s"]).sum()) / max(1, work.visits) or 1.0
