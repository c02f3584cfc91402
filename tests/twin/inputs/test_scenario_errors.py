import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from planning.support.errors import InputError
from tests.twin.inputs.test_scenario import TWO_APS, load
from twin.inputs import limits, load_scenario, scenario_from
from twin.inputs.overrides import Override


def refusal(folder, text=TWO_APS, overrides=()):
    with pytest.raises(InputError) as caught:
        load(folder, text, overrides)
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("weight: 3", "wieght: 3", "line 9, devices.1.wieght", "Did you mean 'weight'?"),
        ("radio:", "raido:", "line 10, raido", "Did you mean 'radio'?"),
        ("weight: 3", "weight:3", "line 9", "space after the colon"),
        ("weight: 3", "weight: 3,5", "line 9", "decimal point"),
        ("weight: 3", "weight: 3, weight: 4", "line 9", "'weight' is repeated"),
        ("id: b,", "id: a,", "line 6, aps.1", "duplicate id 'a', first used at"),
        ("weight: 3", "weight: -3", "line 9, devices.1.weight", "0 or more"),
        ("weight: 3", "weight: .nan", "devices.1.weight", "not a number"),
        ("weight: 3", "weight: nan", "devices.1.weight", "not a finite number"),
        ("weight: 3", "weight: 1e999", "devices.1.weight", "not a finite number"),
        ("weight: 3", "weight: yes", "devices.1.weight", "not a number"),
        ("service_s: 30", "service_s: 12:30", "aps.0.service_s", "not a number"),
        (", reactivation_wh: 20", "", "line 6, aps.1.reactivation_wh", "missing"),
        ("x: 310, ", "", "line 8, devices.0", "either x and y, or lat and lon"),
        ("x: 310, y: 0", "lat: 1, lon: 2", "line 9, devices.1", "one kind of position"),
        ("x: 0, y: 0", "lat: 1, lon: 2", "line 11, depots", "one kind of position"),
        ("x: 310", "x: 1e9", "line 8, devices.0", "km from the origin"),
        ("depot: base", "depot: bsae", "line 14, fleet.0.depot", "Did you mean 'base'?"),
        ("count: 1", "count: 1.5", "fleet.0.count", "whole number"),
        ("count: 1", "count: 1001", "fleet.0.count", "limit of 1,000"),
        ("battery_wh: 500, ", "", "fleet.0", "lacks battery_wh"),
        ("count: 1", "payload_kg: 1", "fleet.0.payload_kg", "power curve"),
        ("count: 1", "airframe: m35", "fleet.0.airframe", "Did you mean 'm350'?"),
        ("count: 1", "reserve: 20", "fleet.0.reserve", "less than 1"),
        ("speed_m_s: 20", "airframe: m30, speed_m_s: 24", "fleet.0.speed_m_s", "Give 23 or less"),
        ("fleet:", "fleet:\n  - {airframe: m30}", "fleet.1.id", "duplicate id 'uav'"),
        ("version: 1", "warp: 9\nversion: 2", "line 2, version", "Upgrade"),
        ("unit_m: 10", "generate: {devices: 4, aps: 2, clusters: 1}", "line 4, aps", "Remove one"),
        ("unit_m: 10", "area: {y: [5, 1]}", "line 3, area.y", "lower bound first"),
        ("unit_m: 10", "area: {lat: [1, 5]}", "line 3, area", "one kind of position"),
        ("unit_m: 10", "unit_m: !!python/name:os.sep", "line 3", "not supported"),
        ("name: Two", "name:\u00a0Two", "line 3", "Line 2 holds a no-break space"),
        ("unit_m: 10", "---", "line 3", "second document"),
        ("unit_m: 10", "unit_m: \x07", "line 3", "control character"),
        ("unit_m: 10", "paper: &loop [*loop]", "line 3", "finished &loop"),
        ("  - {id: base", "\t- {id: base", "line 12", "spaces in place of tabs"),
        ("{range_m: 450}", "{range_m: 450", "line 11", "as far up as line 10"),
    ],
)
def test_message_names_file_place_and_cause(tmp_path, old, new, place, cause):
    assert old in TWO_APS
    message = refusal(tmp_path, TWO_APS.replace(old, new))
    assert message.startswith(str(tmp_path / "town.yaml"))
    assert place in message
    assert cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("# only a comment\n", "is empty"),
        ("- a\n- b\n", "holds a list"),
        ("aps: " + "[" * 100 + "]" * 100, "levels deep"),
        ("generate: {devices: 1e9, aps: 5, clusters: 1}", "limit of 200,000"),
        ("generate: {devices: 9, aps: 2, clusters: 3}", "Set clusters to 2"),
        ("fleet: [{airframe: m30}]", "no depot"),
        ("depots: [{x: 0, y: 0}, {x: 1, y: 1}]\nfleet: [{airframe: m30}]", "several depots"),
        ("depots: [{lat: 40, lon: -74}, {lat: 40, lon: -74}, {lat: -74, lon: 40}]", "depots.2: '3' lies"),
        ('"\\e[2J": 1', "unknown key '\\x1b[2J'"),
    ],
    ids=lambda value: value[:30],
)
def test_whole_files(tmp_path, text, cause):
    assert cause in refusal(tmp_path, text)


