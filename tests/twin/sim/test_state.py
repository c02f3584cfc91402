"""A mission can be stopped at any moment and flown on from its state, which tells planners the truth."""

import math
from dataclasses import replace

import numpy as np
import pytest

from planning.restoration import restore
from tests.twin.flown import draw_run
from tests.twin.worlds import in_metres, plan, random_plan, stormy_world, world_of
from twin.model.log import Kind
from twin.model.observation import FlightPhase
from twin.model.plan import Plan, Sortie, sorties_by_uav
from twin.model.scenario import CERTAIN
from twin.model.state import MissionState
from twin.model.world import Supplies
from twin.physics.timetable import departures, timetable
from twin.planners.problem_builder import ProblemBuilder
from twin.sim.mission import fly, simulate


def paused(world, flown, at_s, draws=None):
    """What is seen then, with no journal."""
    dispatcher = fly(world, flown, draws, until_s=at_s)
    return MissionState.of(dispatcher.observe()), dispatcher.rest_of_plan()


def moments_s(events, seed, count):
    """Each lies between two rows of one UAV, so that short phases are met as often as long ones."""
    times_s = np.unique([event.time_s for event in events])
    between_s = ((times_s[:-1] + times_s[1:]) / 2)[np.diff(times_s) > 1e-3]
    return np.random.default_rng(seed).permutation(between_s)[:count].tolist()


def rows_after(events, at_s):
    rows = [event for event in events if event.time_s > at_s and event.kind is not Kind.UNSERVED]
    rows.sort(key=lambda event: (event.uav, event.device, "" if event.uav or event.device else event.kind))
    words = [(event.kind, event.uav, event.device, event.ap, event.depot, event.sortie) for event in rows]
    return words, [
        value or 0 for event in rows for value in (event.time_s, event.x_m, event.y_m, event.charge)
    ]


def on_times_s(events):
    return {event.ap: event.time_s for event in events if event.kind is Kind.AP_ON and event.uav}


@pytest.mark.slow
def test_the_rest_of_the_log_is_the_same_from_any_moment(seeds=range(200)):
    phases = set()
    for seed in seeds:
        world = stormy_world(seed)
        flown, draws = random_plan(world, seed), draw_run(world, seed)
        whole = simulate(world, flown, draws)
        for at_s in moments_s(whole, seed, 5):
            state, rest = paused(world, flown, at_s, draws)
            known = zip(state.uavs, draws.power_factor, strict=True)
            if any(uav.phase is FlightPhase.CRUISING and uav.power_factor != true for uav, true in known):
                continue  # in its first leg it would look at its charge again, and may turn back sooner
            phases |= {uav.phase for uav in state.uavs}
            words, figures = rows_after(
                simulate(world, rest, draws._replace(wind=state.wind), state=state), at_s
            )
            assert words == rows_after(whole, at_s)[0], seed
            assert figures == pytest.approx(rows_after(whole, at_s)[1], abs=1e-3), seed
    assert phases == set(FlightPhase)


def windy_world(seed, uavs=None, **changes):
    """In a steady wind, with nothing left to chance."""
    world = stormy_world(seed)
    wind = replace(world.wind, speed_m_s=seed % 9, from_deg=37.0 * seed)
    return replace(world, wind=wind, faults=(), uncertainty=CERTAIN, uavs=world.uavs[:uavs], **changes)


@pytest.mark.slow
def test_the_timetable_of_a_lone_uav_is_what_the_twin_flies(seeds=range(150)):
    compared = 0
    for seed in seeds:
        world = windy_world(seed, uavs=1)
        flown = random_plan(world, seed)
        whole = simulate(world, flown)
        for at_s in moments_s(whole, seed, 3) * all(event.kind is not Kind.STRANDED for event in whole):
            state, rest = paused(world, flown, at_s)
            (departure,) = departures(world, state)
            table = timetable(departure, sorties_by_uav(world, state, rest.sorties)[departure.id])
            to_come = {ap: s for ap, s in on_times_s(whole).items() if state.ap_down[world.aps.index[ap]]}
            assert table.on_s == pytest.approx(to_come), seed
            compared += len(to_come)
    assert compared > 300


SUPPLIES = {
    "unlimited": Supplies(),
    "none": Supplies(spare_batteries=0),
    "one spare": Supplies(spare_batteries=1),
    "one pad": Supplies(pads=1),
    "one charger": Supplies(pads=1, spare_batteries=1, chargers=1, charge_w=300),
    "many chargers": Supplies(spare_batteries=0, charge_w=300),
    "mixed": None,
}


