"""Planning for a mission that is under way: what is done is left out, and what is committed comes first."""

from dataclasses import replace

from twin.model.plan import Plan, Sortie, sorties_by_uav, stops_of, tidy_plan
from twin.model.state import IN_MID_SORTIE, NO_AP, FlightPhase, MissionState
from twin.model.world import World
from twin.physics.timetable import Departure, committed, departures, timetable
from twin.planners.interface import Planner, Proposal, SearchBudget
from twin.planners.substitutes import still_fitting


def keeping_next(
    planner: Planner, world: World, state: MissionState, current: Plan | None, budget: SearchBudget
) -> Proposal:
    """The planner starts from where each UAV will be once it has served its `next`."""
    if not any(uav.next_stops for uav in state.uavs):
        return planner(world, state, current, budget)
    after, firsts = _after_next(world, state)
    proposal = planner(world, after, current and _without(world, after, current, firsts), budget)
    return proposal._replace(plan=_joined(world, state, after, firsts, proposal.plan))


def fitted(world: World, state: MissionState, plan: Plan) -> Plan:
    """A user's plan, which may be that of the whole mission, as it is flown from this state."""
    by_uav = sorties_by_uav(world, state, plan.sorties)
    ready = {one.id: one for one in departures(world, state)}
    sorties = [
        sortie for name, own in by_uav.items() for sortie in _rest_of(world, state, own, ready.get(name))
    ]
    rest = Plan("", tuple(sorties), still_fitting(world, state, plan.assignment))
    after, firsts = _after_next(world, state)
    if not all(_stops(rest, name)[: len(stops_of(own))] == stops_of(own) for name, own in firsts.items()):
        rest = _joined(world, state, after, firsts, _without(world, after, rest, firsts))
    return replace(
        plan, sorties=tidy_plan(world, state, rest.sorties, {}).sorties, assignment=rest.assignment
    )


def _stops(plan: Plan, uav: str) -> list[str]:
    return stops_of(sortie for sortie in plan.sorties if sortie.uav == uav)


def _rest_of(
    world: World, state: MissionState, own: list[Sortie], departure: Departure | None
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


def _after_next(world: World, state: MissionState) -> tuple[MissionState, dict[str, list[Sortie]]]:
    """The state with each UAV over its last committed stop, and the sorties that take it there."""
    after, firsts, down = state, {}, state.ap_down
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
        firsts[departure.id] = table.sorties
        swaps = [world.depots.index[str(sortie.land)] for sortie in table.sorties[:-1]]
        if departure.uav.charge_wh > now.charge_wh and now.phase is not FlightPhase.SWAPPING:
            swaps.append(now.depot)  # a swap that has begun has taken its battery from the stock already
        there = replace(table.uav, servicing=NO_AP, next_stops=(), busy_until_s=table.end_s)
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
            committed_s=after.on_soon_s | on_s,
            uncommitted=state,
        )
    return after, firsts


def _without(world: World, after: MissionState, plan: Plan, firsts: dict[str, list[Sortie]]) -> Plan:
    taken, sorties = {stop for own in firsts.values() for stop in stops_of(own)}, []
    for name, own in sorties_by_uav(world, after, plan.sorties).items():
        left = [
            each.changed(tuple(stop for stop in each.stops if stop not in taken), each.land) for each in own
        ]
        last = max((at for at, each in enumerate(own) if taken.intersection(each.stops)), default=0)
        sorties += [each for at, each in enumerate(left) if each.stops or at >= last or name not in firsts]
    return replace(plan, sorties=tuple(sorties))


def _joined(
    world: World, state: MissionState, after: MissionState, firsts: dict[str, list[Sortie]], plan: Plan
) -> Plan:
    """Each UAV's first sortie of the plan continues the last of its `firsts`."""
    sorties = []
    for name, own in sorties_by_uav(world, after, plan.sorties).items():
        first = firsts.get(name, [])
        if first and own:
            first = [*first[:-1], first[-1].changed(first[-1].stops + own[0].stops, own[0].land)]
            own = own[1:]
        sorties += first + own
    return tidy_plan(world, state, sorties, plan.assignment)
