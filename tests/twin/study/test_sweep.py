"""Sweeps and targets, on cases that can be worked by hand."""

import csv
import json
import signal
from fractions import Fraction

import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure

from planning.support.errors import InputError
from tests.twin.worlds import two_aps
from twin import run, sweep
from twin.report.plots.sweep import plot_sweep
from twin.study import sweep as sweeping
from twin.study.grid import combinations
from twin.study.target import Target

# Flown as a, b: a (weight 1) is on at 3000 / speed + service, and b (weight 3) at 7000 / speed + 2 services.
PLAN = {"version": 1, "name": "=mine", "sorties": [{"uav": "uav-1", "stops": ["a", "b"]}]}
SPEEDS = "fleet.0.speed_m_s=40,10,20"


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.json").write_text(json.dumps(PLAN))
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(two_aps(replan=False)))

    def command(*flags, main=sweep.main, output=("--json", "--no-plots")):
        status = main(["case.yaml", "--plan", "plan.json", *output, *flags])
        command.out, command.err = capsys.readouterr()
        return json.loads(command.out) if status == 0 and "--json" in output else status

    return command


@pytest.mark.parametrize(
    ("flag", "values"),
    [
        ("k=1..3,8, 2", [1, 2, 3, 8]),
        ("k=0..0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("k=100..250:100,1e2", [100, 200]),
        ("k={a: 1, b: [2, x]},null,true", [{"a": 1, "b": [2, "x"]}, None, True]),
        ("k='a,b',it's,007,../x.csv", ["a,b", "it's", "007", "../x.csv"]),
    ],
)
def test_values_are_read_as_written(flag, values):
    assert [choice.value for (choice,) in combinations([flag])] == values


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--vary", "fleet.0.count"], "write KEY=V1,V2"),
        (["--vary", "fleet.0.count=1,,2"], "no blank value"),
        (["--vary", "fleet.0.count=6..1"], "goes upwards"),
        (["--vary", "seed=1..999999999999"], "the limit is 500"),
        (["--vary", "seed=1..30", "--vary", "unit_m=1..30"], "900 combinations"),
        (["--vary", "seed=1,2", "--vary", "seed=3"], "each key once"),
        (["--vary", "seed=1,2", "--seed", "3"], "overrule"),
        (["--vary", "wind={speed_m_s: 1"], "--vary wind="),
        (["--vary", "fleet.0.cont=1"], "Did you mean 'count'"),
        (["--vary", "fleet.0.count=1,many"], "--vary fleet.0.count=many"),
        (["--vary", "aps.0.id=a,c"], "In the row with aps.0.id=c"),
        (["--vary", SPEEDS, "--metric", "t90"], "Did you mean 't90_s'"),
        (["--vary", SPEEDS, "--target", "soon"], "Write it like"),
        (["--vary", SPEEDS, "--target", "90% within 9 s in 95% of runs"], "Add --runs"),
    ],
)
def test_bad_input_is_refused_before_any_planning(command, flags, words):
    assert command(*flags) == 2
    assert words in command.err
    assert "Rows to plan" not in command.err


@pytest.mark.parametrize(
    ("words", "share", "within_s", "chance"),
    [
        ("90% online within 15 minutes in 95% of runs", 0.9, 900, "0.95"),
        ("90% within 900 s", 0.9, 900, "0.95"),
        ("Everyone back online in 1 h 30 min, in all runs.", 1, 5400, "1"),
        ("at least 99.5 % of devices restored by 0.5h in 80 percent of the runs", 0.995, 1800, "0.8"),
    ],
)
def test_targets_are_read_from_plain_words(words, share, within_s, chance):
    assert Target.parse(words, with_runs=True) == (share, within_s, Fraction(chance))


@pytest.mark.parametrize("words", ["101% within 5 s", "0% within 5 s", "90% within 15", "90% within -5 s"])
def test_impossible_targets_are_refused(words):
    with pytest.raises(InputError):
        Target.parse(words, with_runs=True)


def test_a_target_is_sure_only_after_enough_runs():
    target = Target.parse("90% within 470.1 s in 95% of runs", with_runs=True)
    # With no miss in n runs the interval starts at 0.025 ** (1 / n), which passes 0.95 at n = 72.
    assert [target.judge(np.full(n, 470.1, np.float32), True)["sure"] for n in (71, 72)] == [False, True]
    assert target.judge(np.array([1.0] * 19 + [np.inf]), True)["met"]
    assert not target.judge(np.array([1.0] * 18 + [np.inf]), True)["met"]


