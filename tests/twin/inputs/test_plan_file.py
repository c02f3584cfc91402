import json
import math

import pytest

from planning.support.errors import InputError
from twin.inputs import check_plan, load_plan, scenario_from
from twin.model.plan import Plan, Sortie


@pytest.fixture(scope="module")
def world():
    ap = {"y": 0, "capacity": 0.3, "reactivation_wh": 1}
    return scenario_from(
        {
            "aps": [
                {"id": "007", "x": 0, **ap},
                {"id": "1.50", "x": 100, **ap},
                {"id": "no", "x": 201, **ap},
                {"id": "on", "x": 0, "state": "functional", **ap},
                {"id": "gone", "x": 0, "state": "destroyed", **ap},
            ],
            "devices": [{"id": f"d{n}", "x": 100, "y": 0, "demand": n / 10} for n in (1, 2, 3)],
            "radio": {"range_m": 100},
            "depots": [{"id": "base", "x": 0, "y": 0}, {"id": "field", "x": 5, "y": 5}],
            "fleet": [{"airframe": "m30", "depot": "base"}],
        }
    ).world


def load(folder, world, text, name="mine.json"):
    (folder / name).write_text(text, encoding="utf-8")
    return load_plan(folder / name, world)


def test_a_plan_comes_back_from_its_file(tmp_path, world):
    sorties = (Sortie("uav-1", (), land="field"), Sortie("uav-1", ("007", "1.50")))
    plan = Plan("ferry first", sorties, {"d1": "007", "d3": {"007": 0.25, "1.50": 0.75}})
    assert load(tmp_path, world, json.dumps(plan.to_json())) == plan


def test_ids_are_text_as_written_and_the_name_is_the_stem(tmp_path, world):
    from_yaml = load(tmp_path, world, "sorties: [{uav: uav-1, stops: [007, no, 1.50]}]", "mine.yaml")
    assert from_yaml == Plan("mine", (Sortie("uav-1", ("007", "no", "1.50")),))
    assert load(tmp_path, world, '{"sorties": [{"uav": "uav-1", "stops": [1.50]}]}').sorties[0].stops == (
        "1.50",
    )


def test_full_to_rounding_at_the_edge_of_range_with_zero_shares_dropped(world):
    plan = Plan("p", (), {"d1": "007", "d2": {"007": 1.0, "no": 0.0}})
    assert check_plan(plan, world, "p").assignment == {"d1": "007", "d2": "007"}


def test_pointless_visits_only_warn(world, caplog):
    check_plan(Plan("p", (Sortie("uav-1", ("on", "gone")),), {"d1": "007", "d2": "on"}), world, "p")
    assert caplog.messages == [
        "p: visits APs that are already on: 'on'.",
        "p: visits destroyed APs, which stay off: 'gone'.",
        "p: assigns devices to APs that never come on: '007'.",
    ]


def assigning(assignment):
    return f'{{"sorties": [],\n"assignment": {assignment}}}'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("[" * 100_000, "levels deep"),
        ('{"sorties": [,]}', "line 1, column 14: not valid JSON"),
        ('{"version": 2, "legs": []}', "version: .*Upgrade"),
        ('{"sortie": []}', "Did you mean 'sorties'"),
        ('{"sorties": [{"uav": "uav-2", "stops": []}]}', "sorties.0.uav: unknown UAV 'uav-2'"),
        ('{"sorties": [{"uav": "uav-1", "stops": [7]}]}', "sorties.0.stops.0: unknown AP '7'"),
        ('{"sorties": [{"uav": "uav-1", "stops": "no"}]}', "sorties.0.stops: needs a list"),
        ('{"sorties": [{"uav": "uav-1", "stops": [], "land": "feld"}]}', "Did you mean 'field'"),
        (json.dumps({"sorties": [{"uav": "uav-1", "stops": ["no"]}] * 2}), "sorties.1.stops.0: .*twice"),
        (assigning('{"d9": "007"}'), "line 2, assignment.d9: unknown device"),
        (assigning('{"d1": {"007": 1, "z": 0}}'), "unknown AP 'z'"),
        (assigning('{"d1": "007", "d1": "on"}'), "'d1' is repeated"),
        (assigning('{"d1": "007", "d3": "007"}'), "'007' is overfilled: demand 0.4, capacity 0.3"),
        (assigning('{"d1": "no"}'), "101 m away, beyond the range of 100 m"),
        (assigning('{"d1": {"007": 0.5, "on": 0.4}}'), "add up to 0.9"),
        (assigning('{"d1": {}}'), "add up to 0"),
        (assigning('{"d1": {"007": -0.5, "on": 1.5}}'), "from 0 to 1"),
        (assigning('{"d1": {"007": NaN}}'), "line 2: NaN is not a finite number"),
    ],
    ids=lambda value: value[-40:],
)
def test_bad_plans(tmp_path, world, text, message):
    with pytest.raises(InputError, match=rf"mine\.json.*{message}"):
        load(tmp_path, world, text)


def test_plans_made_in_python_meet_the_same_rules(world):
    with pytest.raises(InputError, match=r"my planner, assignment\.d1: the share on AP '007' is nan"):
        check_plan(Plan("p", (), {"d1": {"007": math.nan}}), world, "my planner")
