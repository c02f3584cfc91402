"""What the reader sees first: who can be reached, who stays offline, the margin, and a study on one screen.

In `two_aps`, a is on at 210 s and b at 470 s, and the flight takes 154 Wh.
"""

import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import twin
from tests.twin.report.test_page import words_of
from tests.twin.worlds import TWO_APS, device, in_metres, plan, two_aps, world_of
from twin.report.page.document import page_text
from twin.report.plots.maps import plot_map
from twin.report.plots.stops import stops_of_run
from twin.report.text.offline import group_line, offline_groups, place_lines
from twin.report.text.summary import margin_line
from twin.report.text.terminal import print_comparison


def with_a_far_hamlet(**keys):
    """Weights of 1 and 3 in range, and of 6 out of it."""
    hamlet = [device(f"far{n}", 0, 900 + 2 * n, weight=2) for n in range(3)]
    return world_of(two_aps(devices=[*TWO_APS["devices"], *hamlet], **keys))


def test_times_are_given_for_those_who_can_be_reached():
    both, one = outcomes = twin.compare(world := with_a_far_hamlet(), [plan("ab"), plan("a")])
    assert (both.metrics.t50_s, both.metrics.t90_s, both.metrics.t100_s) == (None, None, None)
    assert list(both.to_json()["reachable"].values()) == pytest.approx([0.4, 470, 470, 470])
    assert list(one.to_json()["reachable"].values()) == [pytest.approx(0.4), None, None, None]
    words = words_of(page_text(world, outcomes))
    assert "No plan can reach 60% of the device weight. These times are for the other 40%." in words
    assert "Half back 7 min 50 s 90% back 7 min 50 s All back 7 min 50 s" in words


def test_who_stays_offline_is_said_once_with_the_place():
    outcomes = twin.compare(world := with_a_far_hamlet(), [plan("ab"), plan("a")])
    groups = offline_groups(world, outcomes)
    assert [(group_line(world, group, 2), *place_lines(world, group)) for group in groups] == [
        (
            "3 devices stay offline in every plan, out of range of every usable AP",
            "far0, far1 and far2 within 20 m of x 0, y 9020 (9.0 km north of the depot)",
        ),
        (
            "1 device stays offline in mine (2), in need of an AP that was not visited",
            "d2 at x 3000, y 3900 (4.9 km north-east of the depot)",
        ),
    ]


@pytest.mark.parametrize(("battery_wh", "spare_wh", "is_thin"), [(200, 6, True), (205, 10, False)])
def test_a_thin_margin_is_told_and_is_true(battery_wh, spare_wh, is_thin):
    outcome = twin.simulate(world := world_of(two_aps({"battery_wh": battery_wh})), plan("ab"))
    assert outcome.margin == ("uav-1", 1, pytest.approx(spare_wh), pytest.approx(spare_wh / 154))
    assert ("If it draws 4% more" in margin_line(outcome, world)) == is_thin
    assert twin.simulate(world_of(two_aps({"battery_wh": battery_wh / 1.04})), plan("ab")).flyable != is_thin


def test_a_study_fits_one_screen_and_ends_with_the_verdict(capsys):
    world = with_a_far_hamlet(seed=7, uncertainty={"service_cv": 0.2})
    outcomes = twin.compare(world, [plan("ab"), plan("ba"), plan("a", "b")], runs=20)
    print_comparison(world, outcomes)
    text = capsys.readouterr().out.strip()
    assert len(text.splitlines()) <= 30
    assert text.splitlines()[0].endswith("seed 7")
    assert text.rpartition("\n\n")[2].startswith("mine (2) wins")
    print_comparison(world, outcomes, details=True)
    assert capsys.readouterr().out.count(", over 20 runs") == 3


def test_each_uav_numbers_its_stops_through_its_sorties():
    world = world_of(in_metres({"a": (1000, 0), "b": (0, 900), "c": (-800, 0)}, {"count": 2}))
    sorties = [twin.Sortie("uav-1", ("c",)), twin.Sortie("uav-2", ("b",)), twin.Sortie("uav-1", ("a",))]
    outcome = twin.simulate(world, twin.Plan("p", tuple(sorties)))
    assert stops_of_run(world, outcome.events) == [(0, 1, (-800, 0)), (0, 2, (1000, 0)), (1, 1, (0, 900))]


def test_a_slow_plan_is_black_beyond_the_colours_of_the_best():
    world, ax = world_of(two_aps()), Figure().add_subplot()
    plot_map(world, twin.simulate(world, plan("a", "b")), ax, last_s=470)
    (dots,) = (each for each in ax.collections if each.get_array() is not None)
    assert [to_hex(colour) == "#000000" for colour in dots.to_rgba(dots.get_array())] == [False, True]
