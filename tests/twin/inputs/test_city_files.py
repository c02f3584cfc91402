"""Lists as cities publish them: other kinds of file, and positions that have to be found."""

import csv
import json
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from planning.support.errors import InputError
from twin import check
from twin.inputs import limits, load_scenario, scenario_from

PARIS = [[2.3522, 48.8566], [2.2945, 48.8584]]
DEPOT = {"depots": [{"lat": 48.85, "lon": 2.33}]}
# Lambert-93 is defined to put 46.5 N, 3 E at (700000, 6600000).
ORIGIN = [3, 46.5]


def read(folder, content=None, others=None, **table):
    """The file's name never tells its kind."""
    if content is not None:
        (folder / "list").write_bytes(content if isinstance(content, bytes) else content.encode())
    devices = {"file": "list", "defaults": {"demand": 1}, **table}
    return scenario_from({"devices": devices, **(others or {})}, folder).listings["devices"]


def rows(header, form):
    return "\n".join([header, *(form.format(lon=lon, lat=lat) for lon, lat in PARIS)])


def at(listing, expected):
    return listing.axes == ("lon", "lat") and listing.positions == pytest.approx(np.array(expected), abs=1e-6)


@pytest.mark.parametrize(
    "names",
    [
        "LATITUD,LONGITUD",
        "Breitengrad,Längengrad",
        "Latitude (°N),Longitude (°E)",
        "LAT_Y_4326,LONG_X_4326",
        "stop_lat,stop_lon",
        "decimalLatitude,decimalLongitude",
        "INTPTLAT,INTPTLONG",
        "Y_WGS84,X_WGS84",
        "POINT_Y,POINT_X",
        "ycoord,xcoord",
        "Szerokość geograficzna,Długość geograficzna",
        "Широта,Долгота",
        "緯度,経度",
        "WGS84위도,WGS84경도",
    ],
)
def test_usual_names(tmp_path, names):
    assert at(read(tmp_path, rows(f"Long name,{names},plate", "a,{lat},{lon},7")), PARIS)


@pytest.mark.parametrize(
    "cell",
    [
        '"{lat}, {lon}"',
        '"({lat},{lon})"',
        '"1 Rue Haute\nParis 75004\n({lat}, {lon})"',
        '"1 Rue Haute, Paris, {lat}, {lon}"',
        "POINT ({lon} {lat})",
        "SRID=4326;Point Z({lon} {lat} 35)",
        '"{{""coordinates"": [{lon}, {lat}], ""type"": ""Point""}}"',
        '"{lat}° N, {lon}° E"',
    ],
)
def test_a_position_in_one_cell(tmp_path, cell):
    found = read(tmp_path, rows("Hotspots\nname,bands,where", 'a,"2.4, 5.0",' + cell))
    assert at(found, PARIS)
    assert found.columns == {"position": "where"}


def test_a_wkt_point_is_trusted_over_a_bare_pair(tmp_path):
    assert at(read(tmp_path, rows("coordinates;geom", "{lon}, {lat};POINT ({lon} {lat})")), PARIS)


def test_degrees_minutes_and_seconds(tmp_path):
    assert at(read(tmp_path, "lat;lon\n33°30'36\"S;70° 45' W\n"), [[-70.75, -33.51]])


def test_the_columns_with_more_rows_win_only_if_they_agree(tmp_path):
    text = 'lat,lon,location\n,,"{0}.8566, 2.3522"\n48.8584,2.2945,"{0}.8584, 2.2945"\n'
    assert at(read(tmp_path, text.format(48)), PARIS)
    assert at(read(tmp_path, text.format(47)), PARIS[1:])


@pytest.mark.parametrize("others", [DEPOT, {"area": {"lat": [48, 49], "lon": [2, 3]}}])
@pytest.mark.parametrize("text", [rows("x,y", "{lat},{lon}"), rows("name;coordinates", "a;{lon}, {lat}")])
def test_misleading_columns_are_put_right_aloud(tmp_path, caplog, text, others):
    assert at(read(tmp_path, text, others), PARIS)
    assert "only then do they fit" in caplog.text


