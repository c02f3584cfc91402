"""A digital twin that flies UAV plans and tells when people are back online."""

from typing import TYPE_CHECKING

from planning.support import lazily

__all__ = [
    "InputError",
    "Metrics",
    "MissionState",
    "Outcome",
    "Plan",
    "Sortie",
    "World",
    "compare",
    "load",
    "load_plan",
    "load_state",
    "make_plan",
    "plot_map",
    "plot_restoration",
    "save",
    "simulate",
    "summary",
]

_HOMES = dict.fromkeys(__all__, "twin.api") | {"Metrics": "twin.study.metrics", "Sortie": "twin.model.plan"}

if TYPE_CHECKING:
    from planning.support.errors import InputError
    from twin.api import (
        compare,
        load,
        load_plan,
        load_state,
        make_plan,
        plot_map,
        plot_restoration,
        save,
        simulate,
        summary,
    )
    from twin.model.plan import Plan, Sortie
    from twin.model.state import MissionState
    from twin.model.world import World
    from twin.study.metrics import Metrics
    from twin.study.outcome import Outcome
else:
    __getattr__, __dir__ = lazily(__name__, _HOMES)
