"""The report and the flight sheet in headless Chromium, against the event log and the worked example."""

import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import shapely

import twin
from tests.conftest import ROOT
from tests.twin.globe import saved
from tests.twin.report.test_page import city, flown
from tests.twin.report.test_sheet import crowd
from tests.twin.worlds import ap, device, plan, two_aps, world_of
from twin.model.log import Kind
from twin.model.plan import Plan, Sortie
from twin.report import folder
from twin.report.page.document import page_text
from twin.sim.mission import simulate
from twin.study.outcome import Outcome
from twin.study.runs import Trial, fly_runs

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

NAMES = (os.environ.get("TWIN_BROWSER", "chromium"), "chromium-browser", "google-chrome")
BROWSER = next(filter(None, map(shutil.which, NAMES)), None)
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not BROWSER, reason="no Chromium: install it, or set TWIN_BROWSER"),
]

WORLD = world_of(two_aps())
OUTCOMES = [flown(WORLD, "round", "ab"), flown(WORLD, "back", "b", "a")]
ONLINE, WHITE = [0x12, 0x80, 0x5C, 255], [255] * 4
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True}


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER, args=["--disable-gpu"])


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. The test fails if it logs an error or asks for anything but itself."""
    path, errors, requests = tmp_path / "report.html", [], []

    def opened(world=WORLD, outcomes=OUTCOMES, **options):
        path.write_text(page_text(world, outcomes), "utf-8", newline="")
        page = browser.new_page(**options)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert errors == []
    assert set(requests) == {path.as_uri()}


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def scrub(page, time_s):
    page.fill("#scrubber", str(time_s))
    settle(page)


def centre_on(page, name):
    """Returns where it then is in the window: in the middle of the first map, above its scale bar."""
    page.fill("#find", name)
    page.press("#find", "Enter")
    page.keyboard.press("Escape")
    settle(page)
    box = page.locator(".frame canvas").first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - 8


def middle_colours(page):
    pixel = "(map) => [...map.getContext('2d').getImageData(map.width / 2, map.height / 2 - 8, 1, 1).data]"
    return [canvas.evaluate(pixel) for canvas in page.locator(".frame canvas").all()]


def green_pixels(page):
    count = """(map) => map.getContext("2d").getImageData(0, 0, map.width, map.height).data
        .filter((red, at, all) => at % 4 === 0 && all[at + 1] > Math.max(red + 60, all[at + 2])).length"""
    return page.locator(".frame canvas").evaluate(count)


def test_scrubbing_shows_what_the_log_holds(show):
    page = show()
    for time_s in (0, 209, 210, 310, 469, 470, 1040, 300):
        scrub(page, time_s)
        logs = [[event for event in outcome.events if event.time_s <= time_s] for outcome in OUTCOMES]
        shares = [f"{sum(e.weight for e in log if e.kind is Kind.CONNECT) / 4:.0%}" for log in logs]
        aps = [sum(event.kind is Kind.AP_ON for event in log) for log in logs]
        assert page.inner_text("#clock") == f"{time_s // 60:02}:{time_s % 60:02}"
        assert page.locator(".panel .share").all_inner_texts() == shares
        assert page.locator(".keys .share").all_inner_texts() == shares
        assert [int(text.split()[0]) for text in page.locator(".aps").all_inner_texts()] == aps
        assert float(page.get_attribute(".curves .cursor", "x1")[:-1]) == pytest.approx(time_s / 10.4)
    scrub(page, 120)  # 20 Wh of 500 are gone
    assert page.locator(".doing").all_inner_texts() == ["96% · flying"] * 2
    scrub(page, 600)
    assert page.locator(".doing").last.inner_text() == "77% · swapping its battery"


def test_play_runs_from_the_start_pauses_and_stops_at_the_end(show):
    page = show()
    page.select_option("#speed", "1")
    page.click("#play")
    expect(page.locator("#clock")).to_contain_text("00:")
    page.get_by_role("button", name="Pause").click()
    settle(page)
    paused_s = page.input_value("#scrubber")
    settle(page)
    assert page.input_value("#scrubber") == paused_s
    page.select_option("#speed", "3600")
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("17:20")
    expect(page.locator("#play")).to_have_text("Play")


def test_a_device_lights_up_on_time_and_tells_when(show):
    page = show()
    page.mouse.move(*centre_on(page, "d1"))
    expect(page.locator("#tip")).to_have_text(
        "Device d1, weight 1 round: online at 3 min 30 s, ends on AP a"
        " back: online at 14 min 50 s, ends on AP a"
    )
    for time_s, colours in {
        100: [WHITE] * 2,
        400: [ONLINE, WHITE],
        1000: [ONLINE] * 2,
        0: [WHITE] * 2,
    }.items():
        scrub(page, time_s)
        assert middle_colours(page) == colours


def test_the_mouse_pans_and_zooms_all_maps_and_sets_the_clock_on_a_chart(show):
    page = show()
    x, y = centre_on(page, "d1")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 90, y + 40)
    page.mouse.up()
    settle(page)
    assert ONLINE not in middle_colours(page)
    before = page.locator(".scale").all_inner_texts()
    page.mouse.dblclick(x - 90, y + 40)
    page.mouse.dblclick(x - 90, y + 40)
    settle(page)
    first, second = page.locator(".scale").all_inner_texts()
    assert first == second not in before
    expect(page.locator("#tip")).to_contain_text("Device d1")

    row = page.locator(".uav").first
    row.scroll_into_view_if_needed()
    settle(page)
    row.click(position={"x": row.bounding_box()["width"] * 180 / 1040, "y": 10})
    expect(page.locator("#tip")).to_contain_text("servicing a From 02:30 to 03:30 Reserve 20%")
    assert float(page.input_value("#scrubber")) == pytest.approx(180, abs=2)


def test_the_keyboard_alone_is_enough(show):
    page = show()
    page.press("#scrubber", "Home")
    expect(page.locator("#clock")).to_have_text("00:00")
    for key in ("Tab", "Tab", "n", "n", "n"):  # past the speed to a map, and past the depot and the UAV
        page.keyboard.press(key)
    expect(page.locator("#tip")).to_have_text("AP a round: on at 3 min 30 s back: on at 14 min 50 s")
    fitted = page.locator(".scale").first.inner_text()
    for key in "+++":
        page.keyboard.press(key)
    expect(page.locator(".scale").last).not_to_have_text(fitted)
    page.keyboard.press("0")
    expect(page.locator(".scale").last).to_have_text(fitted)
    page.keyboard.press("Space")
    expect(page.locator("#play")).to_have_text("Pause")


def test_faults_wind_zones_and_runs(show):
    faults = [
        {"at_s": 0, "ap_dead": "a"},
        {"at_s": 310, "uav_lost": "uav-1"},
        {"at_s": 400, "wind": {"speed_m_s": 8, "from_deg": 290}},
    ]
    zone = {"polygon": [[-100, 300], [100, 300], [100, 500], [-100, 500]]}
    depots = [{"id": "base", "x": 0, "y": 0}, {"id": "hill", "x": 0, "y": 550}]
    world = world_of(two_aps(events=faults, no_fly=[zone], depots=depots, uncertainty={"service_cv": 0.2}))
    runs = fly_runs(world, Trial(plan("ab")), range(5))
    page = show(world, [replace(flown(world, "mine", "ab"), runs=runs)])
    assert page.locator(".latest").inner_text() == "06:40 · The wind turns to 8 m/s from 290 degrees."
    assert page.inner_text(".wind") == "Wind 8 m/s from 290°"
    assert page.inner_text(".doing") == "lost"
    assert (page.locator(".band").count(), page.locator(".news").count()) == (1, 3)
    scrub(page, 250)
    assert page.locator(".latest").inner_text() == "03:30 · AP a is found dead."
    assert page.is_hidden(".wind")
    x, y = centre_on(page, "hill")
    page.mouse.move(x, y + 120)
    expect(page.locator("#tip")).to_contain_text("No-fly zone")


def test_names_stay_text_and_fit_a_phone(show):
    name = "</script><b>=1+1 高松 $data <!--" + "w" * 60
    scenario = two_aps({"id": name}, name=name, aps=[ap(name, 300, 0)], devices=[device(f"d{name}", 300, 40)])
    world = world_of(scenario)
    written = Plan(name, (Sortie(world.uavs[0].id, (name,)),))
    page = show(world, [Outcome(written, simulate(world, written))], **PHONE)
    assert page.inner_text("h1") == page.inner_text(".panel h3") == name
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.touchscreen.tap(*centre_on(page, f"d{name}"))
    expect(page.locator("#tip")).to_have_text(
        f"Device d{name}, weight 1 {name}: online at 3 min 30 s, ends on AP {name}"
    )


def test_two_fingers_zoom(show):
    page = show(**PHONE)
    x, y = centre_on(page, "d1")
    before, screen = page.locator(".scale").first.inner_text(), page.context.new_cdp_session(page)
    for kind, gap in (("touchStart", 15), ("touchMove", 50), ("touchMove", 90)):
        fingers = [{"x": x - gap, "y": y}, {"x": x + gap, "y": y}]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    expect(page.locator(".scale").last).not_to_have_text(before)


def test_nothing_to_do(show):
    world = world_of(two_aps(aps=[ap("a", 0, 0, state="functional")], devices=[device("d", 0, 0)]))
    page = show(world, [flown(world, "idle")])
    assert page.inner_text(".verdict") == "There is nothing to restore: nobody is offline."
    assert page.inner_text(".panel .share") == "100%"
    assert page.is_disabled("#play")
    assert show(world, []).inner_text(".verdict") == "No plan was flown."


def test_a_city_shows_what_its_log_holds(show):
    world, outcomes = city(plans=1)
    page = show(world, outcomes)
    scrub(page, 900)
    online = sum(e.weight for e in outcomes[0].events if e.kind is Kind.CONNECT and e.time_s <= 900)
    shown = float(page.inner_text(".panel .share")[:-1])
    assert 0 < shown == pytest.approx(100 * online / world.devices.weight.sum(), abs=0.005)
    scrub(page, 0)
    assert green_pixels(page) == 0
    scrub(page, 900)
    midway = green_pixels(page)
    scrub(page, 2000)
    assert 0 < midway < green_pixels(page) / 2


def cut_off(page):
    """The elements that reach past the window, or scroll sideways."""
    return page.evaluate(
        """[...document.querySelectorAll("body *:not(svg *), .profile text, .ticks text")].filter((each) => {
            const {left, right} = each.getBoundingClientRect();
            const scrolls = each.matches(".scrolls") && each.scrollWidth > each.clientWidth;
            return left < 0 || right > document.documentElement.clientWidth || scrolls;
        }).map((each) => each.outerHTML.slice(0, 80))"""
    )


def test_on_a_phone_the_best_plan_comes_first_and_leads_to_its_sheet(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "_write_pictures", lambda *_: None)
    names = ["one stop", "BEST", "#1? 50% 高松", "best", "w" * 60]
    routes = [["a"], ["b", "a"], ["ab"], ["b"], []]
    twin.save(WORLD, [flown(WORLD, name, *each) for name, each in zip(names, routes, strict=True)], tmp_path)
    page = browser.new_page(**PHONE)
    page.goto((tmp_path / "report.html").as_uri())
    assert cut_off(page) == []
    for part in ("#answer .card h3", "thead th", ".panel h3"):
        assert page.locator(part).first.inner_text() == names[2]
    heads, cells = (page.locator(part).all() for part in ("thead th", "tbody tr:first-child td"))
    assert [each.bounding_box()["x"] for each in heads] == [each.bounding_box()["x"] for each in cells]
    ranked = page.locator("#answer .card h3").all_inner_texts()
    assert sorted(ranked) == sorted(names)
    for at, name in enumerate(ranked):
        revision = page.locator(".sheet .note").nth(at).inner_text()
        page.get_by_role("link", name="Flight sheet").nth(at).click()
        expect(page.locator("header").first).to_contain_text(f"plan {name} {revision.capitalize()}")
        assert cut_off(page) == []
        page.go_back()
    page.close()


@pytest.mark.parametrize("place", ["hills", "crowd"])
def test_the_sheet_fits_a_phone_and_no_labels_overlap(browser, tmp_path, place):
    world, candidate = (
        crowd(2, 300) if place == "crowd" else (twin.load(ROOT / "scenarios/hills.yaml"), "paper")
    )
    page = browser.new_page(**PHONE)
    page.goto((saved(world, candidate, tmp_path)[1] / "flight-sheet.html").as_uri())
    page.add_style_tag(content="section { content-visibility: visible !important; }")
    assert cut_off(page) == []
    find = "(all) => all.map((e) => e.getBoundingClientRect()).map((r) => [r.left, r.top, r.right, r.bottom])"
    labels = shapely.box(*np.transpose(page.locator(".label, .profile .number").evaluate_all(find)))
    inner = shapely.buffer(labels, -0.5)  # a line of text is taller than its digits
    assert shapely.STRtree(inner).query(inner, "intersects").shape[1] == len(labels) > 8
    page.close()


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="no pdftotext: install poppler")
def test_each_printed_sheet_is_of_one_uav_and_has_the_revision(browser, tmp_path):
    outcome, out = saved(*crowd(2, 60), tmp_path)
    page = browser.new_page()
    page.goto((out / "flight-sheet.html").as_uri())
    text = subprocess.run(["pdftotext", "-", "-"], input=page.pdf(), capture_output=True, check=True).stdout
    *sheets, _ = text.decode().split("\f")
    page.close()
    heads = [sheet.partition("\n")[0] for sheet in sheets]
    assert heads == ["Flight sheet", *["uav-1"] * (len(sheets) // 2), *["uav-2"] * (len(sheets) // 2)]
    assert len(sheets) > 3
    assert all(f"Revision {outcome.revision}" in sheet for sheet in sheets)
    assert all(sum(f"of_{row}th" in sheet for row in (0, 1)) <= 1 for sheet in sheets)
