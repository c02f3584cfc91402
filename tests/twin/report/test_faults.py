"""Runs and incidents, as the terminal and the pictures show them."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from tests.conftest import ROOT
from tests.twin.report.test_pictures import frames_of, legend_of
from tests.twin.study.test_statistics import NEVER, runs_of, studied
from tests.twin.worlds import plan, two_aps, world_of
from twin.inputs import load_scenario
from twin.model.log import Event, Kind
from twin.model.timeline import Timeline
from twin.planners.interface import SearchBudget
from twin.report.plots import style
from twin.report.plots.animation import write_animation
from twin.report.plots.curves import plot_restoration
from twin.report.plots.maps import plot_map
from twin.report.replay import replay_of
from twin.report.text.summary import incident_lines, verdict
from twin.report.text.terminal import print_comparison
from twin.sim.mission import simulate
from twin.study.compare import compare
from twin.study.outcome import Outcome

CALM = world_of(two_aps())
FAULTS = [
    {"at_s": 0, "ap_dead": "a"},
    {"at_s": 310, "uav_lost": "uav-1"},
    {"at_s": 400, "wind": {"speed_m_s": 8, "from_deg": 290}},
]


def flown(world):
    return Outcome(plan("ab"), simulate(world, plan("ab")))


def with_runs(name, **columns):
    return Outcome(replace(plan("ab"), name=name), flown(CALM).events, runs=runs_of(**columns))


def test_incidents_are_told_only_where_there_are_any():
    assert incident_lines(flown(CALM).timeline) == []
    assert incident_lines(flown(world_of(two_aps(events=FAULTS))).timeline) == [
        "uav-1 is lost at 5 min 10 s.",
        "1 AP found dead: a at 3 min 30 s.",
        "The wind turns to 8 m/s from 290 degrees at 6 min 40 s.",
    ]


def test_waits_add_up_by_what_is_waited_for():
    events = [
        Event(10, Kind.WAIT, uav="u", charge=1, detail="battery"),
        Event(20, Kind.WAIT, uav="v", charge=1, detail="pad"),
        Event(25, Kind.REPLAN),
        Event(40, Kind.WAIT, uav="u", charge=1, detail="pad"),
        Event(45, Kind.SWAP_START, uav="v", charge=1),
        Event(60, Kind.SWAP_START, uav="u", charge=1),
    ]
    assert incident_lines(Timeline(events)) == [
        "1 replan, at 25 s.",
        "In all, UAVs wait 30 s for a battery and 45 s for a pad.",
    ]


@pytest.mark.parametrize(
    ("shares", "times_s", "start"),
    [
        (
            [1] * 3,
            [290, 300, 310],
            "q wins: it is 1 min 40 s sooner than p (95% interval 1 min 15 s to 2 min 05 s)",
        ),
        ([1] * 3, [100, 300, 500], "The runs cannot tell q apart from p. Over 3 runs, q restores 100%"),
        ([1], [100], "The runs cannot tell q apart from p. Over 1 run,"),
        (
            [0.5] * 3,
            [100] * 3,
            "p wins: it restores 50 percentage points more than q (95% interval 50 to 50), but is 5 min",
        ),
        (
            [],
            [],
            "Over 3 runs, p restores 100% on average, with a mean time offline of 6 min 40 s. No run of q",
        ),
    ],
)
def test_the_verdict_needs_an_interval_that_excludes_zero(shares, times_s, start):
    p = with_runs("p", restored_share=[1] * 3, mean_offline_s=[400] * 3)
    assert verdict([p, with_runs("q", restored_share=shares, mean_offline_s=times_s)]).startswith(start)


def test_the_table_of_runs(capsys):
    times_s = [600] * 187 + [NEVER] * 13
    figures = {"t100_s": times_s, "reachable_t100_s": times_s, "reachable_share": [1] * 200}
    print_comparison(CALM, [with_runs("p", energy_wh=np.linspace(1e4, 1e5, 200), **figures)], details=True)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    text = " ".join(" ".join(lines).split())
    assert "All back (min) 10.0 10.0 to 10.0 10.0 10.0 to never" in text
    assert "All back: reached in 187 of 200 runs" in text
    assert "Chance that everyone is back: 93.5% (95% interval 89.1% to 96.5%)." in text
    assert text.index("As forecast") < text.index("6 min 45 s") < text.index("p, over 200 runs")
    assert "UAVs lost" not in text


def test_the_band_spans_the_runs():
    # Each AP is dead in 15% of the runs, and both in 2%: the median run is whole, and a bad one has only a.
    world = world_of(two_aps(uncertainty={"dead_ap_chance": 0.15}))
    ax = Figure().add_subplot()
    plot_restoration([studied(world, plan("ab"), 300)], ax)
    (median,) = (line for line in ax.lines if line.get_label() == "Median")
    assert median.get_xydata()[:3] == pytest.approx(np.array([[0, 0], [3.5, 25], [470 / 60, 100]]))
    (band,) = ax.collections[-1].get_paths()
    inside = [band.contains_point(point) for point in [(3, 10), (5, 10), (5, 30), (8, 20), (8, 30), (8, 99)]]
    assert inside == [False, True, False, False, True, True]
    assert "Median of 300 runs" in legend_of(ax)


def test_the_map_marks_losses_and_dead_aps():
    world = world_of(two_aps(events=FAULTS))
    ax = Figure().add_subplot()
    plot_map(world, flown(world), ax)
    drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert drawn["UAV lost"] == [[3000, 2000]]
    assert drawn["AP found dead"] == [[3000, 0]]
    assert drawn["AP left off"] == [[3000, 4000]]


@pytest.mark.slow
def test_the_animation_shows_faults_once_they_are_seen(tmp_path):
    world = world_of(two_aps(events=FAULTS))
    replay = replay_of(world, flown(world).timeline)
    assert [replay.wind_at(time_s).speed_m_s for time_s in (399, 400)] == [0, 8]
    write_animation(world, flown(world), tmp_path / "x.gif")
    frames = frames_of(tmp_path / "x.gif")
    red = [(frames[i] == tuple(bytes.fromhex(style.ALERT[1:]))).all(axis=2).sum() for i in (0, 30, 50, -1)]
    assert red[0] == red[1] < red[2] < red[3]


def test_the_storm_shows_every_kind_of_incident():
    world = load_scenario(ROOT / "scenarios/storm.yaml").world
    (outcome,) = compare(world, ["shortest"], SearchBudget())  # `fastest` keeps out of the queue
    assert all(outcome.incidents._replace(conflicts=1))  # its UAVs are kept apart
    assert Kind.WIND in {event.kind for event in outcome.events}
