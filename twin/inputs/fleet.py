"""From the scenario's groups to single UAVs."""

import os
from collections.abc import Sequence
from dataclasses import fields, replace

from planning.support.errors import suggestion
from planning.support.text import revealed
from twin.inputs import limits
from twin.inputs.airframe_file import load_airframe
from twin.inputs.document import Locate
from twin.inputs.flight_keys import UavGroup
from twin.inputs.schema import ScenarioFile
from twin.inputs.text import quoted, some, warn
from twin.inputs.validation import Source
from twin.model.aircraft import USUAL_ALTITUDE_M
from twin.model.scenario import Scenario
from twin.model.world import Depots, Uav, World
from twin.physics.airframe import Airframe
from twin.physics.presets import DJI_TYPES, PRESETS
from twin.physics.zones import highest_flight_m

_REQUIRED_FIGURES = ("speed_m_s", "battery_wh", "cruise_power_w", "hover_power_w")
_FIGURES = {field.name for field in fields(Airframe)}  # a group's keys of these names override them


def build_fleet(
    groups: Sequence[UavGroup], depots: Depots, scenario: Source, locate: Locate
) -> tuple[Uav, ...]:
    uavs: list[Uav] = []
    for index, group in enumerate(groups):
        source = replace(scenario, within=["fleet", index])
        if any(group.id == earlier.id for earlier in groups[:index]):
            raise source.error(
                ["id"],
                f"duplicate id {quoted(group.id)}: two UAVs would share a name. Give each group its own id.",
            )
        if len(uavs) + group.count > limits.UAVS:
            raise source.error(
                ["count"], f"takes the fleet past the limit of {limits.UAVS:,} UAVs. Give fewer."
            )
        airframe = _airframe(group, source, locate)
        for key, doubt in airframe.unmeasured(airframe.speed_m_s, group.payload_kg).items():
            warn(f"{source.place([key])}: {doubt}")
        aircraft = airframe.flown(group.altitude_m, group.reserve, group.payload_kg)
        if group.count or group.depot:
            depot = _depot(group, depots, source)
            uavs += [Uav(f"{group.id}-{number}", depot, aircraft) for number in range(1, group.count + 1)]
    return tuple(uavs)


def warn_of_altitudes(world: World, source: Source) -> None:
    if low := [
        uav.id for uav in world.uavs if highest_flight_m(world, uav.aircraft) != uav.aircraft.altitude_m
    ]:
        warn(
            f"{source.name}: an altitude of 0 cannot be flown, so the mission files of {some(low, 3)} use "
            f"{USUAL_ALTITUDE_M:g} m. Set `altitude_m`, so that the climb is planned for.",
        )


def with_chosen_autopilot(spec: ScenarioFile, source: Source) -> ScenarioFile:
    """`export.autopilot` does nothing where every group names its own. But as a flag it switches them."""
    chosen, own = spec.export.autopilot, {group.autopilot for group in spec.fleet}
    if "autopilot" not in spec.export.model_fields_set or not own or own & {None, chosen}:
        return spec
    changed = {change.keys[0] for change in source.overrides if change.keys[-1] == "autopilot"}
    place = source.place(["export", "autopilot"])
    if changed != {"export"} or len(own) > 1:
        warn(f"{place}: is not used, as each group names its own `autopilot`. Change it there.")
        return spec
    warn(f"{place}: the fleet names its own `autopilot`, so it now also flies as {chosen} does.")
    fleet = tuple(group.model_copy(update={"autopilot": chosen}) for group in spec.fleet)
    return spec.model_copy(update={"fleet": fleet})


def check_autopilot(world: Scenario, groups: Sequence[UavGroup], source: Source) -> None:
    for index, group in enumerate(groups):
        if others := [
            uav.id
            for uav in world.uavs
            if uav.id.rpartition("-")[0] == group.id
            and world.autopilot_of(uav) == "dji"
            and (world.frame or not group.autopilot)  # in x and y it has no files
            and uav.aircraft.preset not in DJI_TYPES
        ]:
            raise source.error(
                ["fleet", index, "autopilot"] if group.autopilot else ["export", "autopilot"],
                f"DJI's mission files name the aircraft, and that of {some(others, 3)} is not known. Give "
                f"its group a `dji_type` ({', '.join(DJI_TYPES)}), or choose px4 or ardupilot.",
            )


def _depot(group: UavGroup, depots: Depots, source: Source) -> int:
    if not depots:
        raise source.error(
            ["depot"], "the UAVs have no depot. Add one under `depots`, or widen `area` to hold one."
        )
    if group.depot is None and len(depots) > 1:
        raise source.error(["depot"], f"is needed, as there are several depots. {suggestion('', depots.ids)}")
    return source.look_up(group.depot or depots.ids[0], depots.index, "depot", ["depot"])


def _named(name: str, source: Source, locate: Locate) -> Airframe:
    if name.casefold() in PRESETS:
        return replace(PRESETS[name.casefold()], preset=name.casefold())
    path = locate(name, [*source.within, "airframe"])
    if not path.suffix and not os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on long names)
        raise source.error(
            ["airframe"],
            f"unknown airframe {quoted(name)}. {suggestion(name, PRESETS)} "
            "A file from `python -m twin.calibrate` can be named too.",
        )
    with source.at(["airframe"]):
        return load_airframe(path)


def _airframe(group: UavGroup, source: Source, locate: Locate) -> Airframe:
    figures = group.model_dump(include=_FIGURES, exclude_none=True)
    if group.airframe is None:
        if missing := [key for key in _REQUIRED_FIGURES if key not in figures]:
            raise source.error(
                [],
                f"lacks {', '.join(missing)}. Add what it lacks, or name an airframe: {', '.join(PRESETS)}.",
            )
        airframe = Airframe(**figures)
    else:
        airframe = _named(group.airframe, source, locate).overridden(**figures)
    if group.dji_type:
        if group.dji_type.casefold() not in DJI_TYPES:
            mend = suggestion(group.dji_type, DJI_TYPES)
            raise source.error(["dji_type"], f"unknown aircraft {quoted(group.dji_type)}. {mend}")
        airframe = replace(airframe, preset=group.dji_type.casefold())
    if airframe.speed_m_s > airframe.top_speed_m_s:
        raise source.error(
            ["speed_m_s"],
            f"{airframe.speed_m_s:g} m/s is above the top speed of the {revealed(group.airframe or '')}. "
            f"Give {airframe.top_speed_m_s:g} or less.",
        )
    constant_power = airframe.curve is None or (airframe.cruise_power_w and airframe.hover_power_w)
    if group.payload_kg and constant_power:
        raise source.error(
            ["payload_kg"],
            "needs an airframe's power curve, but both powers are given as constants. "
            "Count the payload in cruise_power_w and hover_power_w, or name an airframe in their place.",
        )
    return airframe
