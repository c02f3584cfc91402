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
