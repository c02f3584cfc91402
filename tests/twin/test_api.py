"""The Python interface, planners of a user's own, and what every command has in common."""

import json
import shutil
import subprocess
import sys

import pytest
import yaml

import twin
from tests.conftest import ROOT
from tests.twin.worlds import two_aps
from twin.run import main

MINE = """
import twin
def backwards(world):
    return twin.Plan("backwards", (twin.Sortie("uav-1", world.aps.ids[::-1]),))
def broken(world):
    return world.ap
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(two_aps()))
    (tmp_path / "mine.py").write_text(MINE)
    return lambda *flags: (main(["case.yaml", "--out", "out", "--json", *flags]), capsys.readouterr())


def test_load_plan_simulate_and_save(tmp_path):
    world = twin.load(two_aps(), {"devices.1.weight": 1})
    outcome = twin.simulate(world, twin.make_plan(world))
    assert outcome.metrics.mean_offline_s == pytest.approx((210 + 470) / 2)
    assert twin.summary([outcome]).startswith("fastest restores 100%")
    twin.save(world, [outcome], tmp_path, plots=False)
    assert twin.load_plan(tmp_path / "fastest/plan.json", world) == outcome.plan


def test_candidates_keep_their_order_and_get_their_runs():
    world = twin.load(two_aps(uncertainty={"service_cv": 0.2}))
    mine = twin.Plan("mine", (twin.Sortie("uav-1", ("a", "b")),))
    outcomes = twin.compare(world, [mine, "paper", lambda _: mine], runs=3)
    assert [(each.name, each.to_json()["runs"]["n"]) for each in outcomes] == [
        ("mine", 3),
        ("paper", 3),
        ("mine (2)", 3),
    ]


def test_bad_input_raises_with_its_place():
    with pytest.raises(twin.InputError, match=r"changes\['fleet.0.cont'\].*'count'"):
        twin.load(two_aps(), {"fleet.0.cont": 2})
    with pytest.raises(twin.InputError, match="unknown AP 'z'"):
        twin.simulate(twin.load(two_aps()), twin.Plan("mine", (twin.Sortie("uav-1", ("z",)),)))


def test_a_planner_from_a_file(run):
    _, printed = run("--planner", "mine.py:backwards", "--no-plots")
    assert json.loads(printed.out)["plans"][0]["metrics"]["mean_offline_s"] == 375


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--planner", "mine.py:broken"], "failed at mine.py, line 6: AttributeError"),
        (["--planner", "mine.py:backward"], "Did you mean 'backwards'?"),
        (["--planner", "absent.py:plan"], "FileNotFoundError"),
        (["--set", "planners=['mine.py:backwards']"], "would run code"),
    ],
)
def test_a_planner_that_cannot_run_says_why(run, flags, words):
    status, printed = run(*flags)
    assert (status, words in printed.err) == (2, True)


@pytest.mark.slow
def test_pictures_in_other_formats(run, tmp_path):
    movie = ["--format", "mp4"] if shutil.which("ffmpeg") else []
    run("--planner", "mine.py:backwards", "--format", "svg", "--format", "pdf", *movie)
    for stem in ("restoration", "backwards/map"):
        assert (tmp_path / f"out/{stem}.pdf").read_bytes().startswith(b"%PDF")
        assert b"<svg" in (tmp_path / f"out/{stem}.svg").read_bytes()
    assert not movie or (tmp_path / "out/backwards/mission.mp4").read_bytes()[4:8] == b"ftyp"


def test_mp4_without_ffmpeg_is_refused_before_any_planning(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    status, printed = run("--format", "mp4")
    assert (status, "needs ffmpeg" in printed.err, "Planning" in printed.err) == (2, True, False)


@pytest.mark.parametrize(
    "command",
    [
        *(f"twin.{name}" for name in ("run", "generate", "check", "sweep", "calibrate", "schema")),
        "planning route",
        "planning select",
    ],
)
@pytest.mark.parametrize(("flag", "words"), [("--help", "example:"), ("--version", "recovery-twin 0.")])
def test_help_and_version_load_nothing_heavy(command, flag, words):
    line = [sys.executable, "-X", "importtime", "-m", *command.split(), flag]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=True)
    assert words in done.stdout
    assert "numpy" not in done.stderr


def test_a_planner_may_make_runs_of_its_own_inside_a_run():
    def careful(world, state):
        mine = twin.make_plan(world, "shortest", state=state)
        return twin.simulate(world, mine, state=state, runs=2).plan

    changes = {"events": [{"at_s": 10, "wind": {"speed_m_s": 5}}], "uncertainty.service_cv": 0.1}
    (outcome,) = twin.compare(twin.load(two_aps(), changes), [careful], runs=2)
    assert outcome.to_json()["runs"]["replans"]["mean"] == 1
