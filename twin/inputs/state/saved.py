"""A saved state, written and read: the keys that one could type, the journal, and a hash of the world."""

import hashlib
import json
import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import shapely
from pydantic import BaseModel

from twin.inputs.state.keys import STATE_VERSION, StateFile
from twin.model.log import Kind
from twin.model.observation import FlightPhase, UavState
from twin.model.plan import Plan
from twin.model.scenario import Fault
from twin.model.state import Journal, MissionState, Orders, Replan
from twin.model.world import Uav, Wind, World
from twin.sim.mission import ReplayError, replay, state_of

CHECKSUM = "checksum"
_FOR_PLANNERS = ("tightness", "ap_limit", "selection_model")


class NotAsSavedError(Exception):
    """Why a saved state has to be read as typed. The message follows the name of its file."""


OTHER_SCENARIO = "was saved for a scenario that differs from this one"


def state_text(world: World, state: MissionState) -> str:
    """The part that a person could have typed is laid out for reading. The rest has a line for each key."""
    document = document_of(world, state)
    lines = ",\n".join(f'    "{key}": {json.dumps(value)}' for key, value in document.pop("saved").items())
    return json.dumps(document, indent=2, allow_nan=False)[:-2] + f',\n  "saved": {{\n{lines}\n  }}\n}}\n'


def document_of(world: World, state: MissionState) -> dict[str, Any]:
    """The whole of a state's file."""
    journal = state.journal
    assert journal, "only a mission that the twin flew is saved"
    start = journal.start
    saved = {
        "world": _hash_of_world(world),
        "aircraft": _hashes_of_uavs(world),
        "planner": state.planner,
        "first_plan": state.first_plan and state.first_plan.to_json(),
        "start": start.keys or (_typed_keys(world, start) if start.time_s else None),
        "journal": sorted(_facts_of(world, journal), key=lambda fact: fact["at_s"]),
    }
    document = _typed_keys(world, state)
    return document | {"saved": {CHECKSUM: checksum(document | {"saved": saved})} | saved}


def _typed_keys(world: World, state: MissionState) -> dict[str, Any]:
    aps, stocks = world.aps, zip(world.depots.ids, state.depots, strict=True)
    on_s = {row.ap: row.time_s for row in state.events if row.kind is Kind.AP_ON}
    return {
        "version": STATE_VERSION,
        "time_s": state.time_s,
        "restored": {ap: at_s for ap, at_s in on_s.items() if not aps.functional[aps.index[ap]]},
        "dead": [aps.ids[ap] for ap in np.flatnonzero(state.ap_dead & ~aps.destroyed)],
        "uavs": [_uav_keys(world, state, uav, now) for uav, now in zip(world.uavs, state.uavs, strict=True)],
        "depots": [
            {"id": name, "spare_batteries": max(0, int(depot.charged))}
            for name, depot in stocks
            if depot.charged < math.inf
        ],
        "wind": {"speed_m_s": state.wind.speed_m_s, "from_deg": state.wind.from_deg},
        "plan": state.plan and state.plan.to_json(),
    }


def _uav_keys(world: World, state: MissionState, uav: Uav, now: UavState) -> dict[str, Any]:
    keys: dict[str, Any] = {"id": uav.id}
    if now.airborne or now.lost:
        xy_m = np.array(now.position)
        east, north = (world.frame.to_lon_lat(xy_m)[0] if world.frame else xy_m / world.unit_m).tolist()
        keys |= {"lat": round(north, 8), "lon": round(east, 8)} if world.frame else {"x": east, "y": north}
    if now.lost:
        return keys | {"lost": True}
    keys |= {
        "depot": world.depots.ids[now.depot],
        "charge": round(now.charge_wh / uav.aircraft.battery_wh, 9),
    }
    if now.phase is FlightPhase.SERVICING and not (state.ap_on | state.ap_dead)[now.servicing]:
        keys |= {"servicing": world.aps.ids[now.servicing], "since_s": now.phase_start_s}
    if now.airborne and (now.level_m or now.altitude_m is not None):
        keys["altitude_m"] = uav.aircraft.at_altitude(now.altitude_m).altitude_m + now.level_m
    stops = [world.aps.ids[ap] for ap in now.next_stops if state.ap_down[ap]]
    return keys | ({"next": stops} if stops else {})


def _facts_of(world: World, journal: Journal) -> Iterator[dict[str, Any]]:
    for at_s, plan, fleet, replans in journal.orders:
        yield {"at_s": at_s, "fleet": list(fleet), "replans": replans, "plan": plan and plan.to_json()}
    for at_s, uav, ap, wind in journal.faults:
        if wind:
            yield {"at_s": at_s, "wind": {"speed_m_s": wind.speed_m_s, "from_deg": wind.from_deg}}
        elif uav is not None:
            yield {"at_s": at_s, "uav_lost": world.uavs[uav].id}
        elif ap is not None:
            yield {"at_s": at_s, "ap_dead": world.aps.ids[ap]}
    for at_s, plan in journal.replans:
        yield {"at_s": at_s, "replan": plan.to_json()}