def test_swapped_lat_and_lon_are_refused_with_a_mend_that_works(tmp_path):
    text = rows("lat,lon", "{lon},{lat}")
    with pytest.raises(InputError, match=r"swapped.*columns: \{lat: 'lon', lon: 'lat'\}"):
        read(tmp_path, text, DEPOT)
    assert at(read(tmp_path, text, DEPOT, columns={"lat": "lon", "lon": "lat"}), PARIS)


@pytest.mark.parametrize(("row", "mend"), [("2.3,48.8", "look swapped"), ("40.7,-74", "with `area`")])
def test_a_place_far_from_the_depots(tmp_path, row, mend):
    with pytest.raises(InputError, match=f"row 4: '3' lies .* km from the nearest depot.*{mend}"):
        read(tmp_path, rows("lat,lon", "{lat},{lon}") + f"\n{row}", DEPOT)


def test_placeholders_are_skipped_and_rows_of_units_passed_over(tmp_path):
    text = rows(
        "name,lat,lon\n#loc+name,#geo+lat,#geo+lon\n,degrees,degrees\na,0,0\nb,488,2", "c,{lat},{lon}"
    )
    found = read(tmp_path, text)
    assert at(found, PARIS)
    assert (found.ids, [skipped.row for skipped in found.skipped]) == (("3", "4"), [4, 5])


def test_columns_that_only_happen_to_be_called_id_and_state(tmp_path, caplog):
    (tmp_path / "a.csv").write_text(rows("ID,State,lat,lon", "7,NY,{lat},{lon}"))
    aps = {"file": "a.csv", "defaults": {"capacity": 1, "reactivation_wh": 1}}
    assert scenario_from({"aps": aps}, tmp_path).world.aps.ids == ("1", "2")
    assert "'ID' repeats '7'" in caplog.text
    assert "'State' is not read" in caplog.text


@pytest.mark.parametrize(
    "text", ["X,Y\n700000,6600000", "lon,lat\n700000,6600000", "n,wkt\na,POINT (700000 6600000)"]
)
def test_projected_coordinates_need_a_crs(tmp_path, text):
    depot = {"depots": [{"lat": 46.5, "lon": 3.1}]}
    with pytest.raises(InputError, match=r"row 2.*projected.*`crs"):
        read(tmp_path, text, depot)
    assert at(read(tmp_path, text, depot, crs="EPSG:2154"), [ORIGIN])
    assert at(read(tmp_path, text, depot | {"crs": 2154}), [ORIGIN])


def test_a_scenarios_crs_covers_inline_places_and_the_area(tmp_path):
    others = {"crs": "EPSG:2154", "depots": [{"x": 700000, "y": 6600000}], "area": {"x": [699000, 701000]}}
    assert at(read(tmp_path, "lat,lon\n46.5,3\n46.5,3.1", others), [ORIGIN])
    assert at(scenario_from(others).listings["depots"], [ORIGIN])
    with pytest.raises(InputError, match=r"crs: 'EPSG:1' is not a known"):
        scenario_from({"crs": "EPSG:1"})


def test_a_grid_stays_a_grid_beside_one_place_that_looks_like_degrees(tmp_path):
    (tmp_path / "depot.csv").write_text("x,y\n12.3456,45.6789")
    found = read(tmp_path, "x,y,N,North\n300,400,5,6", {"depots": "depot.csv"})
    assert (found.axes, found.positions.tolist()) == (("x", "y"), [[300, 400]])


def test_projected_numbers_alone_ask_for_a_crs(tmp_path, caplog):
    assert read(tmp_path, "Easting,Northing\n700000,6600000").axes == ("x", "y")
    assert "with no `crs`" in caplog.text


def test_workbooks(tmp_path):
    book = Workbook()
    book.active.append(["About this list"])
    for title, first_id in (("Old", 1), ("New", 11)):
        sheet = book.create_sheet(title)
        for row in (["Hotspots"], [], ["id", "lat", "lon", "weight"], [first_id, 48.8566, 2.3522, 1.125]):
            sheet.append(row)
        sheet.append(["007", " 48,8584", "2,2945", "2,5", "a remark"])
    book.save(tmp_path / "list")
    found = read(tmp_path)
    assert at(found, PARIS)
    assert (found.ids, found.values["weight"]) == (("1", "007"), [1.125, 2.5])
    assert read(tmp_path, sheet="new").ids == ("11", "007")
    with pytest.raises(InputError, match="no sheet 'Nwe'"):
        read(tmp_path, sheet="Nwe")
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, (tmp_path / "list").read_bytes()[:-200])


