import csv

import numpy as np
import pytest
import vrplib

from benchmarks.checking import WrongSolution, check_routes
from planning.instances.cvrplib import read_instance, solution_text
from planning.routing import route
from planning.support.errors import InputError

TINY = """NAME : tiny
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 3 4
2 0 0
3 2.5 0
DEMAND_SECTION
1 7
2 0
3 6
DEPOT_SECTION
2
-1
EOF
"""


def saved(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "tiny.vrp"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TINY, "utf-8"),
        (TINY.replace("\n", "\t\r\n\r\n"), "utf-16"),
        (TINY.lower().replace(" : ", ":").replace("eof\n", ""), "utf-8-sig"),
        (TINY.replace("1 3 4\n2 0 0", "2 0 0\n1 3 4"), "utf-8"),
    ],
)
def test_depot_comes_first_and_halves_round_up(tmp_path, text, encoding):
    distance, demand, capacity, *_ = read_instance(saved(tmp_path, text, encoding))
    assert distance.tolist() == [[0, 5, 3], [5, 0, 4], [3, 4, 0]]
    assert (demand.tolist(), capacity) == ([0, 7, 6], 10)


@pytest.mark.parametrize(
    ("form", "numbers"),
    [
        ("LOWER_ROW", "1 2 4\n3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("FULL_MATRIX", "99 1 2 3 1 99 4 5 2 4 99 6 3 5 6 99"),
    ],
)
def test_explicit_matrices(tmp_path, form, numbers):
    text = (
        f"DIMENSION: 4\nCAPACITY: 1\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\nDEPOT_SECTION\n1\n-1"
    )
    distance = read_instance(saved(tmp_path, text)).distance
    assert distance.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (TINY, "", "empty"),
        ("EUC_2D", "GEO", "'GEO' is not supported"),
        ("CVRP", "HCP", "'HCP' is not supported"),
        ("CAPACITY", "DISTANCE : 5\nCAPACITY", "line 5, DISTANCE: not supported"),
        ("CAPACITY", "CAPACITY : 5\nCAPACITY", "already given on line 5"),
        (": 3", ": 99999999", "from 1 to 12,000"),
        ("2.5", "nan", "line 9, NODE_COORD_SECTION: 'nan'"),
        ("3 6", "1 6", "node 3 is missing"),
        ("3 6", "3 -6", "node 3 is negative"),
        ("2\n-1", "1\n-1", "node 1 is the depot"),
        ("2\n-1", "2\n3\n-1", "2 depots"),
        ("2\n-1", "4\n-1", "no node 4"),
        ("3 6\n", "", "truncated"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=rf"tiny\.vrp.*{cause}"):
        read_instance(saved(tmp_path, TINY.replace(old, new)))


def test_a_file_cut_anywhere_before_its_depot_is_refused(tmp_path):
    for cut in range(TINY.index("2\n-1") + 1):
        with pytest.raises(InputError):
            read_instance(saved(tmp_path, TINY[:cut]))


def test_solutions_load_in_vrplib(tmp_path):
    (tmp_path / "a.sol").write_text(solution_text([[2, 1], [3]], 12345678.0))
    assert vrplib.read_solution(tmp_path / "a.sol") == {"routes": [[2, 1], [3]], "cost": 12345678}


@pytest.mark.parametrize(
    ("routes", "cost", "vehicles"),
    [([[1]], 10, None), ([[1, 2]], 12, None), ([[1], [2]], 15, None), ([[1], [2]], 16, 3)],
)
def test_the_checker_finds_faults(tmp_path, routes, cost, vehicles):
    check_routes(saved(tmp_path, TINY), [[1], [2]], 16, 2)
    with pytest.raises(WrongSolution):
        check_routes(saved(tmp_path, TINY), routes, cost, vehicles)


def test_public_sets_are_feasible_with_their_vehicles(data):
    with (data / "cvrplib/best_known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["vehicles"]]
    assert rows
    for row in rows:
        path, vehicles = data / "cvrplib" / row["file"], int(row["vehicles"])
        instance = read_instance(path)
        assert np.abs(instance.distance - vrplib.read_instance(path)["edge_weight"]).max() < 0.5 + 1e-9
        result = route(*instance[:3], vehicles=vehicles, method="savings")
        check_routes(path, result.routes, result.cost, vehicles)


@pytest.mark.parametrize(("name", "vehicles", "optimum"), [("E/E-n13-k4", 4, 247), ("P/P-n22-k2", 2, 216)])
def test_published_optima(data, name, vehicles, optimum):
    assert route(*read_instance(data / f"cvrplib/{name}.vrp")[:3], vehicles=vehicles).cost == optimum
