"""Lists of places from GIS files, archives and JSON records."""

import gzip
import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
import shapely

from planning.support.errors import InputError
from tests.conftest import ROOT
from tests.twin.inputs.gis_files import shapefile_parts, write_layer, zipped
from twin.inputs import limits, scenario_from

PARIS = [[2.3522, 48.8566], [2.2945, 48.8584]]
COLUMNS = {"name": ["Hôtel", "Tour"], "capacity": [400, 50], "reactivation_wh": [1.125, 2.0]}
CSV = "name,lat,lon,capacity,reactivation_wh\nHôtel,48.8566,2.3522,400,1.125\nTour,48.8584,2.2945,50,2\n"
RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]


def load(path, **table):
    return scenario_from({"aps": {"file": path.name, "columns": {"id": "name"}, **table}}, path.parent)


def assert_is_paris(path, **table):
    scenario = load(path, **table)
    aps = scenario.listings["aps"]
    assert aps.positions == pytest.approx(np.array(PARIS), abs=1e-7)
    assert {"name": list(aps.ids)} | {key: aps.values[key] for key in list(COLUMNS)[1:]} == COLUMNS
    return scenario


def saved(folder, content, name="list"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def paris(path, **options):
    return write_layer(path, shapely.points(PARIS), COLUMNS, **options)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2154", "EPSG:3857"])
@pytest.mark.parametrize("suffix", ["shp", "gpkg", "fgb", "geojson"])
def test_layers_in_any_system(tmp_path, suffix, crs):
    assert assert_is_paris(paris(tmp_path / f"a.{suffix}", crs=crs)).world.warnings == ()


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "gpx"])
def test_the_content_decides_and_any_name_will_do(tmp_path, suffix):
    raw = paris(tmp_path / f"a.{suffix}").read_bytes()
    assert_is_paris(saved(tmp_path, raw, "a!b;c?.zip"))
    assert_is_paris(saved(tmp_path, gzip.compress(raw)))
    assert_is_paris(zipped(tmp_path / "z", {f"data/a.{suffix}": raw, "README.txt": "About"}))


