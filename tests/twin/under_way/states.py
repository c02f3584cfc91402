"""Missions that are under way, for the tests beside this file."""

import twin
from tests.twin.worlds import two_aps, world_of

PLANNERS = ("fastest", "paper", "finish", "shortest")


def worked_world(**keys):
    return world_of(two_aps(**keys))


def worked_state(charge, **uav):
    return {
        "time_s": 300,
        "restored": {"a": 210},
        "uavs": [{"id": "uav-1", "x": 300, "y": 180, "charge": charge} | uav],
    }


def on_s(outcome):
    return {event.ap: event.time_s for event in outcome.events if event.kind == "ap_on"}


def resumed_from_file(world, outcome, folder):
    twin.save(world, [outcome], folder, plots=False)
    return twin.load_state(folder / outcome.name / "state.json", world)


def in_the_air(x, y, charge=0.9, name="uav-1", **keys):
    return {"id": name, "x": x, "y": y, "charge": charge} | keys


def flown_from(scenario, candidate="fastest", time_s=100, **keys):
    world = world_of(scenario)
    state = twin.load_state({"time_s": time_s} | keys, world)
    return twin.compare(world, [candidate], state=state, iterations=300)[0], "\n".join(state.warnings)


LINE = {"a": (1000, 0, 9), "b": (-2000, 0), "c": (1200, 0, 9)}
