import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from PIL import Image, ImageSequence

from tests.twin.report.test_cases import ODD_NAMES, crowd, fly, odd_world, two_aps, world_of
from twin.report.folder import write_outputs
from twin.report.plots import style
from twin.report.plots.animation import FRAMES, write_animation
from twin.report.plots.curves import plot_restoration
from twin.report.plots.maps import plot_map
from twin.report.plots.movie import write_gif
from twin.report.replay import replay_of

pytestmark = pytest.mark.filterwarnings("error")


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def frames_of(path):
    with Image.open(path) as gif:
        return [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]


def test_curves_step_at_the_times_worked_by_hand():
    ax = Figure().add_subplot()
    plot_restoration([fly(two_aps(), "_mine", "ab")], ax)
    assert ax.lines[0].get_xydata()[:3] == pytest.approx(np.array([[0, 0], [210 / 60, 25], [470 / 60, 100]]))
    assert ax.get_xlabel().endswith("(min)")
    assert legend_of(ax) == ["_mine: 100% restored, mean time offline 6 min 45 s"]


def test_map_shows_each_state_and_the_route_as_flown():
    aps = {"a": (3000, 0), "b": (3000, 4000), "off": (5, 5), "on": (0, 4000), "gone": (900, 900)}
    devices = {"d1": (3100, 0), "d2": (3000, 3900), "far": (-900, 0), "idle": (-900, 900)}
    states = {"on": "functional", "gone": "destroyed"}
    world = world_of(aps, devices, weights=[1, 1, 1, 0], battery_wh=170, states=states)
    ax = Figure().add_subplot()
    plot_map(world, fly(world, "p", "ab"), ax)
    drawn = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert drawn["AP reactivated"] == [[3000, 0], [3000, 4000]]
    assert drawn["AP left off"] == [[5, 5]]
    assert drawn["AP functional"] == [[0, 4000]]
    assert drawn["AP destroyed"] == [[900, 900]]
    assert drawn["Device offline"] == [[-900, 0]]
    assert drawn["Turn-back"] == [[3000, 0]]
    (arrows,) = (artist for artist in ax.collections if isinstance(artist, Quiver))
    assert np.c_[arrows.U, arrows.V] == pytest.approx(np.array([[1, 0], [-1, 0], [0.6, 0.8], [-0.6, -0.8]]))

    (start, _), (end, _) = drawn["Scale bar"]
    assert (end - start) * np.ptp(ax.get_xlim()) == pytest.approx(1000)
    assert [text.get_text() for text in ax.texts] == ["1 km", "1", "2"]
    ax.figure.draw_without_rendering()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())


def test_replay_moves_linearly_and_swaps_in_a_step():
    # Out for 150 s, 60 s at a, home at 360 s with 77 Wh spent, and a swap until 480 s.
    world = two_aps()
    (track,) = replay_of(world, fly(world, "p", "a", "b").timeline).tracks
    assert track.path_until(75)[-1] == pytest.approx([1500, 0])
    assert [track.charge_at(time_s) for time_s in (75, 479, 480)] == pytest.approx([0.975, 0.846, 1])


def test_gif_shows_the_frames_that_it_was_given(tmp_path):
    inks = np.array([(255, 255, 255), (0, 0, 0), (255, 0, 0)], np.uint8)
    frames = list(inks[np.random.default_rng(0).choice(3, (6, 12, 12), p=[0.96, 0.02, 0.02])])
    write_gif(map(Image.fromarray, frames), ["black", "red"], [100] * 6, tmp_path / "x.gif")
    assert np.array_equal(frames_of(tmp_path / "x.gif"), frames)


@pytest.mark.slow
def test_a_crowd_lights_up_in_a_small_gif(tmp_path):
    write_animation(*crowd(), tmp_path / "x.gif")
    assert (tmp_path / "x.gif").stat().st_size < 5e6
    frames = frames_of(tmp_path / "x.gif")
    assert len(frames) == FRAMES
    lit = [(frames[i] == tuple(bytes.fromhex(style.ONLINE[1:]))).all(axis=2).sum() for i in (0, 20, -1)]
    assert 100 * lit[0] < lit[1] < lit[2]


@pytest.mark.parametrize(
    ("world", "routes"),
    [
        (odd_world(), [[name] for name in ODD_NAMES]),
        (world_of({"a": (0, 0)}, {"d": (0, 0)}), ["a"]),
        (two_aps(states=dict.fromkeys("ab", "functional"), weights=0), []),
        (world_of({}, {}, uavs=[]), []),
    ],
    ids=["odd names", "all in one spot", "nothing to do", "empty"],
)
@pytest.mark.slow
def test_pictures_are_drawn_without_a_warning(world, routes, tmp_path, caplog):
    write_outputs(world, [fly(world, "../$a_$b 高松", *routes)], {}, tmp_path, plots=True)
    assert not [record for record in caplog.records if record.levelname != "INFO"]
    for name in ("restoration.png", "a__b_高松/map.png", "a__b_高松/mission.gif"):
        with Image.open(tmp_path / name) as picture:
            assert np.ptp(np.asarray(picture.convert("L"))) > 200


def test_a_name_is_set_in_an_installed_font_that_has_it(tmp_path, monkeypatch):
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "tall"])
    builder.setupCharacterMap({ord("高"): "tall"})
    builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in (".notdef", "tall")})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "tall": (1000, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "One Glyph", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "one.ttf")
    fonts = font_manager.fontManager
    monkeypatch.setattr(fonts, "ttflist", [font for font in fonts.ttflist if font.name == "DejaVu Sans"])
    fonts.addfont(tmp_path / "one.ttf")
    for cached in ("_families", "_family_with"):
        monkeypatch.setattr(style, cached, getattr(style, cached).__wrapped__)

    ax = Figure().add_subplot()
    plot_restoration([fly(two_aps(), "高松")], ax)
    ax.figure.draw_without_rendering()
    assert legend_of(ax) == ["高\\u677e: 0% restored"]
    assert ax.get_legend().get_texts()[0].get_fontfamily() == ["DejaVu Sans", "One Glyph"]
