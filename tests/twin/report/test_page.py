"""report.html as a file: its words, its size, and that it repeats."""

import html
import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.conftest import ROOT
from tests.twin.worlds import plan, two_aps, world_of
from twin import run
from twin.model.log import Event, Kind
from twin.model.plan import Plan, Sortie
from twin.model.world import Devices
from twin.report import folder
from twin.report.page.activities import activities_by_uav, news_of
from twin.report.page.document import page_text
from twin.sim.mission import simulate
from twin.study.outcome import Outcome


def flown(world, name, *routes):
    written = replace(plan(*routes), name=name)
    return Outcome(written, simulate(world, written))


def words_of(page):
    """What a reader without JavaScript gets."""
    bare = re.sub(r"<(script|style|template)\b.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(bare).split())


def city(plans):
    """35,000 devices with long names, and plans that visit 400 APs."""
    rng = np.random.default_rng(0)
    aps = [
        {"id": f"ap-{n}", "x": 50 * (n % 20), "y": 50 * (n // 20), "capacity": 200, "reactivation_wh": 1}
        for n in range(400)
    ]
    world = world_of(two_aps({"count": 20, "battery_wh": 2000}, aps=aps))
    names = tuple(f"household-{number:026}" for number in range(35_000))
    xy_m, weights = rng.uniform(0, 9800, (35_000, 2)), rng.uniform(1, 9, 35_000)
    world = replace(world, devices=Devices(names, xy_m, np.ones(35_000), weights))
    rows = zip(world.uavs, np.reshape(world.aps.ids, (20, 20)).tolist(), strict=True)
    written = Plan("rows", tuple(Sortie(uav.id, tuple(row)) for uav, row in rows))
    events = simulate(world, written)
    return world, [Outcome(replace(written, name=f"plan {number}"), events) for number in range(plans)]


def test_the_answer_comes_first_and_needs_no_script():
    world = world_of(two_aps())
    words = words_of(page_text(world, [flown(world, "both", "ab"), flown(world, "one", "a")]))
    expected = [
        "both restores the most: 100% with a mean time offline of 6 min 45 s",
        "Half back 7 min 50 s 90% back 7 min 50 s All back 7 min 50 s",
        "one 25% restored Half back never",
        "Distance 12.00 km 6.00 km",
        "1 device stays offline in one, in need of an AP that was not visited",
        "1 UAV, lowest charge 69.2%",
        "500 Wh with a reserve of 20%; 600 W in cruise and 720 W in a hover",
        "Seed 0",
    ]
    places = [words.index(sentence) for sentence in expected]
    assert places == sorted(places)


@pytest.mark.parametrize(("count", "last"), [(8, "d7: a swap takes"), (9, "and 2 more")])
def test_a_long_list_of_assumptions_is_cut_short(count, last):
    depots = [{"id": f"d{n}", "x": n, "y": 0} for n in range(count)]
    words = words_of(page_text(world_of(two_aps({"depot": "d0"}, depots=depots)), []))
    assert words.rpartition("d6: ")[2].partition("unlimited ")[2].startswith(last)
    assert "Scripted faults None" in words


def test_names_stay_text_on_the_page_and_on_the_flight_sheet(tmp_path):
    name, shown = "<i a='\">{{7*7}}\u202e", "<i a='\">{{7*7}}\\u202e"
    world = replace(world_of(two_aps()), name=name)
    outcome = flown(world, name, "a")
    twin.save(world, [outcome], tmp_path, plots=False)
    (sheet,) = (path.read_text("utf-8") for path in tmp_path.glob("*/flight-sheet.html"))
    page = page_text(world, [outcome], command=name)
    assert f"Flight sheet: {shown}, plan {shown}" in words_of(sheet)
    assert f"{shown} restores 25%" in words_of(page)
    assert f"To repeat this run {shown}" in words_of(page)
    assert "<i a" not in page + sheet
    assert "\u202e" not in page + sheet


def test_every_template_and_script_is_package_data():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-data"]
    shipped = {
        path
        for package, patterns in listed.items()
        for pattern in patterns
        for path in (ROOT / package.replace(".", "/")).glob(pattern)
    }
    needed = {path for path in (ROOT / "twin/report").rglob("*") if path.suffix in (".html", ".css", ".js")}
    assert ROOT / "twin/report/sheet/sheet.html" in needed
    assert needed <= shipped


def test_activities_are_those_worked_by_hand():
    activities = activities_by_uav(flown(world_of(two_aps()), "two sorties", "a", "b").events)["uav-1"]
    assert [activity.from_s for activity in activities] == pytest.approx(
        [0, 150, 210, 360, 480, 730, 790, 1040]
    )
    assert " ".join(activity.state for activity in activities) == (
        "flying servicing flying swapping flying servicing flying down"
    )


def test_waits_broken_off_services_and_news():
    events = [
        Event(0, Kind.ARRIVE, ap="a", uav="u"),
        Event(5, Kind.WIND, detail="9 m/s from 90 degrees"),
        Event(5, Kind.TURN_BACK, uav="u", detail="breaks off"),
        Event(9, Kind.LAND, uav="u"),
        Event(9, Kind.WAIT, uav="u", detail="pad"),
        Event(20, Kind.REPLAN),
    ]
    activities = [(from_s, words) for from_s, _, words in activities_by_uav(events)["u"]]
    assert activities == [(0, "servicing a"), (5, "flying"), (9, "waiting for a pad")]
    assert news_of(events) == [
        (5, "The wind turns to 9 m/s from 90 degrees. u breaks off."),
        (20, "The dispatcher replans."),
    ]


@pytest.mark.slow
def test_a_city_with_five_plans_stays_under_10_mb():
    world, outcomes = city(plans=5)
    assert outcomes[0].metrics.restored_share > 0.99
    assert len(page_text(world, outcomes).encode()) < 10e6


def test_the_command_writes_the_same_page_into_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(folder, "_write_pictures", lambda *_: None)
    flags = ["scenarios/small.yaml", "--plan", "scenarios/small-plan.json", "--seed", "0"]
    for out, more in {"first": [], "second": ["--json"], "bare": ["--no-plots"]}.items():
        assert run.main([*flags, *more, "--out", str(tmp_path / out)]) == 0
    first, second = ((tmp_path / out / "report.html").read_text("utf-8") for out in ("first", "second"))
    assert first == second
    assert f"<code>python -m twin.run {' '.join(flags)}</code>" in first
    assert f"{ROOT}/scenarios" not in first
    assert not (tmp_path / "bare" / "report.html").exists()
