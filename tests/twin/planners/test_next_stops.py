"""What a planner is shown of a mission whose UAVs are committed to their next stops."""

import pytest

import twin
from tests.twin.worlds import plan, two_aps, world_of
from twin.planners.interface import Proposal, SearchBudget
from twin.planners.under_way import keeping_next


@pytest.mark.parametrize(("until_s", "phase"), [(300, "parked"), (350, "swapping"), (450, "cruising")])
def test_a_swap_on_the_way_takes_one_spare_battery(until_s, phase, tmp_path):
    world = world_of(two_aps(depots=[{"id": "base", "x": 0, "y": 0, "spare_batteries": 2}]))
    typed = twin.load_state({"time_s": 300, "uavs": [{"id": "uav-1", "charge": 0.25, "next": "a"}]}, world)
    twin.save(world, twin.compare(world, [plan("ab")], state=typed, until_s=until_s), tmp_path, plots=False)
    state, shown = twin.load_state(tmp_path / "mine/state.json", world), []

    def planner(_, after, *__):
        shown.append(after.depots[0].charged)
        return Proposal(plan())

    keeping_next(planner, world, state, None, SearchBudget())
    assert (state.uavs[0].phase, shown) == (phase, [1])
