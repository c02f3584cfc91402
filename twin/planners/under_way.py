"""Planning for a mission that is under way: what is done is left out, and what is committed comes first."""

from dataclasses import replace
from functools import partial

from twin.model.observation import IN_MID_SORTIE, FlightPhase, Observation
from twin.model.plan import Plan, Sortie, sorties_by_uav, stops_of, tidy_plan
from twin.model.world import World
from twin.physics.timetable import Departure, Outlook, committed, departures, timetable
from twin.planners.interface import Planner, Proposal, SearchBudget
from twin.planners.margin import keeping_margin
from twin.planners.substitutes import still_fitting


def keeping_next(
    planner: Planner, world: World, state: Observation, current: Plan | None, budget: SearchBudget
) -> Proposal:
    """The planner starts from where each UAV will be once it has served its `next`, and keeps the margin."""
    if not any(uav.next_stops for uav in state.uavs):
        return keeping_margin(planner, world, state, current, budget)
    after = _outlook(world, state)
    joined, current = partial(_joined, world, state, after), current and _without(world, after, current)
    proposal = keeping_margin(planner, world, after, current, budget.judging(joined))
    return proposal._replace(plan=joined(proposal.plan))


def fitted(world: World, state: Observation, plan: Plan) -> Plan:
    """A user's plan, which may be that of the whole mission, as it is flown from this state."""
    by_uav = sorties_by_uav(world, state, plan.sorties)
    ready = {one.id: one for one in departures(world, state)}
    sorties = [
        sortie for name, own in by_uav.items() for sortie in _rest_of(world, state, own, ready.get(name))
    ]
    rest = Plan("", tuple(sorties), still_fitting(world, state, plan.assignment))
    after = _outlook(world, state)
    if not all(
        _stops(rest, name)[: len(stops_of(own))] == stops_of(own) for name, own in after.sorties.items()
    ):
        rest = _joined(world, state, after, _without(world, after, rest))
    return replace(
        plan, sorties=tidy_plan(world, state, rest.sorties, {}).sorties, assignment=rest.assignment
    )


def _stops(plan: Plan, uav: str) -> list[str]:
    return stops_of(sortie for sortie in plan.sorties if sortie.uav == uav)


def _rest_of(
    world: World, state: Observation, own: list[Sortie], departure: Departure | None
) -> list[Sortie]:
    """Without the stops that are served. A UAV in the air lands before a new sortie, if it has to."""
    served, index = state.ap_counted_on & ~world.aps.functional, world.aps.index
    left = [
        each.changed(tuple(stop for stop in each.stops if not served[index[stop]]), each.land) for each in own
    ]
    done = 0
    while done < len(own) and own[done].stops and not left[done].stops:
        done += 1
    if not (done and departure and state.uavs[departure.number].phase in IN_MID_SORTIE):
        return left[done:]
    is_on_its_way = done < len(own) and not timetable(departure, left[done : done + 1]).turn_backs
    return left[done:] if is_on_its_way else left[done - 1 :]


def _outlook(world: World, state: Observation) -> Outlook:
    after, down = Outlook.of(state, source=state, on_s=state.on_soon_s), state.ap_down
    for number, now in enumerate(state.uavs):
        stops = tuple(ap for ap in now.next_stops if down[ap])
        departure = (
            next((one for one in departures(world, after) if one.number == number), None) if stops else None
        )
        if not departure:
            continue
        table = committed(departure._replace(uav=replace(departure.uav, next_stops=stops)))
        if not table.on_s:
            continue
        swaps = [world.depots.index[str(sortie.land)] for sortie in table.sorties[:-1]]
        if departure.uav.charge_wh > now.charge_wh and now.phase is not FlightPhase.SWAPPING:
            swaps.append(now.depot)  # a swap that has begun has taken its battery from the stock already
        there = replace(table.uav, next_stops=())
        on_s = {world.aps.index[stop]: at_s for stop, at_s in table.on_s.items()}
        depots = (
            depot._replace(
                charged=min(depot.charged, max(0, depot.charged - swaps.count(index))),
                queue=tuple(each for each in depot.queue if each != number),
            )
            for index, depot in enumerate(after.depots)
        )
        after = replace(
            after,
            uavs=(*after.uavs[:number], there, *after.uavs[number + 1 :]),
            depots=tuple(depots),
            sorties=after.sorties | {departure.id: table.sorties},
            there_at_s=after.there_at_s | {number: table.end_s},
            on_s=after.on_s | on_s,
        )
    return after


def _without(world: World, after: Outlook, plan: Plan) -> Plan:
    taken, sorties = {stop for own in after.sorties.values() for stop in stops_of(own)}, []
    for name, own in sorties_by_uav(world, after, plan.sorties).items():
        left = [
            each.changed(tuple(stop for stop in each.stops if stop not in taken), each.land) for each in own
        ]
        last = max((at for at, each in enumerate(own) if taken.intersection(each.stops)), default=0)
        sorties += [
            each for at, each in enumerate(left) if each.stops or at >= last or name not in after.sorties
        ]
    return replace(plan, sorties=tuple(sorties))


def _joined(world: World, state: Observation, after: Outlook, plan: Plan) -> Plan:
    """Each UAV's first sortie of the plan continues the last that it is committed to."""
    sorties = []
    for name, own in sorties_by_uav(world, after, plan.sorties).items():
        first = after.sorties.get(name, [])
        if first and own:
            first = [
                *first[:-1],
                replace(own[0], stops=first[-1].stops + own[0].stops, altitude_m=first[-1].altitude_m),
            ]
            own = own[1:]
        sorties += first + own
    return tidy_plan(world, state, sorties, plan.assignment)