class _Fact(BaseModel):
    at_s: float
    fleet: tuple[str, ...] | None = None  # with the next two, orders
    replans: bool = False
    plan: Plan | None = None
    replan: Plan | None = None
    wind: Wind | None = None
    uav_lost: str | None = None
    ap_dead: str | None = None


class _SavedPart(BaseModel):
    world: str
    aircraft: dict[str, str]
    planner: str | None
    first_plan: Plan | None
    start: dict[str, Any] | None  # the keys of the state that the journal begins at; None for time 0
    journal: list[_Fact]


def replayed_state(
    spec: StateFile, world: World, read: Callable[[dict[str, Any]], MissionState]
) -> MissionState:
    """The state that the journal leads to. `read` gives a state from its keys."""
    saved = _SavedPart.model_validate(spec.saved)
    aircraft = _hashes_of_uavs(world)  # some may have been added
    if saved.world != _hash_of_world(world) or not saved.aircraft.items() <= aircraft.items():
        raise NotAsSavedError(OTHER_SCENARIO)
    uavs, orders, replans, seen = list(aircraft), [], [], []
    for fact in saved.journal:
        if fact.fleet is not None:
            orders.append(Orders(fact.at_s, fact.plan, fact.fleet, fact.replans))
        elif fact.replan:
            replans.append(Replan(fact.at_s, fact.replan))
        else:
            lost = uavs.index(fact.uav_lost) if fact.uav_lost else None
            seen.append(Fault(fact.at_s, lost, world.aps.index.get(fact.ap_dead or ""), fact.wind))
    start = read(saved.start) if saved.start else MissionState.at_start(world)
    journal = Journal(world, start, tuple(orders), tuple(replans), tuple(seen))
    try:
        state = state_of(replay(world, journal, spec.time_s), saved.first_plan, saved.planner)
        if agrees(spec, world, state):
            return state
    except ReplayError:
        pass
    raise NotAsSavedError("has a journal that leads elsewhere under this release's rules")


def agrees(spec: StateFile, world: World, state: MissionState) -> bool:
    """Whether a state has the UAVs, APs, stock, wind and sorties that a file's keys say."""

    def is_same(one: Any, other: Any) -> bool:
        if isinstance(one, dict) and isinstance(other, dict):
            return one.keys() == other.keys() and all(is_same(one[key], other[key]) for key in one)
        if isinstance(one, tuple) and isinstance(other, tuple):
            return len(one) == len(other) and all(map(is_same, one, other))
        if isinstance(one, float) and isinstance(other, float):
            return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-6)
        return bool(one == other)

    keys, listed = _typed_keys(world, state), {uav.id for uav in spec.uavs}
    keys["uavs"] = [uav for uav in keys["uavs"] if uav["id"] in listed]
    found = StateFile.model_validate(keys).respelled(world)
    written, replayed = (each.model_dump(exclude={"version", "saved", "plan"}) for each in (spec, found))
    written["sorties"], replayed["sorties"] = (getattr(each.plan, "sorties", None) for each in (spec, found))
    return is_same(written, replayed)


def checksum(document: Mapping[str, Any]) -> int:
    """Of all but the checksum itself. It stays the same when an editor only lays the file out anew."""

    def normal(value: Any) -> Any:
        if isinstance(value, dict):
            return sorted([str(key), normal(each)] for key, each in value.items() if key != CHECKSUM)
        if isinstance(value, list):
            return [normal(each) for each in value]
        try:
            return repr(float(str(value)) + 0.0)
        except ValueError:
            return str(value).lower()

    return zlib.crc32(json.dumps(normal(document)).encode())


def _hash_of_world(world: World) -> str:
    """Of all that it holds, but for its UAVs and what no flight depends on."""
    kept: dict[str, Any] = {
        field.name: getattr(world, field.name) for field in fields(World) if field.name not in _FOR_PLANNERS
    }
    return _hash(replace(World(**kept), name="", seed=0, uavs=()))


def _hashes_of_uavs(world: World) -> dict[str, str]:
    return {uav.id: _hash((uav.depot, uav.aircraft)) for uav in world.uavs}


def _hash(value: Any) -> str:
    return hashlib.blake2b(b"\0".join(_parts(value)), digest_size=8).hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    """A field at its default is left out, so a new one changes no hash. Figures lose their rounding noise."""
    if is_dataclass(value) or hasattr(value, "_fields"):
        if is_dataclass(value):
            defaults = {field.name: field.default for field in fields(value) if field.compare}
        else:
            defaults = dict.fromkeys(value._fields) | value._field_defaults
        for name, default in defaults.items():
            if isinstance(each := getattr(value, name), np.ndarray) or each != default:
                yield from (name.encode(), *_parts(each))
    elif isinstance(value, tuple):
        yield from (part for each in value for part in _parts(each))
    elif isinstance(value, bytes):
        yield from _parts(shapely.get_coordinates(shapely.normalize(shapely.from_wkb(value))))
    elif isinstance(value, str | None):
        yield str(value).encode(errors="replace")
    else:
        yield (np.round(np.asarray(value, float), 6) + 0.0).astype("<f4").tobytes()
