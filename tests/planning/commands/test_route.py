import argparse
import json

import pytest

from planning.commands import route
from planning.support.command import run_command
from tests.planning.instances.test_cvrplib import TINY, saved


def run(*words):
    parser = argparse.ArgumentParser()
    route.add_arguments(parser)
    return run_command(lambda: route.run(parser.parse_args(map(str, words))))


@pytest.mark.parametrize(
    ("method", "status"),
    [("search", "feasible"), ("savings", "feasible"), ("vns", "feasible"), ("milp", "optimal")],
)
def test_json_and_solution_file(tmp_path, capsys, method, status):
    assert run(saved(tmp_path, TINY), "--method", method, "--json", "--out", tmp_path / "a.sol") == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["cost"], result["routes"], result["status"]) == (16, [[1], [2]], status)
    assert (tmp_path / "a.sol").read_text() == "Route #1: 1\nRoute #2: 2\nCost 16\n"


def test_text_claims_no_proof_for_a_heuristic(tmp_path, capsys):
    assert run(saved(tmp_path, TINY)) == 0
    assert "Cost 16\nStatus: feasible, not proved optimal" in capsys.readouterr().out


def test_no_solution_exits_with_1_and_writes_nothing(tmp_path, capsys):
    assert run(saved(tmp_path, TINY), "--vehicles", 1, "--json", "--out", tmp_path / "a.sol") == 1
    out, err = capsys.readouterr()
    assert json.loads(out)["status"] == "infeasible"
    assert "total demand of 13" in err
    assert not (tmp_path / "a.sol").exists()


def test_bad_input_exits_with_2(tmp_path):
    path = saved(tmp_path, TINY)
    assert run(tmp_path / "absent.vrp") == 2
    assert run(path, "--out", path) == 2
    assert path.read_text() == TINY


# From the depot, 1.5 to the first client and 2.5 to the second, on opposite sides.
TOUR = (
    "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1.5 0\n3 -2.5 0\nEOF\n"
)


@pytest.mark.parametrize(
    ("flags", "cost", "routes", "distances"),
    [
        ([], 1 + 5, [[1, 2]], "floored"),
        (["--distances", "exact"], 1.5 + 5.5, [[1, 2]], "exact"),
        (["--distances", "rounded"], 2 + 6, [[1, 2]], "rounded"),
        (["--vehicles", 5], 1 + 2, [[1], [2]], "floored"),
    ],
)
def test_least_latency_on_a_tour(tmp_path, capsys, flags, cost, routes, distances):
    (tmp_path / "line.tsp").write_text(TOUR)
    assert run(tmp_path / "line.tsp", "--objective", "latency", "--json", *flags) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["cost"], sorted(result["routes"]), result["distances"]) == (cost, routes, distances)


def test_least_distance_on_a_tour_is_one_closed_route(tmp_path, capsys):
    (tmp_path / "line.tsp").write_text(TOUR)
    assert run(tmp_path / "line.tsp", "--json") == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["cost"], len(result["routes"])) == (2 + 4 + 3, 1)


def three_clients(header, demands=(6, 6, 6)):
    """At 1, 2 and -3.5 on a line."""
    rows = "".join(f"{n} {demand}\n" for n, demand in enumerate((0, *demands), 1))
    return (
        f"{header}\nTYPE: CVRP\nDIMENSION: 4\nCAPACITY: 12\nEDGE_WEIGHT_TYPE: EUC_2D\n"
        f"NODE_COORD_SECTION\n1 0 0\n2 1 0\n3 2 0\n4 -3.5 0\nDEMAND_SECTION\n{rows}DEPOT_SECTION\n1\n-1\n"
    )


@pytest.mark.parametrize("header", ["VEHICLES: 2", "NAME: A-n4-k2"])
def test_least_latency_takes_the_vehicles_from_the_file(tmp_path, capsys, header):
    assert run(saved(tmp_path, three_clients(header)), "--objective", "latency") == 0
    assert "Cost 6.5\nStatus: feasible, not proved optimal; the cost is the sum" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("header", "demands", "flags", "status", "message"),
    [
        ("NAME: x", (6, 6, 6), [], 2, "Give --vehicles K"),
        ("VEHICLES: 2", (6, 6, 6), ["--method", "vns"], 2, "Leave it out"),
        ("VEHICLES: 1", (6, 6, 6), [], 1, "infeasible. The demands add up to 18"),
        ("VEHICLES: 3", (6, 13, 6), [], 1, "infeasible. Client 2 asks for 13"),
        ("VEHICLES: 2", (7, 7, 7), [], 1, "unknown. Only 2 of the 3 clients"),
    ],
)
def test_least_latency_says_what_is_wrong(tmp_path, capsys, header, demands, flags, status, message):
    assert run(saved(tmp_path, three_clients(header, demands)), "--objective", "latency", *flags) == status
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("name", "best_known"), [("CMT1.vrp", 2230.35), ("st70.tsp", 19215)])
def test_least_latency_reaches_published_values(data, capsys, name, best_known):
    assert run(data / "latency" / name, "--objective", "latency", "--iterations", 100_000, "--json") == 0
    assert best_known - 0.01 < json.loads(capsys.readouterr().out)["cost"] < 1.003 * best_known
