"""Tables of flights and airframes' files, as people save them and as they get them wrong."""

import math
from dataclasses import replace

import pytest

from planning.support.errors import InputError
from tests.twin.worlds import two_aps
from twin.inputs import scenario_from
from twin.inputs.airframe_file import airframe_text, load_airframe
from twin.inputs.flights import load_measured, load_planned
from twin.physics.presets import PRESETS

HEADER = "speed_m_s,payload_kg,altitude_m,distance_m,energy_wh,duration_s\n"
ROWS = [f"{speed},0.25,{altitude},460.5,21.726,150\n" for speed in (4, 8) for altitude in (25, 50, 75)]
CLEAN = HEADER + "".join(ROWS)
M100 = airframe_text(PRESETS["m100"], ["A heading\nspeed_m_s: 1"], {"mass_kg": "a guess"})


def saved(folder, content):
    path = folder / "flights.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Flights in May\n\n" + CLEAN.upper().replace("SPEED_M_S", " Speed (m/s) "),
        HEADER + "m/s,kg,m,m,Wh,s\n# calm\n,,,,,\n" + "".join(ROWS) + "Total,1.5,300,2763,130,900\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    flights = load_measured(saved(tmp_path, content))
    assert (len(flights), flights[-1][:7]) == (6, ("6", 8, 0.25, 75, 460.5, 21.726, 150))


def test_a_time_may_be_missing_and_planned_flights_need_no_energy(tmp_path):
    assert math.isnan(load_measured(saved(tmp_path, CLEAN.replace(",150", ",", 1)))[0].duration_s)
    assert load_planned(saved(tmp_path, CLEAN.replace("21.726", "?")))[0][:5] == ("1", 4, 0.25, 25, 460.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "has no flights"),
        (HEADER + "".join(ROWS[1:]), "too few flights for a fit: 5"),
        (HEADER + "".join(ROWS) * 334, "limit of 2,000 flights"),
        (CLEAN.replace("\n8,", "\n4,"), "every flight is at about 4 m/s"),
        (CLEAN.replace("460.5", "0"), "distance_m is 0 in every row"),
        (CLEAN.replace("0.25", "250"), "not grams"),
        (CLEAN.replace(",150", ",2.5"), "row 2: 460.5 m at 4 m/s cannot be flown in 2.5 s"),
        (CLEAN.replace("energy_wh", "energy_kj"), "row 1: no column for energy_wh"),
        (CLEAN.replace("duration_s", "Energy Wh"), "two columns are named energy_wh"),
        (CLEAN.replace("21.726", "", 1), "row 2, column energy_wh: is blank"),
        (CLEAN.replace("21.726", "nan", 1), "row 2, column energy_wh: 'nan' is not a number"),
        (CLEAN.replace("\n8,", "\n-8,"), "row 5, column speed_m_s: '-8' is out of range"),
        (CLEAN.replace("460.5", "460,5"), "row 2: has 7 cells"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"flights\.csv.*{message}"):
        load_measured(saved(tmp_path, content))


@pytest.mark.parametrize("airframe", [PRESETS["m100"], replace(PRESETS["m30"], wind_limit_m_s=math.inf)])
def test_an_airframe_comes_back_from_its_file(tmp_path, airframe):
    (tmp_path / "a.yaml").write_text(airframe_text(airframe, ["A heading"], {}))
    assert load_airframe(tmp_path / "a.yaml") == airframe


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot be read"),
        ("", "is empty"),
        (M100.replace("version: 1", "version: 2"), "reads format version 1"),
        (M100.replace("mass_kg:", "mas_kg:"), r"line \d+, mas_kg: .*Did you mean 'mass_kg'"),
        (M100.replace("blade_w: ", "blade_w: -"), "curve.blade_w: .* is too small"),
        (M100.replace("[4.0, 12.0]", "[12, 4]"), "runs from high to low"),
        (M100.replace("overhead_wh:", "# overhead_wh:"), "overhead_wh: is missing"),
    ],
    ids=range(7),
)
def test_a_bad_airframe_file_is_refused_with_its_place(tmp_path, text, message):
    if text is not None:
        (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"fleet\.0\.airframe: .*a\.yaml.*{message}"):
        scenario_from(two_aps({"airframe": "a.yaml"}), tmp_path)
