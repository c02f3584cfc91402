"""`separation.time_s`, in cases that are worked by hand.

Unless a case says otherwise, all fly at 20 m/s and at one height, with no climb, and serve for 60 s.
"""

import math
from dataclasses import replace

import pytest

import twin
from tests.twin.sim.test_by_hand import m350
from tests.twin.sim.test_lateness_properties import least_sampled_delay_s
from tests.twin.under_way.states import in_the_air, resumed_from_file
from tests.twin.worlds import in_metres, wind_at, world_of
from twin.study.conflicts import least_delay

EAST_AND_WEST = {"a": (1000, 0), "b": (-1000, 0)}


def at_one_height(aps=EAST_AND_WEST, time_s=15, **keys):
    return in_metres(aps, {"count": 2}, separation={"time_s": time_s}, ceiling_m=1, replan=False) | keys


def one_each(not_before_s=None):
    sorties = twin.Sortie("uav-1", ("a",)), twin.Sortie("uav-2", ("b",), not_before_s=not_before_s)
    return twin.Plan("mine", sorties)


def times_s(outcome, kind):
    return [row.time_s for row in outcome.events if row.kind == kind]


def timing_hazards(outcome):
    return [hazard for hazard in outcome.hazards if hazard.kind == "timing"]


def crossing(time_s):
    """The ways cross at right angles. uav-1 is there at 25 s, and uav-2 at 30 s."""
    scenario = at_one_height({"a": (1000, 0), "b": (500, 1000)}, time_s)
    scenario["depots"].append({"id": "south", "x": 500, "y": -600})
    (group,) = scenario["fleet"]
    scenario["fleet"] = [group | {"count": 1}, group | {"id": "other", "count": 1, "depot": "south"}]
    world = world_of(scenario)
    sorties = (twin.Sortie(uav.id, (ap,)) for uav, ap in zip(world.uavs, "ab", strict=True))
    return world, twin.simulate(world, twin.Plan("mine", tuple(sorties)))


def test_the_second_leaves_once_a_late_first_would_be_gone():
    """The first is 30 m away after 1.5 s. With 15 s more, the next whole second is 17."""
    outcome = twin.simulate(world_of(at_one_height()), one_each())
    assert (times_s(outcome, "takeoff"), times_s(outcome, "land")) == ([0, 17], [160, 177])
    assert least_delay(outcome.timeline, outcome.separation).delay_s == pytest.approx(15.5)
    assert not timing_hazards(outcome)


@pytest.mark.parametrize("events", [[], [wind_at(170, 0.5)]])
def test_a_uav_that_has_landed_may_be_late_down(events):
    """It lands at 160 s, so it may be there at 175 s."""
    outcome = twin.simulate(world_of(at_one_height(events=events)), one_each(not_before_s=165))
    assert times_s(outcome, "takeoff") == [0, 176]


def test_a_uav_that_is_lost_may_have_been_late():
    scenario = at_one_height(events=[{"at_s": 0.5, "uav_lost": "uav-1"}])
    assert times_s(twin.simulate(world_of(scenario), one_each(not_before_s=5)), "takeoff") == [0, 16]


def test_a_new_booking_keeps_clear_of_where_the_other_has_just_been():
    """At 10 s the first is 200 m away and books anew. A late one would still be over the depot."""
    outcome = twin.simulate(world_of(at_one_height(events=[wind_at(10, 0.5)])), one_each())
    assert times_s(outcome, "takeoff") == [0, 17]


def test_a_single_uav_takes_off_on_whole_seconds():
    """It lands at 11 + 160.5 s, and its swap takes 120 s."""
    world = world_of(in_metres({"a": (1005, 0), "b": (-1000, 0)}, separation={"time_s": 15}))
    sorties = twin.Sortie("uav-1", ("a",), not_before_s=10.2), twin.Sortie("uav-1", ("b",))
    outcome = twin.simulate(world, twin.Plan("mine", sorties))
    assert times_s(outcome, "takeoff") == [11, 292]
    assert not any("traffic" in row.detail for row in outcome.events)