def test_aliases_cannot_expand_without_bound(tmp_path):
    levels = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 10)}]" for n in range(1, 30)]
    message = refusal(tmp_path, "\n".join(["k0: &k0 x", *levels]))
    assert "limit of 5,000,000 values" in message
    assert "Aliases stand for" in message


@pytest.mark.parametrize(
    ("head", "item", "tail"),
    [
        ("devices: [", "{x: 1, y: 2, demand: 3},", "{x: 1, y: 2, demand: 3}]"),
        ("devices:\n", "- {x: 1, y: 2, demand: 3}\n", "- {x: 1, y: 2, demand: 3}"),
        ("devices:\n", "- x: 1\n  y: '2'  # a, b: [c]\n  demand: 3\n", "- {x: 1, y: 2, demand: 3}"),
        ("devices:\n", "- {x: 1,  # a, b\n   y: 2,\n\n   demand: 3}\n", "- {x: 1, y: 2, demand: 3}"),
    ],
)
def test_too_many_values_are_refused_unparsed(tmp_path, monkeypatch, head, item, tail):
    """A device is 7 values, and the list with its key and the whole are 3 more."""
    monkeypatch.setattr(limits, "DOCUMENT_VALUES", 703)
    assert len(load(tmp_path, head + item * 99 + tail).world.devices) == 100
    monkeypatch.delattr(yaml, "parse")
    message = refusal(tmp_path, head + item * 100 + tail)
    assert "Put long lists in CSV files" in message
    assert "lias" not in message


def test_missing_and_oversized_files(tmp_path):
    path = tmp_path / "town.yaml"
    with pytest.raises(InputError, match="cannot be read"):
        load_scenario(path)
    with path.open("wb") as file:
        file.truncate(limits.DOCUMENT_MB * 10**6 + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        load_scenario(path)


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("fleet.0.count=-1", "0 or more"),
        ("fleet.0.cuont=2", "Did you mean 'count'?"),
        ("raido.range_m=2", "Did you mean 'radio'?"),
        ("fleet.3.count=2", "list of 1"),
        ("fleet.count=2", "numbered from 0"),
        ("name.first=a", "single value"),
        ("fleet.0.count", "KEY=VALUE"),
        ("radio={range_m: 1", "not valid YAML"),
        ("aps.1.id=a", "duplicate id"),
    ],
)
def test_a_bad_override_is_blamed(tmp_path, override, cause):
    message = refusal(tmp_path, overrides=["seed=1", override])
    assert f"--set {override}" in message
    assert cause in message
    assert "seed=1" not in message


def test_true_is_no_number():
    with pytest.raises(InputError, match="mine, unit_m: cannot be true"):
        scenario_from({"unit_m": True}, name="mine")


KEYS = "aps aps.0 aps.0.id aps.0.x aps.0.state devices.1.weight depots fleet fleet.0.count fleet.0.speed_m_s"
KEYS += " fleet.0.airframe radio radio.roaming area area.x generate seed version planners plans name unit_m"
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["file", "x", "", 1]), inner),
    max_leaves=3,
)


@given(st.sampled_from(KEYS.split()), VALUES)
@pytest.mark.slow
def test_any_value_loads_or_is_refused_by_name(key, value):
    raw = Override("", tuple(key.split(".")), value).applied_to(yaml.safe_load(TWO_APS))
    try:
        world = scenario_from(raw, name="mine").world
    except InputError as error:
        assert str(error).startswith("mine, ")
    else:
        assert (abs(world.aps.xy_m) <= limits.COORDINATE_M).all()
        assert (world.devices.weight >= 0).all()


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ('```json\n{"seed": 1}\n```', "lines of ```"),
        ('// mine\n{"seed": 1}', "the comment"),
        ('{"seed": 1,\n}', "the comma after"),
    ],
)
def test_json_as_people_paste_it_gets_its_own_mend(tmp_path, text, mend):
    (tmp_path / "town.json").write_text(text)
    with pytest.raises(InputError, match=f"not valid JSON.*Remove .*{mend}"):
        load_scenario(tmp_path / "town.json")