@pytest.mark.slow
def test_shapefiles_as_they_get_passed_on(tmp_path):
    parts = shapefile_parts(paris(tmp_path / "a.shp", crs="EPSG:2154"), "folder/")
    assert_is_paris(
        zipped(tmp_path / "z", parts | {"__MACOSX/folder/._a.shp": "x", "folder/a.shp.xml": "<a/>"})
    )
    (tmp_path / "a.cpg").unlink()
    (tmp_path / "a.shx").unlink()
    (tmp_path / "a.dbf").rename(tmp_path / "a.DBF")
    assert_is_paris(tmp_path / "a.shp")
    assert_is_paris(paris(tmp_path / "latin.shp", encoding="cp1252"))
    (tmp_path / "a.prj").write_bytes((tmp_path / "a.prj").read_bytes().replace(b"RGF", b"R\xe9seau", 1))
    assert_is_paris(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    assert_is_paris(tmp_path / "a.shp", crs="EPSG:2154")
    with pytest.raises(InputError, match=r"Name the \.shp"):
        load(tmp_path / "a.DBF")
    with pytest.raises(InputError, match="cut short"):
        load(saved(tmp_path, parts["folder/a.shp"][:-9], "a.shp"))


def test_packed_tables(tmp_path):
    assert_is_paris(saved(tmp_path, gzip.compress(CSV.replace(",", ";").encode("utf-16"))))
    both = zipped(tmp_path / "z", {"aps.csv": CSV, "licensed.csv": "a,b", "LICENSE.txt": "About"})
    assert_is_paris(both, layer="aps")
    with pytest.raises(InputError, match=r"holds the files 'aps', 'licensed'. Choose one with `layer"):
        load(both)


def test_a_geopackage_of_several_layers(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", shapely.points([[0, 1]]), {"name": ["x"]}, layer="other")
    paris(path, layer="hotspots")
    assert_is_paris(path, layer="Hotspots")
    with pytest.raises(InputError, match="holds the layers 'other', 'hotspots'"):
        load(path)
    with pytest.raises(InputError, match="Did you mean 'hotspots'"):
        load(path, layer="hotspot")


def test_a_geopackage_that_is_open_in_a_gis_has_its_latest_edits(tmp_path):
    with closing(sqlite3.connect(paris(tmp_path / "a.gpkg", SPATIAL_INDEX="NO"))) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; UPDATE a SET capacity = 7")
        assert load(tmp_path / "a.gpkg").world.aps.capacity.tolist() == [7, 7]


def records(position):
    return [record | position(*at) for record, at in zip(RECORDS, PARIS, strict=True)]


NESTED = records(lambda lon, lat: {"location": {"latitude": lat, "longitude": lon}})
AS_JSON = {
    "flat": records(lambda lon, lat: {"lat": lat, "lng": lon}),
    "text": records(lambda lon, lat: {"lat": str(lat), "lon": str(lon)}),
    "nested": NESTED,
    "array": records(lambda lon, lat: {"coordinates": [lon, lat, 35], "bands": [2.4, 5.0]}),
    "named array": records(lambda lon, lat: {"latlng": [lat, lon]}),
    "geometry": records(lambda lon, lat: {"the_geom": {"type": "Point", "coordinates": [lon, lat]}}),
    "wrapped": {"result": {"links": [{"from": "a"}] * 3, "nodes": NESTED}},
    "in groups": [{"operator": "A", "sites": NESTED}],
    "ArcGIS": {
        "features": [
            {"attributes": one, "geometry": {"x": x, "y": y}}
            for one, (x, y) in zip(RECORDS, PARIS, strict=True)
        ]
    },
    "Socrata": {
        "meta": {"view": {"columns": [{"name": name} for name in [*COLUMNS, "lon", "lat"]]}},
        "data": [[*one.values(), *at] for one, at in zip(RECORDS, PARIS, strict=True)],
    },
    "by id": {record["name"]: record for record in NESTED},
}


@pytest.mark.parametrize("form", AS_JSON)
def test_json_records(tmp_path, form):
    assert_is_paris(saved(tmp_path, json.dumps(AS_JSON[form])))


def test_a_record_on_each_line_and_nested_keys(tmp_path):
    assert_is_paris(saved(tmp_path, "\n".join(map(json.dumps, NESTED))))
    path = saved(tmp_path, json.dumps([{"fields": record} for record in NESTED]))
    assert_is_paris(
        path, columns={"id": "fields.name", "capacity": "capacity", "reactivation_wh": "reactivation_wh"}
    )


CORNERS = [(2.2935, 48.8574), (2.2955, 48.8574), (2.2955, 48.8594), (2.2935, 48.8594)]


@pytest.mark.parametrize(
    "way", [{"nodes": [0, 1, 2, 3, 0]}, {"center": {"lat": 48.8584, "lon": 2.2945}, "nodes": [98, 99]}]
)
def test_overpass(tmp_path, way):
    first, second = ({key: str(value) for key, value in record.items()} for record in RECORDS)
    elements = [
        {"type": "node", "id": 9, "lat": 48.8566, "lon": 2.3522, "tags": first},
        {"type": "way", "id": 9, "tags": second} | way,
    ]
    if "center" not in way:
        elements += [
            {"type": "node", "id": n, "lon": lon, "lat": lat} for n, (lon, lat) in enumerate(CORNERS)
        ]
    assert_is_paris(saved(tmp_path, json.dumps({"elements": elements})))
    with pytest.raises(InputError, match="did not finish"):
        load(saved(tmp_path, json.dumps({"elements": elements, "remark": "runtime error: Query timed out"})))


def test_osm_xml(tmp_path):
    first, second = ("".join(f'<tag k="{k}" v="{v}"/>' for k, v in record.items()) for record in RECORDS)
    nodes = "".join(f'<node id="{n}" lon="{lon}" lat="{lat}"/>' for n, (lon, lat) in enumerate(CORNERS))
    text = f"""<osm><node id="9" lat="48.8566" lon="2.3522">{first}</node>{nodes}
        <node id="8" action="delete" lat="48" lon="2">{first}</node>
        <way id="1"><nd ref="0"/><nd ref="1"/><nd ref="2"/></way>
        <way id="2"><nd ref="0"/><nd ref="3"/><nd ref="2"/></way>
        <relation id="1"><member type="way" ref="1"/><member type="way" ref="2"/>
        <tag k="type" v="multipolygon"/>{second}</relation></osm>"""
    assert_is_paris(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ({"status": "active"}, ("1", "3")),
        ({"Status": ["down", None]}, ("2", "4")),
        ({"status": "active", "band": 5}, ("3",)),
        ({"open": True}, ("1", "2")),
    ],
)
def test_where(tmp_path, where, ids):
    text = (
        "x,y,status,band,open\n1,1,Active,2.4,TRUE\n2,2,down,5,true\n3,3, "
        "active,5.0,no\n4,4,,5,no\n,,planned,5,no"
    )
    scenario = scenario_from({"depots": {"file": saved(tmp_path, text).name, "where": where}}, tmp_path)
    assert (scenario.world.depots.ids, scenario.skipped, scenario.world.warnings) == (ids, (), ())


def test_where_tells_of_a_slip(tmp_path):
    first, *_ = load(saved(tmp_path, CSV), where={"name": ["Tour", "Hotell"]}).world.warnings
    assert "'Hotell' in 'name', which nothing has. Other values there are 'Hôtel'" in first
    with pytest.raises(InputError, match=r"no column 'nmae', which `where` names. Did you mean 'name'"):
        load(tmp_path / "list", where={"nmae": "Tour"})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("lat,lon" + ",c" * 17_000 + "\n1,2", "limit of 16,384 columns"),
        ('// exported\n{"features": []}', "line 1, column 1: .*Remove the comment"),
        ('/* a\nb */ {"features": []}', "Remove the comment"),
        ('{"features": [\n// none\n]}', "line 2.*Remove the comment"),
        ("name,location\n", "no rows"),
        ('<OGRVRTDataSource><OGRVRTLayer name="a"/></OGRVRTDataSource>', "is a VRT"),
        ('<VRTDataset rasterXSize="1"></VRTDataset>', "is a VRT"),
        ("<!DOCTYPE html><html><p>Sign in", "is a web page"),
        ('{"type": "Topology", "arcs": []}', "is TopoJSON"),
        ('{"type": "gdal_streamed_alg", "command_line": "gdal vector pipeline"}', "no features or list"),
        (b"SQLite format 3\0" + bytes(200), "not a valid GeoPackage"),
        (b"fgb\3fgb\1<OGRVRTDataSource></OGRVRTDataSource>", "not a valid FlatGeobuf"),
        (gzip.compress(CSV.encode())[:-12], "cut short"),
        (gzip.compress(gzip.compress(gzip.compress(CSV.encode()))), "archives within archives"),
    ],
    ids=range(14),
)
def test_the_true_cause_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        load(saved(tmp_path, content))


