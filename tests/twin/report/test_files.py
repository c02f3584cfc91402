import csv
import json
import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.conftest import ROOT
from tests.twin.report.test_cases import ODD_NAMES, fly, odd_world, two_aps
from twin.export.files import safe_names
from twin.model.log import Event, Kind
from twin.report.folder import result_text, write_outputs
from twin.study.metrics import Metrics

# Hindi, Thai, Lao, Tamil, Burmese, Khmer, Arabic with its vowels, Yoruba, Sinhala and Persian
WORDS = ["किला", "काला", "น้ำท่วม", "ນ້ຳ", "மீட்பு", "မြို့", "ភ្នំ", "خُطَّة", "ẹ̀kọ́", "ශ්\u200dරී", "بی\u200cسیم"]


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_data_files(tmp_path):
    world, result = two_aps(), {"version": 1, "scenario": "高松"}
    for out in (tmp_path / "first", tmp_path / "second"):
        write_outputs(world, [fly(world, "paper", "ab")], result, out, plots=False)
    files = sorted(path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file())
    assert files == [
        ".exports.json",
        ".exports.lock",
        "paper/events.csv",
        "paper/flight-sheet.html",
        "paper/plan.json",
        "result.json",
    ]
    assert all((out / name).read_bytes() == (tmp_path / "first" / name).read_bytes() for name in files)
    assert (out / "result.json").read_text() == result_text(result)
    assert json.loads(result_text(result)) == result
    assert json.loads((out / "paper/plan.json").read_text())["sorties"] == [
        {"uav": "uav-1", "stops": ["a", "b"]}
    ]
    assert (out / "paper/events.csv").read_bytes().startswith(b"time_s,kind,")
    rows = rows_of(out / "paper/events.csv")
    assert [(row["device"], float(row["time_s"])) for row in rows if row["kind"] == "connect"] == [
        ("d1", 210),
        ("d2", 470),
    ]
    assert (rows[-1]["kind"], rows[-1]["charge"], rows[-1]["weight"]) == ("land", "0.692", "")


def test_events_csv_guards_text_and_leaves_numbers(tmp_path):
    world = odd_world()
    names = ["=1", "+1", "-1", "@a", "\tx", " =1", 'a,"b"\r\nc', "高松", "\ud800"]
    outcome = fly(world, "p")
    outcome.events[:] = [Event(0.0, Kind.AP_ON, ap=name, x_m=-1.5) for name in names]
    write_outputs(world, [outcome], {}, tmp_path, plots=False)
    rows = rows_of(tmp_path / "p/events.csv")
    assert [row["ap"] for row in rows] == [*("'" + name for name in names[:6]), *names[6:8], r"\ud800"]
    assert {row["x_m"] for row in rows} == {"-1.5"}
    assert (tmp_path / "p/events.csv").read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize(
    ("names", "folders"),
    [
        (["Paper", "../paper", "paper", "paper-milp"], ["Paper-2", "paper-3", "paper", "paper-milp"]),
        (["a/b", "a:b", "a_b-2"], ["a_b", "a_b-3", "a_b-2"]),
        (
            ["result.json", "..", "", "NUL", "com1", "-rf"],
            ["result_json", "plan", "plan-2", "NUL_", "com1_", "rf"],
        ),
        (["高松", "C:\\x", "\u00e9", "e\u0301"], ["高松", "C_x", "\u00e9", "\u00e9-2"]),
        (WORDS, WORDS),
        (["राहत दल", "\u0301a/\u0301b", "ok \u2764\ufe0f"], ["राहत_दल", "a_b", "ok"]),
        (["a" * 47 + "कि", "a" + "\u0489" * 60], ["a" * 47, "plan"]),
        (["a\u200db", "ab"], ["a\u200db", "ab-2"]),
    ],
)
def test_folder_names(names, folders):
    assert safe_names(names) == folders


@given(st.lists(st.text(max_size=300) | st.text("aA./-2", max_size=3) | st.sampled_from(ODD_NAMES)))
@pytest.mark.slow
def test_any_names_give_safe_distinct_folders(names):
    folders = safe_names(names)
    assert len({folder.casefold() for folder in folders}) == len(names)
    for folder in folders:
        assert 0 < len(folder.encode()) <= 255
        assert not re.search(r'[\x00-\x20<>:"/\\|?*.]', folder)


@pytest.mark.slow
def test_no_plots_does_not_load_matplotlib(tmp_path):
    script = """
import sys, pathlib
from tests.twin.report.test_cases import fly, two_aps
from twin.report import folder
from twin.report.text import terminal
outcomes = [fly(two_aps(), "p", "ab")]
folder.write_outputs(two_aps(), outcomes, {}, pathlib.Path(sys.argv[1]), plots=False)
terminal.print_comparison(two_aps(), outcomes)
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], cwd=ROOT, check=True, capture_output=True)


def test_the_manual_names_every_key_column_and_kind():
    manual = (ROOT / "docs/outputs.md").read_text(encoding="utf-8")
    names = [*Metrics._fields, *Event._fields, *Kind, *fly(two_aps(), "p").to_json()]
    assert [name for name in names if f"`{name}`" not in manual] == []
