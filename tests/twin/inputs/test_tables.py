import pytest

from planning.support.errors import InputError
from twin.inputs import limits, load_scenario, scenario_from

CLEAN = "id,x,y,demand,weight\n007,1.5,-2,1200,3\ncafé,4,5.25,30,\n"
RECORDS = [
    {"id": "007", "x": 1.5, "y": -2, "demand": 1200, "weight": 3},
    {"id": "café", "x": 4, "y": 5.25, "demand": 30, "weight": 1},
]


def read(folder, content, others=None, **table):
    (folder / "d.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return scenario_from({"devices": {"file": "d.csv", **table}, **(others or {})}, folder)


SAVED_AS = {
    "clean": CLEAN,
    "marked, with CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1252 with CR": CLEAN.replace("\n", "\r").encode("cp1252"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("5.25", '"5,25"'),
    "grouped by a comma": CLEAN.replace("1200", '"1,200"'),
    "grouped by a space": CLEAN.replace("1200", "1\u00a0200").replace("-", "\u2212"),
    "full-width": CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
    "padded": ' ID , X , "Y" ,Demand,WEIGHT \n "007" , 1.5 ,-2,1200,3\ncafé ,4,5.25,30\n',
    "titled": "Devices; all of them\n,,,,\n# columns: id, x, y, demand\n\n" + CLEAN,
    "commented": CLEAN.replace("\ncafé", "\n\n,,,,\n# a, b, c, d, e, f, g\ncafé"),
    "header as a comment": "# " + CLEAN,
    "trailing separators": CLEAN.replace("3\n", "3,,\n"),
    "other columns": 'note,weight,demand,y,x,id\n"a\nb, ""quoted""",3,1200,-2,1.5,007\n,,30,5.25,4,café',
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_reads_alike(tmp_path, way):
    scenario = read(tmp_path, SAVED_AS[way])
    assert scenario.listings["devices"].records() == RECORDS
    assert scenario.skipped == ()


def test_rows_without_a_position_are_listed_and_keep_their_numbers(tmp_path):
    scenario = read(tmp_path, "Title\nx,y,demand\n1,1,5\n,1,5\n\n2,n/a,5\n3,3,5\n")
    assert scenario.world.devices.ids == ("1", "4")
    assert scenario.skipped == (
        ("d.csv", 4, "no position: 'x' is blank"),
        ("d.csv", 6, "no position: 'y' is 'n/a'"),
    )


def test_a_row_of_totals_is_no_device(tmp_path):
    scenario = read(tmp_path, CLEAN + "Total,5.5,3.25,1230,3\n")
    assert scenario.listings["devices"].records() == RECORDS
    assert scenario.skipped == (("d.csv", 4, "a row of totals: 'Total'"),)


def test_named_columns_and_defaults(tmp_path):
    text = "id,E,N,People,weight\na,1,2,,9\na,3,4,0,9\n"
    columns = {"id": None, "x": "e", "y": "N", "weight": "people"}
    devices = read(tmp_path, text, columns=columns, defaults={"demand": 7, "weight": 2}).world.devices
    assert (devices.ids, devices.points) == (("1", "2"), [(1, 2), (3, 4)])
    assert (devices.demand.tolist(), devices.weight.tolist()) == ([7, 7], [2, 0])


def test_with_both_kinds_of_position_the_scenario_decides(tmp_path):
    text = "X,Y,Latitude,Longitude,demand\n5,6,40.123,-74.5,1\n"
    assert read(tmp_path, text).listings["devices"].positions.tolist() == [[-74.5, 40.123]]
    assert read(tmp_path, text, {"depots": [{"x": 0, "y": 0}]}).world.devices.points == [(5, 6)]


def test_area_applies_before_checks_and_limits_and_to_depots(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.PLACES, "devices", 1)
    text = "id,x,y,demand\na,1,1,5\na,9,9,oops\n"
    world = read(tmp_path, text, {"area": {"x": [0, 2]}, "depots": "d.csv"}).world
    assert world.devices.ids == world.depots.ids == ("a",)
    with pytest.raises(InputError, match="more than the limit of 1 devices"):
        read(tmp_path, text)


@pytest.mark.parametrize(("decimal", "demand"), [("point", 1200), ("comma", 1.2)])
def test_an_open_decimal_mark_is_asked_for(tmp_path, decimal, demand):
    text = "x;y;demand\n1;2;1,200\n"
    with pytest.raises(InputError, match=r"row 2, column 'demand'.*decimal: point"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal=decimal).world.devices.demand.tolist() == [demand]


def test_a_misspelt_column_is_pointed_out(tmp_path, caplog):
    read(tmp_path, CLEAN.replace("weight", "wieght"))
    assert "'wieght' is not read" in caplog.text


def test_an_override_adds_defaults_to_a_bare_path(tmp_path):
    (tmp_path / "d.csv").write_text("x,y\n1,2\n")
    (tmp_path / "s.yaml").write_text("devices: d.csv\n")
    assert load_scenario(
        tmp_path / "s.yaml", ["devices.defaults.demand=4"]
    ).world.devices.demand.tolist() == [4]


@pytest.mark.parametrize(
    ("text", "table", "message"),
    [
        ("", {}, "d.csv: is empty"),
        ("a,b\n1,2\n", {}, "no header names lat and lon.*'a', 'b'"),
        ("x,y\n1,2\n", {}, "no column for demand"),
        ("x,y,demand\n,,1\n", {}, "no row has a position"),
        ("lat,latitude,lon,demand\n1,2,1,1\n", {}, "could each be the position"),
        ("lat,lon,demand\n139.7,35.7,1\n", {}, "row 2, column 'lat'.*swapped.*lat: 'lon', lon: 'lat'"),
        (CLEAN.replace("1200", "-1"), {}, "row 2, column 'demand'.*0 or more"),
        (CLEAN.replace("1200", "NaN"), {}, "row 2, column 'demand'.*not a finite number"),
        (CLEAN.replace("1200", "12 kb"), {}, "row 2, column 'demand': '12 kb' is not a number"),
        (CLEAN.replace("1200", ""), {}, "row 2, column 'demand': is blank"),
        (CLEAN.replace("1.5", "1,5"), {}, "row 2: has 6 cells"),
        (CLEAN.replace("007", '"007'), {}, "row 2: not valid CSV"),
        (CLEAN.replace("café", "007"), {"columns": {"id": "id"}}, "row 3: duplicate id '007'.*row 2"),
        (CLEAN, {"columns": {"weight": "wight"}}, "no column 'wight'.*Did you mean 'weight'"),
        (CLEAN, {"columns": {"x": "east"}}, "no column 'east'"),
        (CLEAN, {"columns": {"wieght": "weight"}}, "devices.columns.wieght.*Did you mean 'weight'"),
        (CLEAN, {"defaults": {"weight": -1}}, "devices.defaults.weight.*0 or more"),
        (CLEAN, {"file": "absent.csv"}, "scenario, devices: .*absent.csv: cannot be read"),
    ],
)
def test_bad_tables(tmp_path, text, table, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **table)


def test_too_many_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("name", "other"), [("कुल", "कील"), ("भार", "भर"), ("ค่า", "คา"), ("ปี", "ปู"), ("バス", "パス")]
)
def test_names_that_differ_by_a_sign_are_different_columns(tmp_path, name, other):
    content = f"x,y,({other}),({name})\n0,0,1,2\n"
    assert read(tmp_path, content, columns={"demand": name}).listings["devices"].values["demand"] == [2]
    with pytest.raises(InputError, match="no column"):
        read(tmp_path, f"x,y,{other}\n0,0,1\n", columns={"demand": name})


@pytest.mark.parametrize(
    ("name", "written"), [("poblacion", "POBLACIÓN"), ("طلب", "طَلَب"), ("ביקוש", "בִּיקוּשׁ")]
)
def test_accents_and_vowel_points_may_be_left_out(tmp_path, name, written):
    scenario = read(tmp_path, f"x,y,{written}\n0,0,2\n", columns={"demand": name})
    assert scenario.listings["devices"].values["demand"] == [2]
