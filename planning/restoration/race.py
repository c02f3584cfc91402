"""A race of coolings: many short ones first, and then ever fewer and longer ones from the best of those.

The broad shape of the tours is settled early in a cooling, and hardly changes later. So it pays to try
many shapes, and to polish only those that promise most.
"""

import numpy as np

from planning.restoration.cooling import Cooling
from planning.restoration.problem import Measure
from planning.restoration.state import BestSolution
from planning.restoration.tables import can_run_out
from planning.restoration.workspace import Workspace
from planning.support.deadline import Deadline

_HOT, _WARM, _COLD = 1.1, 0.2, 0.003  # the first stage cools from hot, and the others from warm
_MOVES_PER_VISIT, _FEWEST_MOVES = 40, 200  # of a cooling in the first stage, at least
_ONE_KEPT_IN = 3  # one in so many goes on to the next stage
_MOST_STAGES = 5
_FEW_VISITS = 7  # up to this many, the first stage mostly starts afresh


class Race:
    def __init__(self, work: Workspace, measure: Measure, least_offline: float) -> None:
        """`least_offline` is the weight that stays offline in any case."""
        self.work, self.cooling = work, Cooling(work, measure)
        self.least_offline = least_offline + work.tally["weight_slack"]
        self.rng = np.random.default_rng(int(work.tally["random"]))
        self.best = self.cooling.descend(0, Deadline(0))

    def run(self, moves: int | None, deadline: Deadline) -> None:
        """Runs every stage, and loads the best solution. With no count of moves it takes all the time."""
        shortest = max(_FEWEST_MOVES, _MOVES_PER_VISIT * self.cooling.visits)
        expected = self._moves_in_time(shortest, deadline) if moves is None else moves
        stages = 1
        while stages < _MOST_STAGES and _ONE_KEPT_IN**stages * shortest * (stages + 2) < expected:
            stages += 1
        # Each stage gets one share, the last two, and the closing descent a little.
        shares = [1.0] * (stages - 1) + [2.0, 0.03 * (stages + 1)]
        # Where the clock is to end each cooling, the counts only have to be large enough.
        counts = [int((3 * expected if moves is None else moves) * share / sum(shares)) for share in shares]
        clocks = (deadline.part(share / sum(shares[n:])) for n, share in enumerate(shares))
        found = self._first_stage(_ONE_KEPT_IN ** (stages - 1), counts[0], next(clocks))
        for stage in range(1, stages):
            runners = self._best_of(found, _ONE_KEPT_IN ** (stages - 1 - stage))
            found = self._later_stage(runners, counts[stage], next(clocks))
        self.work.load_best(self.best)
        self.cooling.descend(counts[-1], next(clocks))

    def _moves_in_time(self, moves: int, deadline: Deadline) -> int:
        """How many moves there is time for, at the pace of a first, short cooling."""
        clock = deadline.part(0.1)
        self._cool(_HOT, moves, clock)
        return int(self.cooling.moves_made * (deadline.remaining_s or 0.0) / max(clock.elapsed_s, 1e-6))

    def _first_stage(self, count: int, moves: int, clock: Deadline) -> list[BestSolution]:
        """Tries many shapes of tours. A cooling starts from the best or the latest, at times ruined."""
        found: list[BestSolution] = []
        is_small = self.cooling.visits <= _FEW_VISITS
        while len(found) < count and not clock.expired:
            turn = len(found)
            self.work.load_best(found[-1] if turn % 2 else self.best)
            if turn % 3 == 2 or (turn and is_small):
                self.work.ruin(self.rng)
            # A wait at a depot can cost as much as hundreds of steps, so some coolings start far hotter.
            hot = _HOT * 10 ** (turn % 3) if is_small else _HOT
            own_clock = clock.part(1 / (count - turn))
            found.append(self._cool(hot, moves // count, own_clock, forget_start=count > 1))
        return found

    def _later_stage(self, runners: list[BestSolution], moves: int, clock: Deadline) -> list[BestSolution]:
        found: list[BestSolution] = []
        while len(found) < len(runners) and not clock.expired:
            self.work.load_best(runners[len(found)])
            own_clock = clock.part(1 / (len(runners) - len(found)))
            found.append(self._cool(_WARM, moves // len(runners), own_clock))
        return found

    def _cool(self, hot: float, moves: int, clock: Deadline, forget_start: bool = False) -> BestSolution:
        """One cooling. Where batteries or visits run out, up to half of it goes to restoring more weight."""
        cooling, last_move = self.cooling, self.cooling.moves_made + moves
        problem = self.work.problem
        is_scarce = can_run_out(problem.fleet) or (problem.backhaul and problem.ap_limit is not None)
        if is_scarce and self.work.offline_weight > self.least_offline:
            self._note(cooling.for_weight(self.least_offline, moves // 2, clock.part(0.5)))
        moves, clock = last_move - cooling.moves_made, Deadline(clock.remaining_s)
        return self._note(cooling.for_measure(hot, _COLD, moves, clock, forget_start=forget_start))

    def _note(self, found: BestSolution) -> BestSolution:
        self.best = min(self.best, found, key=self._rank)
        return found

    def _best_of(self, found: list[BestSolution], count: int) -> list[BestSolution]:
        """The solutions that go on: the best of these and the best so far, no two with the same score."""
        unlike = {self._rank(one): one for one in [*found, self.best]}
        return [unlike[rank] for rank in sorted(unlike)[:count]]

    def _rank(self, found: BestSolution) -> tuple[float, ...]:
        """A key that sorts solutions as the annealer ranks them, with rounding noise cut off."""
        offline, span_s, wait, energy_wh = found.score[0]
        slack = self.work.tally["weight_slack"]
        return np.round(offline / slack), round(span_s, 7), float(f"{wait:.11g}"), energy_wh
