"""The other models of phase I, the layouts and the priorities, from a scenario."""

import json
from math import inf

import numpy as np
import pytest

from planning.instances.generator import generate
from planning.selection import SelectionProblem
from planning.support.errors import InputError
from tests.planning.selection.test_variants import MODELS, best, cost_table
from tests.twin.planners.test_paper_planner import planned
from tests.twin.worlds import ap, device, random_scenario, two_aps, world_of
from twin import check
from twin import generate as generate_command
from twin.inputs import check_plan, load_scenario
from twin.model.plan import shares


def as_problem(world):
    metres = np.hypot(*(world.aps.xy_m[:, None] - world.devices.xy_m).transpose(2, 0, 1))
    costs = np.where(
        (metres <= world.radio.range_m) & ~world.aps.destroyed[:, None], metres / world.unit_m, inf
    )
    opening = world.aps.reactivation_wh * ~world.aps.functional
    problem = SelectionProblem.from_costs(costs, world.devices.demand, world.aps.capacity, opening)
    return problem._replace(weight=world.devices.weight, p=world.ap_limit, already_open=world.aps.functional)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(6))
def test_the_flown_plan_matches_enumeration(model, seed):
    scenario = random_scenario(seed, aps=3, devices=5) | {
        "selection": {"model": model, "p": seed // 2 or None}
    }
    scenario["fleet"][0]["battery_wh"] = 5000
    scenario["fleet"], scenario["radio"]["roaming"] = scenario["fleet"][:1], False
    world, outcome = world_of(scenario), planned(scenario, ["paper", "paper-milp", "shortest"][seed % 3])
    assert check_plan(outcome.plan, world) == outcome.plan
    problem = as_problem(world)
    weight, objective = best(problem, model, partial=True)
    assert outcome.metrics.restored_share * world.devices.weight.sum() == pytest.approx(weight)
    parts = [
        (cost_table(problem)[world.devices.index[name], world.aps.index[host]] * share)
        for name, target in outcome.plan.assignment.items()
        for host, share in shares(target).items()
    ]
    visited = [world.aps.index[stop] for sortie in outcome.plan.sorties for stop in sortie.stops]
    measured = {
        "cflp": sum(parts) + problem.opening_cost[visited].sum(),
        "p-median": sum(parts),
        "p-center": max(parts, default=0),
    }
    assert measured.get(model, weight) == pytest.approx(objective, rel=1e-4)


def test_a_device_larger_than_any_ap_is_on_once_all_its_parts_are():
    scenario = two_aps(devices=[device("big", 300, 100, 1600)], radio={}, selection={"model": "cflp"})
    outcome = planned(scenario)
    assert outcome.plan.assignment == {"big": pytest.approx({"a": 0.625, "b": 0.375})}
    assert (outcome.metrics.restored_share, outcome.metrics.mean_offline_s) == (1, pytest.approx(470))
    assert planned(scenario | {"selection": {"model": "cflp", "p": 1}}).plan.assignment == {}


def test_a_clustered_instance_stays_as_it_was_first_drawn():
    assert generate(40, 9, 3, seed=7).reactivation[-1] == 21.795491224152567


@pytest.mark.parametrize(
    ("layout", "least", "most"), [("clustered", 1, 1), ("mixed", 0.5, 0.7), ("dispersed", 0, 0.3)]
)
def test_layouts(tmp_path, layout, least, most):
    clusters = [] if layout == "dispersed" else ["--clusters", "2"]
    flags = ["--devices", "400", "--aps", "20", "--layout", layout, *clusters, "--out", f"{tmp_path}/a.yaml"]
    assert generate_command.main(flags) == 0
    world = load_scenario(tmp_path / "a.yaml").world
    assert 0.45 <= world.devices.demand.sum() / world.aps.capacity.sum() <= 0.5
    beside_the_first_aps = (np.abs(world.devices.xy_m[:, None] - world.aps.xy_m[:2]).max(axis=2) <= 300).any(
        axis=1
    )
    assert least <= beside_the_first_aps.mean() <= most


def weights(priority, **keys):
    devices = [
        device("d1", 0, 0),
        device("d2", 50, 0, weight=2),
        device("d3", 300, 0),
        device("d4", 900, 0, weight=0),
    ]
    return world_of(two_aps(**{"devices": devices, "priority": priority} | keys)).devices.weight.tolist()


def test_weights_rise_with_the_distance_to_the_nearest_place():
    hospitals = [{"x": 0, "y": 0}, {"x": 400, "y": 0}]
    assert weights({"far_from": hospitals}) == [1, 4, 3, 0]
    assert weights({"far_from": hospitals}, area={"x": [0, 300]}) == [1, 4, 3]
    assert weights({"far_from": hospitals, "factor": 5, "full_at_m": 500}) == [1, 10, 5, 0]


def test_an_ap_lends_its_factor_to_the_devices_in_range_that_it_is_nearest_to(caplog):
    aps = [ap("a", 0, 0), ap("twin", 0, 0), ap("b", 60, 0), ap("gone", 50, 0, state="destroyed")]
    assert weights({"aps": {"twin": 4, "b": 2, "gone": 9}}, aps=aps) == [4, 4, 1, 0]
    assert "no effect on 'gone'" in caplog.text


@pytest.mark.parametrize("planner", ["paper", "shortest", "fastest"])
@pytest.mark.parametrize("p", [None, 1])
def test_planners_prefer_the_given_ap(planner, p):
    scenario = two_aps(selection={"p": p})
    assert planned(scenario, planner).plan.sorties[0].stops[0] == "b"
    assert planned(scenario | {"priority": {"aps": {"a": 10}}}, planner).plan.sorties[0].stops[0] == "a"


@pytest.mark.parametrize(
    ("priority", "message"),
    [
        ({"aps": {"aa": 2}}, "priority.aps.aa: unknown AP"),
        ({"aps": {"a": 0}}, "priority.aps.a: '0' is too small"),
        ({"factor": 2}, "priority.factor: means nothing without"),
        ({"far_from": [{"lat": 1, "lon": 2}]}, "priority.far_from: uses lat and lon"),
        ({"far_from": "absent.csv"}, "priority.far_from: .*absent.csv"),
    ],
)
def test_bad_priorities(priority, message):
    with pytest.raises(InputError, match=message):
        weights(priority)


def test_check_shows_weights_raised_by_a_file_of_hospitals(tmp_path, capsys):
    (tmp_path / "hospitals.csv").write_text("id,Latitude,Longitude\nMercy,40,-74\nMercy,10,20\n")
    (tmp_path / "town.yaml").write_text(
        "devices: [{lat: 40.01, lon: -74, demand: 1}, {lat: 40.02, lon: -74, demand: 1, weight: 2}]\n"
        "area: {lat: [40.005, 41]}\npriority: {far_from: hospitals.csv}\n"
    )
    assert check.main([str(tmp_path / "town.yaml"), "--json"]) == 0
    devices = json.loads(capsys.readouterr().out)["devices"]
    assert [(each["given_weight"], round(each["weight"], 4)) for each in devices] == [(1, 2), (2, 6)]
    assert check.main([str(tmp_path / "town.yaml")]) == 0
    assert "priority multiplies 2 of the weights by 2 to 3; as given they total 3" in capsys.readouterr().out