@pytest.mark.parametrize("supplies", SUPPLIES.values(), ids=SUPPLIES)
@pytest.mark.slow
def test_the_search_times_its_tours_from_any_state_as_the_twin_flies_them(supplies, seeds=range(40)):
    compared = 0
    for seed in seeds:
        world = windy_world(seed)
        if supplies:
            world = replace(world, depots=replace(world.depots, supplies=(supplies,) * len(world.depots)))
        flown = random_plan(world, seed)
        for at_s in moments_s(simulate(world, flown), seed, 2):
            state, _ = paused(world, flown, at_s)
            for uav in state.uavs:  # as when it is given a new plan, which continues no turn-back
                uav.next_sortie = uav.last_sortie + 1
            builder = ProblemBuilder(world, state)
            result = restore(builder.problem, iterations=300, solver="highs")
            events = simulate(world, builder.plan_of(result.solution), state=state)
            assert not {Kind.TURN_BACK, Kind.SKIP, Kind.STRANDED} & {event.kind for event in events}, seed
            for ap, on_s in zip(builder.aps, result.on_s, strict=True):
                if state.ap_down[ap] and on_s < math.inf:
                    assert on_times_s(events)[world.aps.ids[ap]] == pytest.approx(at_s + on_s), seed
                    compared += 1
    assert compared > 50


def departure_at(at_s, **depot):
    """It climbs for 12 s, serves from 62 to 122 s, descends from 172 to 192 s, and has drawn 35.07 Wh."""
    world = world_of(in_metres({"a": (1000, 0), "b": (0, 1000)}, {"altitude_m": 60}, depot))
    (departure,) = departures(world, paused(world, plan("a", "b"), at_s)[0])
    return departure.time_s, departure.uav.charge_wh


DRAWN_WH = (720 * (12 + 60 + 20) + 600 * 100) / 3600


@pytest.mark.parametrize(
    ("at_s", "depot", "leaves_s", "charge_wh"),
    [
        (6, {}, 12, 500 - 2.4),
        (42, {}, 42, 500 - 2.4 - 5),
        (72, {}, 122, 500 - 2.4 - 50 / 6 - 12),  # the rest of the service is paid for
        (180, {}, 192 + 120, 500),  # a UAV that lands is not ready at once
        (200, {}, 192 + 120, 500),
        (180, {"spare_batteries": 0}, 192, 500 - DRAWN_WH),
        (180, {"spare_batteries": 0, "charge_w": 36}, 192 + 100 * DRAWN_WH + 120, 500),
        (999, {"spare_batteries": 0, "charge_w": 36}, 192 + 100 * DRAWN_WH + 120, 500),
    ],
)
def test_when_a_uav_can_next_be_sent_somewhere(at_s, depot, leaves_s, charge_wh):
    assert departure_at(at_s, **depot) == pytest.approx((leaves_s, charge_wh))


def test_a_parked_uav_still_has_to_swap():
    world = world_of(in_metres({"a": (1000, 0)}))
    (departure,) = departures(world, paused(world, plan("a"), 500)[0])
    assert departure.time_s == 500 + 120


def test_uavs_in_a_queue_leave_one_after_the_other():
    """They land at 160, 170 and 180 s."""
    spots = {"a": (1000, 0), "b": (1100, 0), "c": (1200, 0), "d": (0, 900), "e": (0, 800), "f": (0, 700)}
    world = world_of(in_metres(spots, {"count": 3}, {"pads": 1}))
    flown = Plan("mine", tuple(Sortie(f"uav-{n % 3 + 1}", (stop,)) for n, stop in enumerate(spots)))
    state, _ = paused(world, flown, 200)
    assert state.depots[0].queue == (1, 2)
    assert [one.time_s for one in departures(world, state)] == [280, 400, 520]


def test_a_run_changes_neither_the_world_nor_the_state_that_it_starts_from():
    world = stormy_world(1)
    state, draws = MissionState.at_start(world), draw_run(world, 1)
    before = repr((vars(state), vars(world.aps)["service_s"], world.wind))
    first = simulate(world, random_plan(world, 1), draws, state=state)
    assert repr((vars(state), vars(world.aps)["service_s"], world.wind)) == before
    assert simulate(world, random_plan(world, 1), draws, state=state) == first