def geojson(*geometries, **members):
    features = [
        {"type": "Feature", "id": f"f{n}", "properties": {"weight": n, "X": 1, "Y": 2}, "geometry": geometry}
        for n, geometry in enumerate(geometries)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_geojson(tmp_path):
    point, many = (
        {"type": "Point", "coordinates": [*PARIS[0], 35]},
        {"type": "MultiPoint", "coordinates": PARIS[1:]},
    )
    found = read(tmp_path, geojson(point, None, {"type": "LineString", "coordinates": PARIS}, many))
    assert at(found, PARIS)
    assert (found.ids, found.values["weight"]) == (("f0", "f3"), [0, 3])
    assert [skipped.row for skipped in found.skipped] == [2, 3]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}}
    assert at(read(tmp_path, geojson({"type": "Point", "coordinates": [700000, 6600000]}, crs=crs)), [ORIGIN])


KML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>
<Placemark><name>Hôtel</name><ExtendedData><Data name="weight"><value>4</value></Data></ExtendedData>
<Point><coordinates> 2.3522,48.8566,0 </coordinates></Point></Placemark></Folder>
<Placemark><name>Tour</name><ExtendedData><SchemaData><SimpleData name="weight">5</SimpleData></SchemaData>
</ExtendedData><Point><coordinates>2.2945, 48.8584</coordinates></Point></Placemark></Document></kml>"""


def pack(path, name, content):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return path.read_bytes()


def test_kml_and_kmz(tmp_path):
    for content in (KML.encode("latin-1"), KML.encode("utf-16"), pack(tmp_path / "z", "doc.kml", KML)):
        found = read(tmp_path, content, columns={"id": "name"})
        assert at(found, PARIS)
        assert (found.ids, found.values["weight"]) == (("Hôtel", "Tour"), [4, 5])


def test_small_files_that_expand_hugely(tmp_path):
    for name in ("doc.kml", "xl/workbook.xml"):
        with pytest.raises(InputError, match=r"limit of .* unpacked"):
            read(tmp_path, pack(tmp_path / "z", name, " " * 10**7))
    with pytest.raises(InputError, match="entities"):
        read(tmp_path, '<!DOCTYPE kml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><kml>&b;</kml>')
    book = Workbook()
    book.active.append(["lat", "lon"])
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "list")
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        read(tmp_path)


def test_a_list_too_long_to_plan_can_still_be_checked(tmp_path, monkeypatch, capsys, caplog):
    monkeypatch.setitem(limits.PLACES, "devices", 1)
    (tmp_path / "d.csv").write_text(rows("lat,lon,demand", "{lat},{lon},1"))
    (tmp_path / "s.yaml").write_text("devices: d.csv")
    with pytest.raises(InputError, match=r"limit of 1 devices for planning.*`area`"):
        load_scenario(tmp_path / "s.yaml")
    assert check.main([str(tmp_path / "s.yaml"), "--json"]) == 0
    printed = capsys.readouterr()
    assert len(json.loads(printed.out)["devices"]) == 2
    assert "for planning" in printed.err + caplog.text


def test_cities_own_files(data, tmp_path, capsys):
    with (data / "wild" / "expected.csv").open() as file:
        cases = list(csv.DictReader(file))
    assert len(cases) == 8
    for case in cases:
        aps = {"file": str(data / "wild" / case["file"]), "defaults": {"capacity": 1, "reactivation_wh": 1}}
        hint = {"crs": "EPSG:2263"} if "stateplane" in case["file"] else {}
        (tmp_path / "s.yaml").write_text(json.dumps({"aps": aps | hint}))
        assert check.main([str(tmp_path / "s.yaml"), "--json"]) == 0, case["file"]
        shown = json.loads(capsys.readouterr().out)
        found = [len(shown["aps"]), len(shown["skipped"]), shown["aps"][0]["lat"], shown["aps"][0]["lon"]]
        expected = [float(case[key]) for key in ("usable_rows", "unusable_rows", "first_lat", "first_lon")]
        assert found == pytest.approx(expected, abs=1e-6), case["file"]