def test_rows_and_files_hold_the_times_worked_by_hand(command, tmp_path):
    result = command("--vary", SPEEDS)
    times = [(row["set"]["fleet.0.speed_m_s"], row["plans"][0]["metrics"]["t90_s"]) for row in result["rows"]]
    assert times == [(40, 295), (10, 820), (20, 470)]
    folder = tmp_path / "outputs/case/sweep"
    assert json.loads((folder / "result.json").read_text()) == result
    lines = csv.DictReader((folder / "sweep.csv").read_text().splitlines())
    assert [(line["plan"], float(line["t90_s"])) for line in lines] == [("'=mine", t) for _, t in times]


@pytest.mark.parametrize(
    ("words", "speed"), [("25% in 210 s", 20), ("25.1% in 6 min", 40), ("all in 1 h", 10)]
)
def test_the_smallest_setting_is_the_least_number(command, words, speed):
    (answer,) = command("--vary", SPEEDS, "--target", words)["target"]["plans"]
    assert [one["set"] for one in answer["smallest"]] == [{"fleet.0.speed_m_s": speed}]


def test_several_keys_give_every_minimal_setting(command):
    # At 600 W the battery must hold 154 Wh at 20 m/s and 104 Wh at 40 m/s, besides its reserve of a fifth.
    result = command("--vary", SPEEDS, "--vary", "fleet.0.battery_wh=140,200,220", "--target", "all in 470 s")
    smallest = result["target"]["plans"][0]["smallest"]
    assert {tuple(one["set"].values()) for one in smallest} == {(40, 140), (20, 200)}


def test_a_missed_target_names_the_closest(command, tmp_path):
    assert command("--vary", SPEEDS, "--target", "all within 1 min", output=()) == 0
    assert "no setting meets it. The closest is fleet.0.speed_m_s=40 (reached at 4 min 55 s)" in command.out
    assert (tmp_path / "outputs/case/sweep/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_row_is_the_plain_run_with_that_setting(command):
    flags = ["--runs", "30", "--set", "uncertainty.dead_ap_chance=0.3"]
    rows = command("--vary", SPEEDS, *flags, "--target", "all within 1 h in 50% of runs")["rows"]
    judged = [row["plans"][0].pop("target") for row in rows]
    assert rows[1]["plans"] == command("--set", "fleet.0.speed_m_s=10", *flags, main=run.main)["plans"]
    reached = rows[0]["plans"][0]["runs"]["t100_s"]["reached"]
    assert 0 < reached < 30
    assert [one["runs_met"] for one in judged] == [reached] * 3  # the same APs are dead in every row


def test_few_runs_get_a_caution(command):
    flags = ["--runs", "10", "--set", "uncertainty.service_cv=0.01", "--target", "all within 500 s"]
    command("--vary", SPEEDS, *flags, output=["--no-plots"])
    said = " ".join(command.out.split())
    assert "is fleet.0.speed_m_s=20 (met in 10 of 10 runs: 100%, 95% interval 69.2% to 100%)" in said
    assert "10 runs are too few to settle (fleet.0.speed_m_s=20)." in said


def test_never_is_drawn_off_the_scale_with_no_line_to_it(command):
    ax = Figure().add_subplot()
    plot_sweep(command("--vary", "fleet.0.battery_wh=500,20"), "t90_s", ax)
    line, _, never = ax.lines
    np.testing.assert_allclose(line.get_xydata(), [[20, np.nan], [500, 470 / 60]])
    assert ax.get_yticklabels()[-1].get_text() == "never"
    np.testing.assert_allclose(never.get_xydata(), [[20, ax.get_yticks()[-1]]])


def test_ctrl_c_keeps_the_finished_rows(command, monkeypatch):
    whole, compare = command("--vary", SPEEDS), sweeping.compare

    def stopped_at_the_third(world, *rest):
        if world.uavs[0].aircraft.speed_m_s == 20:
            signal.raise_signal(signal.SIGINT)
        return compare(world, *rest)

    monkeypatch.setattr(sweeping, "compare", stopped_at_the_third)
    assert command("--vary", SPEEDS)["rows"] == whole["rows"][:2]
    assert "Stopped after 2 of 3 rows" in command.err
