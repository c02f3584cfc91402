"""Scripted events and depots' supplies, with their names looked up."""

from collections.abc import Mapping, Sequence

from twin.inputs.listing import Listing
from twin.inputs.schema import ScriptedEvent
from twin.inputs.validation import Source
from twin.model.scenario import Fault
from twin.model.world import Supplies


def build_faults(
    events: Sequence[ScriptedEvent], ap_ids: Sequence[str], uav_ids: Sequence[str], source: Source
) -> tuple[Fault, ...]:
    aps, uavs = ({name: index for index, name in enumerate(ids)} for ids in (ap_ids, uav_ids))

    def looked_up(number: int, key: str, noun: str, known: Mapping[str, int]) -> int | None:
        name = getattr(events[number], key)
        return None if name is None else source.look_up(name, known, noun, ["events", number, key])

    return tuple(
        Fault(
            event.at_s,
            looked_up(number, "uav_lost", "UAV", uavs),
            looked_up(number, "ap_dead", "AP", aps),
            None if event.wind is None else event.wind.as_wind(),
        )
        for number, event in enumerate(events)
    )


def build_supplies(depots: Listing) -> tuple[Supplies, ...]:
    return tuple(map(Supplies, *(depots.values[key] for key in Supplies._fields)))
