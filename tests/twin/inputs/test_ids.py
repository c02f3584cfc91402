"""An id matches as it looks, wherever it is named, and outputs keep the list's own spelling."""

import json

import pytest

import twin
from tests.twin.worlds import in_metres

# Each stands for a space: no-break, narrow, thin and wide ones, and marks that do not show beside one.
SPACES = ["\u00a0", "\u202f", "\u2009", "\u3000", "  ", " \u200b", "\u2060 ", "\u00ad ", " \u200e", "\t"]
SPELLINGS = [pair for space in SPACES for pair in ((space, " "), (" ", space))]


def scenario(listed, named):
    """The lists have `listed` for each @, and all that refers to them has `named`."""

    def spelled(keys, space):
        return json.loads(json.dumps(keys).replace("@", json.dumps(space)[1:-1]))

    places = in_metres(
        {"A@1": (1000, 0), "B@2": (2000, 0), "C@3": (0, 500)}, {"id": "my@uav"}, {"id": "the@base"}
    )
    others = {
        "backhaul": {"links": [["A@1", "B@2"]], "gateways": ["A@1", "C@3"]},
        "radio": {"links": [["at-A@1", "A@1"], ["at-B@2", "B@2"]]},
        "priority": {"aps": {"B@2": 3}},
        "events": [{"at_s": 9000, "ap_dead": "C@3"}, {"at_s": 9000, "uav_lost": "my@uav-1"}],
    }
    keys = spelled(places, listed) | spelled(others, named)
    keys["fleet"][0]["depot"] = f"the{named}base"
    return twin.load(keys), lambda keys: spelled(keys, named)


@pytest.mark.parametrize(("listed", "named"), SPELLINGS, ids=ascii)
def test_a_scenario_and_its_plan_may_differ_in_spaces(tmp_path, listed, named):
    world, spelled = scenario(listed, named)
    sorties = [{"uav": "my@uav-1", "stops": ["B@2", "A@1"], "land": "the@base"}]
    plan = {"sorties": sorties, "assignment": {"at-A@1": "A@1", "at-B@2": {"B@2": 1}}}
    (tmp_path / "plan.json").write_text(json.dumps(spelled(plan)))
    outcome = twin.simulate(world, twin.load_plan(tmp_path / "plan.json", world))
    assert (world.warnings, world.devices.weight.tolist()) == ((), [1, 3, 1])
    assert outcome.plan.sorties[0].stops == (f"B{listed}2", f"A{listed}1")
    assert list(outcome.unserved) == [f"at-C{listed}3"]


@pytest.mark.parametrize(("listed", "named"), SPELLINGS[:2], ids=ascii)
def test_a_state_may_differ_in_spaces(listed, named):
    world, spelled = scenario(listed, named)
    uav = {"id": "my@uav-1", "servicing": "B@2", "next": ["B@2"], "charge": 0.9, "depot": "the@base"}
    keys = {
        "time_s": 300,
        "restored": ["A@1"],
        "dead": ["C@3"],
        "uavs": [uav],
        "depots": [{"id": "the@base"}],
    }
    state = twin.load_state(spelled(keys), world)
    assert (state.ap_on.tolist(), state.ap_dead.tolist()) == ([True, False, False], [False, False, True])
    assert list(twin.compare(world, ["fastest"], state=state)[0].unserved) == [f"at-C{listed}3"]


@pytest.mark.parametrize("written", ["a\u00a0b-1", "\u200ba b-1\u200b", "a b\u20111"], ids=ascii)
def test_files_of_links_and_where_may_differ_in_what_does_not_show(tmp_path, written):
    (tmp_path / "links.csv").write_text(f"from,to,owner\n{written},c,{written}\n", "utf-8")
    backhaul = {"file": str(tmp_path / "links.csv"), "gateways": "c", "where": {"owner": "a b-1"}}
    world = twin.load(in_metres({"a b-1": (1, 0), "c": (2, 0)}, backhaul=backhaul))
    assert (world.backhaul.links.tolist(), world.warnings) == ([[0, 1]], ())


def test_ids_that_look_the_same_stay_apart_and_are_told():
    spots = {"a b": (1, 0), "a\u00a0b": (2, 0), "c": (3, 0)}
    world = twin.load(in_metres(spots, backhaul={"links": [["a\u00a0b", "c"]], "gateways": "c"}))
    assert (world.aps.ids, world.backhaul.links.tolist()) == (tuple(spots), [[1, 2]])
    assert r"count as different: 'a b', 'a\xa0b'" in world.warnings[0]
    with pytest.raises(twin.InputError, match=r"unknown AP 'a\\u2009b'"):
        twin.load(in_metres(spots, events=[{"at_s": 0, "ap_dead": "a\u2009b"}]))
