"""Every name, argument, flag and key of a release is still there.

To hold what a new release adds, write `interface()` to a new `tests/fixtures/release-N/interface.json`.
"""

import contextlib
import inspect
import io
import json
import re
from functools import reduce
from importlib import import_module

import pytest

import planning
import twin
from tests.conftest import ROOT

COMMANDS = [f"twin.{name}" for name in ("run", "sweep", "check", "generate", "calibrate", "schema")]
COMMANDS += ["planning.__main__ route", "planning.__main__ select"]
OF_A_WORLD = (
    "name seed aps.ids aps.xy_m aps.capacity aps.reactivation_wh aps.service_s aps.functional aps.destroyed "
    "aps.disconnected devices.ids devices.xy_m devices.demand devices.weight depots.ids depots.xy_m "
    "depots.swap_s radio.range_m radio.roaming"
)
OF_A_UAV = "id depot"
OF_AN_AIRCRAFT = "speed_m_s battery_wh usable_wh cruise_power_w hover_power_w"
OF_AN_OUTCOME = "name plan metrics flyable problems notes unserved bound_s events to_json state hazards"
OF_A_STATE = "time_s wind plan ap_on ap_dead ap_down free_capacity online uavs"
OF_A_UAV_IN_A_STATE = "position charge_wh depot airborne lost next_stops"


def printed(command, *words):
    module, *first = command.split()
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        import_module(module).main([*first, *map(str, words)])
    return out.getvalue()


def keys_of(node, path=""):
    if isinstance(node, list):
        return {path} | {key for item in node for key in keys_of(item, path)}
    if isinstance(node, dict) and not path.endswith((".assignment", ".set")):
        return {found for key, value in node.items() for found in keys_of(value, f"{path}.{key}")}
    return {path}


def arguments_of(thing):
    """Each with its default, and with its place where it may be given by position."""
    found = []
    for place, (name, each) in enumerate(inspect.signature(thing).parameters.items()):
        found.append(
            name if each.default is each.empty or name == "assignment" else f"{name}={each.default!r}"
        )
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            found.append(f"{place}: {name}")
    return found


def interface(out):
    found = {}
    for package in (twin, planning):
        found[package.__name__] = list(package.__all__)
        for name in set(package.__all__) - {"InputError", "World", "Outcome", "MissionState"}:
            found[f"{package.__name__}.{name}"] = arguments_of(getattr(package, name))
    for command in COMMANDS:
        found[f"flags of {command}"] = re.findall(
            r"^  (?:-\w, )?(--[\w-]+)", printed(command, "--help"), re.MULTILINE
        )
    schema = json.loads(printed("twin.schema"))
    found["scenario keys"] = [
        f"{name}.{key}"
        for name, part in {"": schema, **schema["$defs"]}.items()
        for key in part["properties"]
    ]

    town, quick = (
        ROOT / "scenarios/town.yaml",
        ["--iterations", 50, "--runs", 2, "--no-plots", "--json", "--out"],
    )
    found["result keys"] = keys_of(json.loads(printed("twin.run", town, *quick, out / "run")))
    found["event columns"] = list(
        map(str, enumerate((out / "run/fastest/events.csv").read_text().splitlines()[0].split(",")))
    )
    found["files"] = {re.sub(r"\d+", "N", path.name) for path in (out / "run").rglob("*")}
    swept = ["--vary", "fleet.0.count=1,2", "--target", "half within 1 hour"]
    found["sweep keys"] = keys_of(json.loads(printed("twin.sweep", town, *swept, *quick, out / "sweep")))
    found["check keys"] = keys_of(json.loads(printed("twin.check", town, "--json")))
    return {part: sorted(set(names)) for part, names in sorted(found.items())}


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/fixtures/release-*/interface.json")), ids=lambda path: path.parent.name
)
def test_nothing_of_a_release_is_gone(path, tmp_path):
    now = interface(tmp_path)
    for part, names in json.loads(path.read_text()).items():
        assert names
        assert set(names) <= set(now[part]), part


def test_the_documented_attributes_are_there():
    world = twin.load(ROOT / "scenarios/small.yaml")
    outcome = twin.simulate(world, twin.load_plan(ROOT / "scenarios/small-plan.json", world))
    for thing, names in (
        (world, OF_A_WORLD),
        (world.uavs[0], OF_A_UAV),
        (world.uavs[0].aircraft, OF_AN_AIRCRAFT),
        (outcome, OF_AN_OUTCOME),
        (outcome.state, OF_A_STATE),
        (outcome.state.uavs[0], OF_A_UAV_IN_A_STATE),
    ):
        missing = [
            name
            for name in names.split()
            if reduce(lambda at, key: getattr(at, key, ...), name.split("."), thing) is ...
        ]
        assert missing == []
