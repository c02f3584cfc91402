"""A plan that leaves out somebody who can be reached never has them all back, in any report.

The AP is on after 900 m at 15 m/s and 60 s of service, at 2 min. It has room for 600 of the 900 in its range.
"""

import csv

import pytest

import twin
from tests.twin.report.test_page import words_of
from twin import run, sweep
from twin.inputs import load_scenario
from twin.report.page.document import page_text
from twin.report.plots import style
from twin.study.runs import FIGURES

SCENARIO = """
weights_are_people: true
aps: [{id: ap, x: 900, y: 0, capacity: 1, reactivation_wh: 0, service_s: 60}]
devices:
  - {id: served, x: 900, y: 0, demand: 1, weight: 600}
  - {id: no-room, x: 900, y: 10, demand: 1, weight: 300}
  - {id: far, x: 5000, y: 0, demand: 1, weight: 100}
radio: {range_m: 100}
depots: [{id: base, x: 0, y: 0}]
fleet: [{id: uav, speed_m_s: 15, battery_wh: 500, cruise_power_w: 600, hover_power_w: 600, altitude_m: 0}]
planners: [paper]
"""
WITH_RUNS = pytest.mark.parametrize("runs", [(), ("--runs", "2")], ids=["forecast", "runs"])
# What a sweep's table shows of each. The flight of 1,800 m and the service take 180 s at 600 W.
CELLS = dict.fromkeys(FIGURES, "0") | {
    **dict.fromkeys(("mean_offline_s", "t50_s", "last_s", "reachable_t50_s"), "2 min 00 s"),
    **dict.fromkeys(("t90_s", "t100_s", "reachable_t90_s", "reachable_t100_s"), "never"),
    **{"restored_share": "60%", "reachable_share": "90%", "distance_m": "1.80 km"},
    **{"energy_wh": "30.0 Wh", "min_charge": "94%", "aps_reactivated": "1"},
    **{"mean_link_m": "0 m", "wait_s": "0 s"},
}


@pytest.fixture
def command(tmp_path, capsys):
    (tmp_path / "case.yaml").write_text(SCENARIO)

    def command(main, *flags):
        assert main([str(tmp_path / "case.yaml"), "--workers", "1", "--out", str(tmp_path), *flags]) == 0
        return " ".join(capsys.readouterr().out.split())

    return command


@WITH_RUNS
def test_the_terminal_says_never(command, runs):
    text = command(run.main, "--no-plots", *runs)
    assert "half of them back 2 min 00 s 90% of them back never all of them back never" in text
    assert "last" not in text.lower()


def test_runs_with_all_who_can_be_reached_are_not_called_runs_with_all_back(command):
    text = command(run.main, "--no-plots", "--runs", "2", "--set", "aps.0.capacity=2")
    assert "all of them back 2 min 00 s runs with all of them 100%" in text
    assert "all back" not in text.lower()


def test_a_run_that_was_stopped_does_not_say_never(command):
    text = command(run.main, "--no-plots", "--until", "60", "--set", "aps.0.capacity=2")
    assert "all of them back not yet" in text
    assert "never" not in text


@pytest.mark.parametrize("runs", [0, 2])
def test_the_page_says_never(tmp_path, runs):
    (tmp_path / "case.yaml").write_text(SCENARIO)
    world = load_scenario(tmp_path / "case.yaml").world
    words = words_of(page_text(world, twin.compare(world, ["paper"], runs=runs)))
    assert "All back never" in words
    assert ("All back never bad luck: never" in words) == bool(runs)
    assert "all of them back never" in words


@pytest.mark.slow
@WITH_RUNS
@pytest.mark.parametrize("metric", FIGURES)
def test_a_sweep_shows_and_draws_every_metric(command, tmp_path, monkeypatch, metric, runs):
    figures, save = [], style.save
    monkeypatch.setattr(style, "save", lambda figure, *rest: (figures.append(figure), save(figure, *rest)))
    text = command(sweep.main, "--vary", "fleet.0.count=1,2", "--metric", metric, *runs)
    cells = ["60% 2 min 00 s"]
    if runs:
        cells += [CELLS[metric], CELLS[metric]]
    elif metric not in ("restored_share", "mean_offline_s"):
        cells.append(CELLS[metric])
    assert f" 1 paper {' '.join(cells)} 2 paper " in text
    assert (tmp_path / "sweep.png").stat().st_size
    ((ax,),) = (figure.axes for figure in figures)
    assert (ax.get_yticklabels()[-1].get_text() == "never") == (CELLS[metric] == "never")
    assert metric in next(csv.reader((tmp_path / "sweep.csv").read_text("utf-8-sig").splitlines()))