def test_the_hazard_says_who_meets_whom_when_and_with_how_little_delay():
    """They pass within 30 m if they cross less than 30 sqrt(2) / 20 s apart, half way between the times."""
    world, outcome = crossing(time_s=0)
    apart_s, (first, second) = 1.5 * math.sqrt(2), (uav.id for uav in world.uavs)
    call = least_delay(outcome.timeline, world.separation)
    assert call == (pytest.approx(5 - apart_s), pytest.approx(30 - apart_s / 2), first, second)
    (hazard,) = timing_hazards(outcome)
    assert f"{first}, if 2.9 s late, meets {second} at 29 s" in hazard.for_pilot
    assert "`separation.time_s`" in hazard.text
    assert "time_s" not in hazard.for_pilot


def test_a_crossing_that_is_past_is_no_hazard():
    """On the way home they cross at 135 s and 190 s. Once both have landed, no delay matters."""
    world, outcome = crossing(time_s=0)
    call = least_delay(outcome.timeline, world.separation, from_s=100)
    assert call.delay_s == pytest.approx(55 - 1.5 * math.sqrt(2))
    assert least_delay(outcome.timeline, world.separation, from_s=300) is None


@pytest.mark.parametrize(("time_s", "take_off_s"), [(2, 0), (5, 3), (15, 13)])
def test_at_a_crossing_the_second_leaves_later_by_what_is_missing(time_s, take_off_s):
    """The plan stands 2.88 s as it is."""
    _, outcome = crossing(time_s)
    assert times_s(outcome, "takeoff") == [0, take_off_s]
    assert bool(timing_hazards(outcome)) == (time_s == 2)


def test_a_uav_that_is_typed_behind_another_waits_whole_seconds():
    """Both fly home along one line, 100 m apart. The second is within 30 m of the first's start in 3.5 s."""
    world = world_of(at_one_height())
    uavs = [in_the_air(500, 0), in_the_air(600, 0, name="uav-2")]
    state = twin.load_state({"time_s": 100.3, "restored": {"a": 80, "b": 90}, "uavs": uavs}, world)
    (outcome,) = twin.compare(world, ["fastest"], state=state)
    assert times_s(outcome, "land") == pytest.approx([125.3, 130.3 + 12])


@pytest.mark.parametrize("order", [(500, 550), (550, 500)])
def test_uavs_that_are_typed_nearer_than_bookings_are_wide_stay_apart(order):
    """To allow for speeding up, bookings are 80 m wide here."""
    scenario = at_one_height()
    scenario["fleet"][0] |= {"altitude_m": 60, "acceleration_m_s2": 2}
    world = world_of(scenario | {"ceiling_m": 60})
    uavs = [in_the_air(x_m, 0, name=f"uav-{n}", altitude_m=60) for n, x_m in enumerate(order, 1)]
    state = twin.load_state({"time_s": 100, "restored": {"a": 80, "b": 90}, "uavs": uavs}, world)
    (outcome,) = twin.compare(world, ["fastest"], state=state)
    assert len(times_s(outcome, "land")) == 2
    assert least_sampled_delay_s(outcome.events, 30, 10, 16) > 15


def test_a_level_does_not_use_up_the_margin():
    """With no margin the first to leave flies 10 m higher. With one that the flight just has, it does not."""
    far = {"a": (8000, 0), "b": (-8000, 0)}

    def flown(margin):
        world = world_of(m350(far, {"count": 2}, separation={"time_s": 15}))
        sorties = (replace(each, margin=margin) for each in one_each().sorties)
        outcome = twin.simulate(world, twin.Plan("mine", tuple(sorties)))
        lands = [row for row in outcome.events if row.kind == "land"]
        shares = [(row.charge - 0.2) / (1 - row.charge) for row in lands]
        return [row.z_m for row in outcome.events if row.kind == "climbed"], shares

    heights_m, shares = flown(0)
    margin = shares[0] + 1e-4
    assert heights_m == [70, 60]
    heights_m, shares = flown(margin)
    assert heights_m == [60, 60]
    assert min(shares) >= margin


def test_the_separation_is_still_a_pair():
    assert world_of(at_one_height()).separation == (30, 10)


def test_a_saved_state_is_read_as_typed_under_another_time(tmp_path):
    world = world_of(at_one_height(time_s=0))
    (paused,) = twin.compare(world, [one_each()], until_s=30)
    assert resumed_from_file(world, paused, tmp_path).journal
    assert not twin.load_state(tmp_path / "mine/state.json", world_of(at_one_height())).journal
