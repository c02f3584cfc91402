import csv
import json
import subprocess
import sys

import pytest

from planning.__main__ import main
from planning.instances.facilities import read_facilities
from tests.conftest import ROOT

# Neither facility holds all three. Best: both open (5 + 7), with links of 1, 2 and 3.
TINY = "2 3\n10 5.\n10 7.\n4 4 4\n1 2 9\n8 8 3\n"


def run(tmp_path, capsys, content, *flags):
    path = tmp_path / "sites.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return main(["select", str(path), *flags]), *capsys.readouterr()


@pytest.mark.parametrize(
    "content",
    [
        TINY,
        TINY + "\0\0\n\0",
        TINY + "end",
        TINY.replace("\n", "\t"),
        TINY.replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_hand_worked_file(tmp_path, capsys, content):
    code, out, _ = run(tmp_path, capsys, content, "--json")
    result = json.loads(out)
    assert (code, result["status"], result["objective"], result["bound"]) == (0, "optimal", 18, 18)
    assert (result["open"], result["assignment"]) == ([0, 1], [0, 0, 1])


def test_the_gap_stands_beside_the_status(tmp_path, capsys):
    assert "optimal (gap 0.0000%, asked for 0.0100%)" in run(tmp_path, capsys, TINY)[1]


def test_p_caps_the_open_facilities(tmp_path, capsys):
    roomy = TINY.replace("10 ", "12 ").replace("1 2 9", "1 2 19")
    results = [json.loads(run(tmp_path, capsys, roomy, "--json", "--p", p)[1]) for p in "210"]
    assert [(each["objective"], each["open"]) for each in results] == [(18, [0, 1]), (26, [1]), (None, [])]


def test_infeasible_exits_with_1(tmp_path, capsys):
    code, out, err = run(tmp_path, capsys, TINY.replace("4 4 4", "4 40 4"), "--json")
    assert (code, json.loads(out)["status"], json.loads(out)["objective"]) == (1, "infeasible", None)
    assert "customer 1 has a demand of 40" in err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("2.5 3", "two whole numbers"),
        (TINY[:9], "truncated in the capacities"),
        (TINY[:16], "truncated in the demands"),
        (TINY[:-3], "truncated in the assignment costs"),
        (TINY.replace("9", "nan"), "line 5: 'nan'"),
        (TINY.replace("9", "1e999"), "line 5: '1e999'"),
        (TINY.replace("4 4 4", "4 -4 4"), "line 4: '-4'"),
        (TINY.replace("2 3", "2 2"), "3 more numbers"),
        ("100000 100000 1", "past the limit"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, capsys, content, cause):
    code, out, err = run(tmp_path, capsys, content)
    assert (code, out) == (2, "")
    assert "sites.txt" in err
    assert cause in err


@pytest.mark.parametrize(("solver", "code", "text"), [("auto", 0, "highs"), ("cplex", 2, "--solver highs")])
@pytest.mark.slow
def test_without_cplex(tmp_path, solver, code, text):
    (tmp_path / "sites.txt").write_text(TINY)
    script = "import sys; sys.modules['cplex'] = None; from planning.__main__ import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "select", tmp_path / "sites.txt", "--solver", solver]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == code
    assert text in done.stdout + done.stderr


def published(data):
    with (data / "sscflp" / "optima.csv").open() as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def test_reads_every_published_file(data):
    rows = published(data)
    assert rows
    for name, row in rows.items():
        problem = read_facilities(data / "sscflp" / name)
        assert (len(problem.capacity), len(problem.demand)) == (int(row["facilities"]), int(row["customers"]))


@pytest.mark.parametrize("number", [*range(1, 16), 17, 18, 21, 22])  # the quicker ones of p1 to p24
def test_holmberg_optima(data, capsys, number):
    name = f"holmberg/p{number}.txt"
    assert main(["select", str(data / "sscflp" / name), "--gap", "0", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["status"], result["objective"]) == ("optimal", int(published(data)[name]["optimum"]))