@pytest.mark.parametrize("text", ["name,lat,lon\n", '{"type": "FeatureCollection", "features": []}', "[]"])
def test_a_list_with_no_rows_is_empty_and_says_so(tmp_path, text):
    world = load(saved(tmp_path, text)).world
    assert len(world.aps) == 0
    assert ["so the list is empty" in warning for warning in world.warnings] == [True]


def test_nothing_but_the_named_file_is_opened(tmp_path):
    with pytest.raises(InputError, match="is a URL"):
        scenario_from({"aps": "https://example.invalid/aps.gpkg"})
    with pytest.raises(InputError, match="cannot be read"):
        scenario_from({"aps": f"/vsigzip/{saved(tmp_path, gzip.compress(CSV.encode()))}"})
    with closing(sqlite3.connect(paris(tmp_path / "a.gpkg"))) as database:
        linked = f"CREATE VIRTUAL TABLE b USING VirtualOGR('{paris(tmp_path / 'b.shp')}')"
        database.execute("PRAGMA writable_schema = ON")
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'b', 'b', 0, ?)", [linked])
        database.commit()
    with pytest.raises(InputError, match="might point at other files"):
        load(tmp_path / "a.gpkg")


def test_limits_hold_once_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_MB", 1)
    large = CSV.encode() + b" " * 10**6
    for path in (saved(tmp_path, gzip.compress(large)), zipped(tmp_path / "z", {"a.csv": large})):
        with pytest.raises(InputError, match="limit of 1 MB once unpacked"):
            load(path)
    monkeypatch.setattr(limits, "TABLE_ROWS", 1)
    with pytest.raises(InputError, match="limit of 1 rows"):
        load(paris(tmp_path / "a.gpkg"))


@pytest.mark.slow
def test_gdal_is_loaded_only_for_its_formats():
    code = (
        "import sys, twin; twin.load('scenarios/town.yaml'); print({'pyogrio', "
        "'rasterio'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout
        == "set()\n"
    )
