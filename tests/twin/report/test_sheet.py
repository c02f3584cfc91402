"""The flight sheet, read as text: against the worked example, events.csv and the mission files."""

import csv
import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.conftest import ROOT
from tests.twin.export.follower import route_of
from tests.twin.flown import ground_under
from tests.twin.globe import NEW_YORK, WALL, on_the_globe, ring_at, saved
from tests.twin.report.test_page import words_of
from tests.twin.worlds import ap, device, plan, two_aps, world_of
from twin import run
from twin.model.plan import Plan, Sortie

CLOCK = r"\d+:\d\d:\d\d"


def pages_in(folder):
    """The HTML of each page, by its heading."""
    sections = (folder / "flight-sheet.html").read_text("utf-8").split("<section")[1:]
    return {words_of(re.search("<h2>(.*)</h2>", each)[1]): f"<section{each}" for each in sections}


def page_of(scenario, written, out, uav="uav-1", state=None):
    world = world_of(scenario)
    twin.save(
        world,
        [twin.simulate(world, written, state=state and twin.load_state(state, world))],
        out,
        plots=False,
    )
    return words_of(pages_in(out / written.name)[uav])


def seconds(clock):
    hours, minutes, rest = map(int, clock.split(":"))
    return 3600 * hours + 60 * minutes + rest


