"""From what a person typed to a state, with as much of the past as follows from it."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from planning.support.errors import InputError
from planning.support.text import counted, listed
from twin.inputs import limits
from twin.inputs.crs import to_lon_lat
from twin.inputs.document import KeyPath
from twin.inputs.state.keys import StateFile, UavKeys
from twin.inputs.text import quoted, some
from twin.inputs.validation import Source
from twin.model.log import Event, Kind, ap_row, wind_row
from twin.model.observation import NO_AP, DepotState, FlightPhase, UavState
from twin.model.plan import Plan, Sortie, stops_of
from twin.model.reasons import Reason
from twin.model.state import MissionState
from twin.model.world import Point, Wind, World
from twin.physics.battery import hover_limit_s
from twin.physics.coverage import Coverage
from twin.physics.flight import FlightModel
from twin.physics.heights import booked_separation, levels_m
from twin.physics.separation.approach import are_too_close
from twin.physics.terrain.pieces import ground_at_m, is_on_raster

_OVER_AN_AP_M = 200.0  # neither a list of APs nor a position read off a screen is exact


class TypedState:
    """Checks the keys of a state file against the world. `state` then builds the `MissionState`."""

    def __init__(self, spec: StateFile, world: World, source: Source) -> None:
        self.spec, self.world, self.source = spec, world, source
        self.assumptions: list[str] = []  # as warnings; `state` adds to them
        self.dead = world.aps.destroyed.copy()
        self.dead[[self._ap(name, ["dead", at]) for at, name in enumerate(spec.dead)]] = True
        self.on_s = np.where(world.aps.functional & ~self.dead, 0.0, math.inf)
        for name, at_s in spec.restored.items():
            self._restore(name, at_s)
        self.wind = self._wind()
        self._broken_off: dict[str, str] = {}  # for each UAV that cannot finish its service, the AP
        self._start = MissionState.at_start(world)
        self._spoken_for: dict[int, str] = {}
        self.uavs, self.depots = list(self._start.uavs), list(self._start.depots)
        self._listed = self._numbers("uavs", "UAV", {uav.id: number for number, uav in enumerate(world.uavs)})
        for number, at in self._listed.items():
            self.uavs[number] = self._uav(number, spec.uavs[at], ["uavs", at])
        for depot, at in self._numbers("depots", "depot", world.depots.index).items():
            if (count := spec.depots[at].spare_batteries) is not None:
                self.depots[depot] = DepotState(count)

    def state(self, plan: Plan | None) -> MissionState:
        """Devices are taken to have attached by the plan's assignment, or else to have roamed."""
        self._tell_of_assumptions(plan)
        keys = self.spec.model_dump(mode="json", exclude_unset=True, exclude={"saved", "plan"})
        keys["plan"] = plan and plan.to_json()
        plan = plan and self._with_broken_off(plan)
        coverage = Coverage(self.world, self._start, plan.assignment if plan else {})
        events = tuple(self._past(coverage))
        return replace(
            self._start,
            time_s=self.spec.time_s,
            wind=self.wind,
            uavs=tuple(self.uavs),
            depots=tuple(self.depots),
            ap_dead=self.dead,
            plan=plan,
            events=events,
            typed_at_s=self.spec.time_s,
            keys=keys,
            **coverage.fields_of_state(),
        )

    def _with_broken_off(self, plan: Plan) -> Plan:
        """A service that is broken off is still to do, though a person would not list it in the plan."""
        sorties, planned = list(plan.sorties), set(stops_of(plan.sorties))
        for uav, stop in self._broken_off.items():
            first = next((at for at, sortie in enumerate(sorties) if sortie.uav == uav), len(sorties))
            if stop not in planned:
                sortie = sorties[first] if first < len(sorties) else Sortie(uav, ())
                sorties[first : first + 1] = [sortie.changed((stop, *sortie.stops), sortie.land)]
        return replace(plan, sorties=tuple(sorties))

    def _wind(self) -> Wind:
        keys, forecast = self.spec.wind, self.world.wind
        if not keys:
            return forecast
        if "speed_m_s" not in keys.model_fields_set:
            raise self.source.error(
                ["wind"], "has no `speed_m_s`. Add it, or remove `wind` for the forecast."
            )
        is_turned = "from_deg" in keys.model_fields_set or not keys.speed_m_s
        return keys.as_wind() if is_turned else Wind(keys.speed_m_s, forecast.from_deg)

    def _past(self, coverage: Coverage) -> Iterator[Event]:
        world, now_s = self.world, self.spec.time_s
        for at_s in np.unique(self.on_s[np.isfinite(self.on_s)]).tolist():
            aps = np.flatnonzero(self.on_s == at_s).tolist()
            for ap in aps:
                detail = "" if world.aps.functional[ap] else Reason.RESTORED_EARLIER.told()
                yield ap_row(world, at_s, Kind.AP_ON, ap, detail=detail)
            yield from coverage.switch_on_in_turn([(at_s, aps)]).rows(world)
        yield from (
            ap_row(world, now_s, Kind.AP_DEAD, ap)
            for ap in np.flatnonzero(self.dead & ~world.aps.destroyed).tolist()
        )
        if self.wind.velocity_m_s != world.wind.velocity_m_s:
            yield wind_row(now_s, self.wind)

    def _tell_of_assumptions(self, plan: Plan | None) -> None:
        name, functional = self.source.name, self.world.aps.functional
        unknown = [ap for ap, at_s in self.spec.restored.items() if at_s is None]
        told = {
            "APs with no time count as back only now, so the times offline are the most that they can be": [
                ap for ap in unknown if not functional[self.world.aps.index[ap]]
            ],
            "APs that are functional in the scenario count as on from the start": [
                ap for ap in self.spec.restored if functional[self.world.aps.index[ap]]
            ],
            "APs that are functional in the scenario but dead now count as never on": [
                ap for ap in self.spec.dead if functional[self.world.aps.index[ap]]
            ],
            "UAVs whose charge or the wind does not let them finish their service break it off now": list(
                self._broken_off
            ),
            "UAVs near another, with no `altitude_m`, are taken to fly higher": self._set_levels(),
        }
        if self.spec.time_s:
            typed, flown = {uav.id for uav in self.spec.uavs}, plan.sorties if plan else ()
            told[
                "UAVs that the plan flies, but `uavs` leaves out, are taken to stand full at their depots"
            ] = [uav for uav in dict.fromkeys(sortie.uav for sortie in flown) if uav not in typed]
        self.assumptions += [f"{name}: {what}: {some(names)}." for what, names in told.items() if names]
        if self.spec.time_s and (stocks := self._stocks_not_given()):
            self.assumptions.append(
                f"{name}: no spare battery is taken to have been used, so the stock is still {stocks}. "
                "If some were used, give `depots: [{id: ..., spare_batteries: ...}]`."
            )

    def _stocks_not_given(self) -> str:
        given = {depot.id for depot in self.spec.depots if depot.spare_batteries is not None}
        stocks = [
            f"{counted(count, 'spare')} at {quoted(name)}"
            for name, supplies in zip(self.world.depots.ids, self.world.depots.supplies, strict=True)
            if (count := supplies.spare_batteries) and name not in given
        ]
        return listed(stocks) if stocks else ""

    def _set_levels(self) -> list[str]:
        """With separation, UAVs near one another must have had different levels."""
        if not (separation := booked_separation(self.world)):
            return []
        typed = {
            number: self.spec.uavs[at] for number, at in self._listed.items() if self.uavs[number].airborne
        }
        placed, raised = [self.uavs[number] for number in typed if typed[number].altitude_m is not None], []
        for number in (number for number in typed if typed[number].altitude_m is None):
            uav = self.uavs[number]
            for level_m in levels_m(self.world, self.world.uavs[number].aircraft.altitude_m):
                at_level = replace(uav, level_m=level_m, z_m=uav.z_m + level_m)
                if not any(are_too_close(at_level, other, separation) for other in placed):
                    uav = self.uavs[number] = at_level
                    break
            placed.append(uav)
            if uav.level_m:
                raised.append(typed[number].id)
        return raised

    def _ap(self, name: str, keys: KeyPath) -> int:
        if name not in self.world.aps.index and (marks := {",", ":"}.intersection(name)):
            mend = "Put a space after the colon" if ":" in marks else "Put several in brackets, as in [a, b]"
            raise self.source.error(keys, f"unknown AP {quoted(name)}. {mend}.")
        return self.source.look_up(name, self.world.aps.index, "AP", keys)

    def _numbers(self, key: str, noun: str, known: Mapping[str, int]) -> dict[int, int]:
        """For each UAV or depot that is listed, its place in the list."""
        places: dict[int, int] = {}
        for at, item in enumerate(getattr(self.spec, key)):
            if item.id not in known and noun == "UAV" and re.fullmatch(r"uav-\d+", item.id):
                raise self.source.error(
                    [key, at, "id"],
                    f"unknown UAV {quoted(item.id)}. The scenario has {some(known) or 'none'}. Name one of "
                    "them, or raise the `count` of its fleet.",
                )
            if places.setdefault(self.source.look_up(item.id, known, noun, [key, at, "id"]), at) != at:
                raise self.source.error([key, at], f"{quoted(item.id)} is listed twice. Keep one of the two.")
        return places

    def _check_past(self, at_s: float | None, keys: KeyPath) -> float:
        if at_s is not None and at_s > self.spec.time_s:
            raise self.source.error(
                keys,
                f"{at_s:g} s lies in the future, as `time_s` is {self.spec.time_s:g}. "
                "Mend one of the two. Both count from the start of the mission.",
            )
        return self.spec.time_s if at_s is None else at_s

    def _restore(self, name: str, at_s: float | None) -> None:
        ap = self._ap(name, keys := ["restored", name])
        if self.world.aps.destroyed[ap]:
            raise self.source.error(
                keys, f"{quoted(name)} is destroyed in the scenario. Mend that, or remove it here."
            )
        if self.dead[ap]:
            raise self.source.error(
                keys, f"{quoted(name)} is both restored and dead. Keep it in one of the two."
            )
        self.on_s[ap] = min(self.on_s[ap], self._check_past(at_s, keys))

    def _stop(self, name: str, uav: str, keys: KeyPath) -> int:
        ap = self._ap(name, keys)
        if self.dead[ap] or self.on_s[ap] < math.inf:
            why = "will not come back" if self.dead[ap] else "is on already"
            raise self.source.error(keys, f"{quoted(name)} {why}. Remove it here.")
        if ap in self._spoken_for:
            raise self.source.error(
                keys, f"{quoted(name)} is already given to {self._spoken_for[ap]}. Keep it once."
            )
        self._spoken_for[ap] = uav
        return ap

    def _uav(self, number: int, keys: UavKeys, at: KeyPath) -> UavState:
        world, aircraft, depot = self.world, self.world.uavs[number].aircraft, self.world.uavs[number].depot
        if keys.depot:
            depot = self.source.look_up(keys.depot, world.depots.index, "depot", [*at, "depot"])
        charge_wh = (1.0 if keys.charge is None else keys.charge) * aircraft.battery_wh
        uav = UavState(depot, self._position(keys, at) or world.depots.points[depot], charge_wh)
        uav.phase_start_s = self._check_past(keys.since_s, [*at, "since_s"])
        if keys.took_off_from:
            origin = self.source.look_up(
                keys.took_off_from, world.depots.index, "depot", [*at, "took_off_from"]
            )
            uav.took_off_from = world.depots.ids[origin]
        if keys.servicing:
            uav.servicing = self._stop(keys.servicing, keys.id, [*at, "servicing"])
            away_m = math.dist(uav.position, world.aps.points[uav.servicing])
            if (keys.x, keys.lat) != (None, None) and away_m > _OVER_AN_AP_M:
                raise self.source.error(
                    [*at, "servicing"],
                    f"{quoted(keys.servicing)} lies {away_m:,.0f} m from the UAV's position. Remove the "
                    "position, or write `next` in place of `servicing`.",
                )
            uav.position = world.aps.points[uav.servicing]
        uav.next_stops = tuple(
            self._stop(name, keys.id, [*at, "next", place])
            for place, name in enumerate(keys.next)
            if place or name != keys.servicing
        )
        if keys.lost:
            uav.phase = FlightPhase.LOST
        elif keys.is_airborne:
            uav.phase = FlightPhase.SERVICING if keys.servicing else FlightPhase.CRUISING
            altitude_m = aircraft.altitude_m if keys.altitude_m is None else keys.altitude_m
            uav.altitude_m = altitude_m if altitude_m < aircraft.altitude_m else None
            uav.level_m = max(0.0, altitude_m - aircraft.altitude_m)
            uav.z_m = ground_at_m(world.terrain, uav.position) + altitude_m
            uav.last_sortie, uav.set_out_wh = 1, charge_wh
            uav.next_sortie = 2
            self._make_possible(uav, keys, FlightModel(world, aircraft, self.wind, world.aps.service_s))
        return uav

    def _make_possible(self, uav: UavState, keys: UavKeys, model: FlightModel) -> None:
        """Planners count on a service that is under way, and no leg starts at an AP inside a zone."""
        world, model = self.world, model.at_altitude(uav.altitude_m)
        is_at_a_stop = uav.position in world.stopping_points
        if is_at_a_stop and model.airspace and model.airspace.forbids(np.array(uav.position))[0]:
            uav.position = uav.position[0] + 0.001, uav.position[1]
        if keys.servicing:
            left_s = max(0.0, uav.phase_start_s + world.aps.service_s.item(uav.servicing) - self.spec.time_s)
            homes = (uav.depot, *range(len(world.depots)))
            able = (home for home in homes if hover_limit_s(model, replace(uav, depot=home), left_s) is None)
            if (home := next(able, None)) is None:
                self._broken_off[keys.id] = keys.servicing
                uav.phase, uav.servicing = FlightPhase.CRUISING, NO_AP
            else:
                uav.depot = home

    def _position(self, keys: UavKeys, at: KeyPath) -> Point | None:
        world, frame = self.world, self.world.frame
        if keys.x is None and keys.lat is None:
            return None
        if keys.lat is not None and not frame:
            raise self.source.error(at, "has lat and lon, but the scenario has x and y. Give x and y.")
        if keys.x is not None and frame and not world.crs:
            raise self.source.error(at, "has x and y, but the scenario has lat and lon. Give lat and lon.")
        written = np.array([[keys.lon, keys.lat] if keys.x is None else [keys.x, keys.y]], float)
        try:
            lon_lat = (
                to_lon_lat(written, world.crs, "x and y") if keys.x is not None and world.crs else written
            )
        except InputError as error:
            raise self.source.error(at, str(error)) from None
        xy_m = frame.to_xy_m(lon_lat) if frame else written * world.unit_m
        if (away_m := np.hypot(*(world.depots.xy_m - xy_m).T).min()) > limits.GEOGRAPHIC_RADIUS_M:
            raise self.source.error(
                at,
                f"lies {away_m / 1000:,.0f} km from every depot. Check the signs, and that the two are "
                "not swapped.",
            )
        if world.terrain and not (keys.lost or is_on_raster(world.terrain, xy_m)[0]):
            self.assumptions.append(
                f"{self.source.place(at)}: lies beyond the terrain that was read, so the ground there is "
                "a guess."
            )
        return xy_m.item(0), xy_m.item(1)
