"""The sentences and the table. In `two_aps`, a then b is offline 405 s on average, and b then a 375 s."""

import io
import sys

import pytest
from rich.cells import cell_len

from tests.twin.report.test_cases import ODD_NAMES, fly, odd_world, two_aps, world_of
from twin.report.text.summary import problem_lines, verdict
from twin.report.text.terminal import print_comparison
from twin.report.wording import duration, listed, percent


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (1, "100%"),
        (0, "0%"),
        (0.5, "50%"),
        (0.95951, "95.95%"),
        (0.99999, "99.999%"),
        (1 - 1e-15, "almost 100%"),
        (1e-6, "0.0001%"),
        (1e-15, "almost 0%"),
    ],
)
def test_percent_is_100_only_for_all_and_0_only_for_none(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(
    ("time_s", "text"),
    [
        (None, "never"),
        (0, "0 s"),
        (0.01, "under 0.1 s"),
        (2.34, "2.3 s"),
        (59.6, "1 min 00 s"),
        (405, "6 min 45 s"),
        (14_399, "4 h 00 min"),
    ],
)
def test_duration(time_s, text):
    assert duration(time_s) == text


def test_lists_are_capped():
    assert [listed("abcde"[:n], most=3) for n in (1, 2, 3, 5)] == [
        "a",
        "a and b",
        "a, b and c",
        "a, b, c and 2 more",
    ]


def test_verdict_gives_the_lead_and_its_cost():
    # Two UAVs: a at 210 s and b at 310 s, so 285 s; 16 km against 12 km, and 187.3 Wh against 154 Wh.
    world = two_aps(uavs=["u", "v"])
    assert verdict([fly(world, "one", "ab"), fly(world, "two", "a", "b")]) == (
        "two restores soonest: 100% with a mean time offline of 4 min 45 s,"
        " which is 2 min 00 s (30%) sooner than one,"
        " for 33% more distance and 22% more energy."
    )


def test_restoring_more_wins_even_when_later():
    world = two_aps()
    assert verdict([fly(world, "quick", "a"), fly(world, "all", "ab")]) == (
        "all restores the most: 100% with a mean time offline of 6 min 45 s, but 3 min 15 s later than quick,"
        " which restores 25%, for 100% more distance and 100% more energy."
    )


@pytest.mark.parametrize(
    ("routes", "start"),
    [
        (["ab"], "p0 restores 100% with a mean time offline of 6 min 45 s."),
        (["ab", "ab"], "p0 and p1 tie: each restores 100% with a mean time offline of 6 min 45 s."),
        (
            ["ab", "ba", "ba"],
            "p1 and p2 tie: each restores 100% with a mean time offline of 6 min 15 s, ahead",
        ),
        (["ab", "ba", "a"], "p1 restores soonest of the plans that restore the most: 100%"),
        (["", "a"], "p1 restores 25% with a mean time offline of 3 min 30 s, while p0 brings nobody"),
        (["", ""], "No plan brings anybody back online."),
        ([""], "p0 brings nobody back online."),
    ],
)
def test_verdict_cases(routes, start):
    assert verdict([fly(two_aps(), f"p{i}", route) for i, route in enumerate(routes)]).startswith(start)


def test_verdict_gives_no_credit_for_functional_aps():
    partly = two_aps(states={"a": "functional"})
    assert verdict([fly(partly, "p")]) == "p brings nobody back online beyond the 25% online from the start."
    for world in (two_aps(states=dict.fromkeys("ab", "functional")), world_of({}, {})):
        assert verdict([fly(world, "p")]) == "There is nothing to restore: nobody is offline."


def test_verdict_warns_of_a_winner_that_is_not_flyable():
    world = two_aps(battery_wh=170)
    assert verdict([fly(world, "p", "ab")]).endswith(", but cannot be flown as written.")
    assert verdict([fly(world, "p", "ab"), fly(world, "q", "a")]).endswith("; p cannot be flown as written.")


def test_problems_are_capped():
    world = world_of({f"a{i}": (1e6, i) for i in range(30)}, {"d": (0, 0)})
    lines = problem_lines(fly(world, "p", world.aps.ids))
    assert len(lines) == 5
    assert lines[-1] == "... and 26 more, in result.json"


def test_table_holds_the_figures_worked_by_hand(capsys):
    world = two_aps()
    print_comparison(world, [fly(world, "mine", "ab", notes=("made by hand",))])
    text = " ".join(capsys.readouterr().out.split())
    assert (
        "Restored 100% Mean time offline 6 min 45 s Half back 7 min 50 s 90% back 7 min 50 s"
        " All back 7 min 50 s Distance 12.00 km Energy 154 Wh Lowest charge 69.2% Battery swaps 0"
        " APs reactivated 2 Flyable as written yes Hazards none mine: - made by hand"
    ) in text
    assert text.endswith("mine restores 100% with a mean time offline of 6 min 45 s.")


def test_many_plans_with_long_names_fit_80_columns_with_no_figure_cut(capsys):
    world = two_aps()
    print_comparison(world, [fly(world, f"{i}" + "long" * 10 * (i % 3), "a", "b") for i in range(9)])
    text = capsys.readouterr().out
    assert max(map(cell_len, text.splitlines())) <= 80
    means = [line for line in text.splitlines() if line.startswith("Mean time offline")]
    assert "".join(means).count("10 min 45 s") == 9


def test_names_stay_plain_text(capsys):
    world = odd_world()
    print_comparison(world, [fly(world, name, notes=(name,)) for name in [*ODD_NAMES, ":smile:"]])
    text = capsys.readouterr().out
    assert "\x1b" not in text
    for name in ["=1+1", "[red]x", "$a_$b", "高松", ":smile:", r"\x1b[2Jx\n"]:
        assert f"  - {name}\n" in text
        assert f"\n{name}:\n" in text


def test_table_suits_an_ascii_terminal(monkeypatch):
    raw = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw, encoding="ascii", write_through=True))
    print_comparison(two_aps(), [fly(two_aps(), "mine", "ab")])
    assert b"6 min 45 s" in raw.getvalue()