def crowd(uavs, stops):
    """Each UAV has a row of APs, with long names."""
    names = [
        [f"hotspot_on_the_corner_of_{row}th_street_and_{n}th_avenue" for n in range(stops)]
        for row in range(uavs)
    ]
    aps = [
        ap(name, 20 + 3 * (n % 25), 9 * row + 7 * (n // 25), service_s=1)
        for row, own in enumerate(names)
        for n, name in enumerate(own)
    ]
    world = world_of(two_aps({"count": uavs, "battery_wh": 5000}, aps=aps, devices=[device("d", 20, 0)]))
    return world, Plan(
        "rows", tuple(Sortie(uav.id, tuple(own)) for uav, own in zip(world.uavs, names, strict=True))
    )


def test_the_worked_example(tmp_path):
    """Of 500 Wh, 12 km take 100, the hovers 24 and the APs 30. 246 Wh at 720 W last 20.5 minutes."""
    words = page_of(two_aps(), plan("ab"), tmp_path)
    for expected in (
        "Take off from base 0, 0 0:00:00 1 a 3000, 0 0:02:30 0:03:30 2 b 3000, 4000 0:06:50 0:07:50",
        "Land at base 0, 0 0:12:00",
        "100% at take-off, 69.2% at landing Margin 49.2% over the reserve of 20%: 20 min 30 s of hover",
        "Wind: Calm, as forecast",
        "Height Not planned",
    ):
        assert expected in words
    assert "assume events" not in words
    assert "Lateness" not in words


@pytest.fixture(scope="module", params=["hills", "town", "storm"])
def flown(request, tmp_path_factory):
    world = twin.load(ROOT / f"scenarios/{request.param}.yaml")
    outcome, folder = saved(world, "fastest", tmp_path_factory.mktemp("sheet"))
    return world, outcome, folder


def test_times_and_charges_are_those_of_the_log(flown):
    world, _, folder = flown
    with (folder / "events.csv").open(encoding="utf-8-sig") as file:
        log = [row for row in csv.DictReader(file) if row["charge"]]
    for uav in world.uavs:
        words, own = words_of(pages_in(folder)[uav.id]), [row for row in log if row["uav"] == uav.id]

        def logged(kind, column="time_s", own=own):
            return [float(row[column]) for row in own if row["kind"] == kind]

        def shown_s(pattern, words=words):
            return [seconds(each) for each in re.findall(pattern, words)]

        assert shown_s(f"take off at ({CLOCK})") == pytest.approx(logged("takeoff"), abs=0.501)
        assert shown_s(rf"Land at \S+ \S+ \S+ ({CLOCK})") == pytest.approx(logged("land"), abs=0.501)
        stops = [row["ap"] for row in own if row["kind"] == "arrive"]
        rows = [rf" {number} {name} \S+ \S+ " for number, name in enumerate(stops, 1)]
        assert [s for row in rows for s in shown_s(f"{row}({CLOCK})")] == pytest.approx(
            logged("arrive"), abs=0.501
        )
        left_s = [s for row in rows for s in shown_s(f"{row}{CLOCK} ({CLOCK})")]
        assert left_s == pytest.approx(logged("serviced"), abs=0.501)
        percents = map(float, re.findall(r"([\d.]+)% at landing", words))
        for shown, charge in zip(percents, logged("land", "charge"), strict=True):
            assert -1e-3 < 100 * charge - shown < 0.1


def test_heights_positions_and_holds_are_those_of_the_files(flown):
    world, _, folder = flown
    articles = re.findall("(?s)<article>.*?</article>", "".join(pages_in(folder).values()))
    paths = sorted([*folder.glob("*.plan"), *folder.glob("*.kmz")])
    assert bool(paths) == bool(world.frame)
    for path in paths:
        (words,) = (words_of(each) for each in articles if f">{path.name}<" in each)
        points = route_of(path).points
        assert f"Highest point {max(point.height_m for point in points):.0f} m above take-off" in words
        rows = re.findall(rf"(\S+), (\S+) ({CLOCK}) ({CLOCK})", words)
        for lat, lon, *_ in rows:
            assert min(abs(each.lat - float(lat)) + abs(each.lon - float(lon)) for each in points) < 2e-5
        # Over the depot, a file may also hold for the overhead of a sortie.
        away = [row for row in rows if row[:2] != (f"{points[0].lat:.5f}", f"{points[0].lon:.5f}")]
        held_s = sum(point.hold_s for point in points if point[:2] != points[0][:2])
        shown_s = sum(seconds(until) - seconds(since) for *_, since, until in away)
        assert shown_s == pytest.approx(held_s, abs=1 + len(rows))
        if world.terrain:
            lon, lat, heights_m = np.transpose([point[:3] for point in points])
            ground_m = ground_under(ROOT / "scenarios/hills/ground.tif", lon, lat)
            above_m = heights_m - (ground_m - ground_m[0])
            least_m, most_m = map(int, re.search(r"Above ground (\d+) to (\d+) m", words).groups())
            assert 30 <= least_m <= above_m.min() + 1
            assert above_m.max() - 1 <= most_m <= 120


def test_every_page_has_the_revision_and_a_pilots_words(flown):
    world, outcome, folder = flown
    pages = pages_in(folder)
    assert list(pages) == ["Flight sheet", *(uav.id for uav in world.uavs)]
    for words in map(words_of, pages.values()):
        assert f"Revision {outcome.revision}" in words
        assert not re.search(rf"`|[a-z]_[a-z]|{CLOCK}\.\d", words)
    whole = (folder / "flight-sheet.html").read_text("utf-8")
    assert not re.search('<script|src=|href="(?!#|data:)', whole)
    assert set(re.findall('href="#(.*?)"', whole)) <= set(re.findall('id="(.*?)"', whole))


def test_a_pilot_is_told_only_the_hazards_of_their_own_uav(tmp_path):
    """Only a lies behind the wall. uav-1 and uav-2 take off together, and uav-3 stays down."""
    zone = {"name": "Prison", "polygon": ring_at(NEW_YORK, WALL)}
    written = Plan("mine", (Sortie("uav-1", ("a",)), Sortie("uav-2", ("b",))))
    saved(world_of(on_the_globe(NEW_YORK, {"count": 3}, no_fly=[zone])), written, tmp_path)
    _, first, second, third = pages_in(tmp_path / "mine").values()
    assert re.search("Emergency return: .*Prison", words_of(first))
    assert re.search("<text[^>]*>Prison<", first)
    assert "Emergency return:" not in words_of(second)
    assert re.search("Traffic conflict: [^.]* uav-2 at 0:00:00", words_of(first))
    assert re.search("Traffic conflict: [^.]* uav-1 at 0:00:00", words_of(second))
    assert "does nothing to keep UAVs apart" in words_of(first)
    assert "No flight. Stay on the ground." in third
    assert "conflict" not in third


@pytest.mark.parametrize(("late_s", "told"), [(0, "none is allowed for"), (15, "at most 15 s late")])
def test_a_pilot_is_told_how_late_they_may_be(tmp_path, late_s, told):
    separation = {"horizontal_m": 30, "vertical_m": 10, "time_s": late_s}
    scenario = two_aps(
        {"count": 2, "altitude_m": 50, "climb_m_s": 3, "descent_m_s": 3}, separation=separation
    )
    words = page_of(scenario, Plan("mine", (Sortie("uav-1", ("a",)), Sortie("uav-2", ("b",)))), tmp_path)
    assert told in words
    assert bool(re.search(f"Timing: .* uav-2 at {CLOCK} if you are", words)) == (late_s == 0)


@pytest.mark.parametrize(
    ("autopilot", "files"),
    [
        ("px4", "uav-1-sortie-1.plan"),
        ("ardupilot", "uav-1-sortie-1.plan or in Mission Planner, uav-1-sortie-1.waypoints"),
    ],
)
def test_only_files_that_the_autopilot_takes_are_offered(tmp_path, autopilot, files):
    words = page_of(on_the_globe(NEW_YORK, export={"autopilot": autopilot}), plan("a"), tmp_path)
    assert f"File to load {files} Highest point 50 m above take-off" in words


def test_scripted_faults_are_told_as_not_yet_true(tmp_path):
    events = [{"at_s": 100, "wind": {"speed_m_s": 4, "from_deg": 90}}, {"at_s": 200, "uav_lost": "uav-1"}]
    words = page_of(on_the_globe(NEW_YORK, events=events), plan("ab"), tmp_path)
    assert (
        "have not happened: the wind turns to 4 m/s from 90° at 0:01:40 and uav-1 is lost at 0:03:20" in words
    )
    assert "Loss: In the simulation, this UAV is lost at 0:03:20." in words
    assert "File to load None" in words
    assert re.search(r"loses this UAV here \S+ \S+ 0:03:20", words)
    assert "at landing" not in words


def test_a_wait_in_the_air_has_its_place_and_times(tmp_path):
    """After 100 s it is 2 km east of the depot, and a gale from the west keeps it from home."""
    events = [
        {"at_s": 100, "wind": {"speed_m_s": 30, "from_deg": 270}},
        {"at_s": 160, "wind": {"speed_m_s": 0}},
    ]
    words = page_of(two_aps(events=events), plan("a"), tmp_path)
    assert "Hover, to wait for less wind 2000, 0 0:01:40 0:02:40" in words


def test_from_a_state_the_page_begins_now(tmp_path):
    uav = {"id": "uav-1", "servicing": "a", "since_s": 150, "charge": 0.5}
    state = {"time_s": 170, "uavs": [uav], "wind": {"speed_m_s": 9, "from_deg": 180}}
    words = page_of(two_aps(wind={"speed_m_s": 5}), plan("b"), tmp_path, state=state)
    for expected in (
        "Wind: 9 m/s from 180°, now",
        "“Now” is 0:02:50",
        "1 Now at a 3000, 0 0:03:30",
        "50% now",
    ):
        assert expected in words
    assert "assume events" not in words
    assert "take off" not in words


def test_a_turn_back_and_a_thin_margin_are_told(tmp_path):
    """Of 145 Wh, 116 are usable. The trip to b takes 115.33, so 0.67 are left: 3.3 s at 720 W."""
    words = page_of(two_aps({"battery_wh": 145}), plan("ab"), tmp_path)
    assert "0:03:30 uav-1 turns back before b" in words
    assert "next to no margin over the reserve in sortie 1, flight 2." in words
    assert "0.4% over the reserve of 20%: 3 s of hover" in words
    assert " 2 b 3000, 4000" in words


def test_the_map_has_north_up_and_a_true_scale(tmp_path):
    page_of(two_aps(wind={"speed_m_s": 3, "from_deg": 270}), plan("ab"), tmp_path)
    page = pages_in(tmp_path / "mine")["uav-1"]
    base, a, b, _ = (
        complex(*map(float, each.split(","))) for each in re.search('points="(.*?)"', page)[1].split()
    )
    bar, km = map(float, re.search(r"(?s)v5h([\d.]+)v-5.*?>(\d+) km<", page).groups())
    assert [(a - base) * km / bar, (b - a) * km / bar] == pytest.approx([3, -4j], abs=0.01)
    assert re.findall(r"rotate\((.*?)\)", page) == ["0", "-90", "127", "270.0"]  # three legs, and the wind


@pytest.mark.slow
def test_the_sheet_grows_only_as_the_fleet_does(tmp_path):
    sizes = []
    for uavs in (20, 80):
        world, written = crowd(uavs, 3)
        sizes.append((saved(world, written, tmp_path)[1] / "flight-sheet.html").stat().st_size)
    assert sizes[1] < 4.1 * sizes[0]


@pytest.mark.slow
def test_the_sheet_is_written_without_matplotlib(tmp_path):
    code = "import sys; from twin import run; run.main(sys.argv[1:]); assert 'matplotlib' not in sys.modules"
    flags = ["scenarios/hills.yaml", "--planner", "paper", "--no-plots", "--out", str(tmp_path)]
    subprocess.run([sys.executable, "-c", code, *flags], cwd=ROOT, check=True, capture_output=True)
    assert 'class="profile"' in pages_in(tmp_path / "paper")["uav-1"]


def test_the_terminal_names_the_sheet_of_the_best_plan(tmp_path, capsys):
    (tmp_path / "two.json").write_text(json.dumps(two_aps()))
    flags = []
    for name, stops in (("worse", "a"), ("better", "ab")):
        (tmp_path / name).write_text(json.dumps(replace(plan(stops), name=name).to_json()))
        flags += ["--plan", str(tmp_path / name)]
    assert run.main([str(tmp_path / "two.json"), *flags, "--no-plots", "--out", str(tmp_path / "out")]) == 0
    sheet = tmp_path / "out/better/flight-sheet.html"
    assert capsys.readouterr().out.endswith(f"For the pilots: {sheet}\n")
    assert sheet.exists()
