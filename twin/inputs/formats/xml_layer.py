"""KML, GPX and OSM XML as features. GDAL is not used for these, as it skips faulty shapes in silence."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import WGS84
from twin.inputs.formats.features import (
    LINE,
    POINT,
    POLYGON,
    Feature,
    Layer,
    Part,
    check_no_layer,
    chosen_layer,
)
from twin.inputs.formats.osm import osm_xml_layer
from twin.inputs.text import quoted, warn

_GPX_LAYERS = {"waypoints": "wpt", "routes": "rte", "tracks": "trk"}
_DEEPEST = 100


def read_xml(texts: Sequence[str], path: Path, layer: str | None) -> Layer:
    """Reads KML, GPX or OSM XML. Only a KMZ has more than one document."""
    rows, cells = (sum(text.count(mark) for text in texts) for mark in ("<Placemark", "<"))
    limits.check_table(path, rows, cells=cells)
    roots = [_parsed(text, path) for text in texts]
    if (kind := _name(roots[0])) == "gpx":
        return _gpx_layer(roots[0], path, layer)
    if kind == "osm":
        check_no_layer(layer, path)
        return osm_xml_layer(roots[0], path)
    if kind in ("kml", "Document", "Folder") or roots[0].find(".//{*}Placemark") is not None:
        return _kml_layer(roots, path, layer)
    if "VRT" in kind.upper():
        raise InputError(f"{path}: is a VRT, which only points at other files. Name one of those itself.")
    raise InputError(f"{path}: is XML ({quoted(kind)}), but not KML, GPX or OSM. Export it as GeoPackage.")


def _parsed(text: str, path: Path) -> Element:
    if re.search(r"<(!doctype )?html\b", text[:1000].partition("<kml")[0], re.IGNORECASE):
        raise InputError(f"{path}: is a web page. Download the file that it links to.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError(
            f"{path}: defines XML entities, which can expand past any limit. Save it with no DOCTYPE."
        ) from None
    except (ParseError, ValueError) as error:
        kind = re.search(r"<(kml|gpx|osm)\b|$", text[:1000])
        name = ((kind and kind[1]) or "xml").upper()
        raise InputError(f"{path}: not valid {name} ({error}). Export or download it again.") from None
    level = [root]
    for _ in range(_DEEPEST):
        level = [child for element in level for child in element if len(child)]
    if level:
        raise InputError(f"{path}: nested more than {_DEEPEST} levels deep. Export it again.")
    return root


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _gpx_layer(root: Element, path: Path, layer: str | None) -> Layer:
    tags = [_GPX_LAYERS[chosen_layer(list(_GPX_LAYERS), layer, path)]] if layer else _GPX_LAYERS.values()
    elements = [element for tag in tags for element in root.iterfind(f"{{*}}{tag}")]
    limits.check_table(path, len(elements))
    return Layer([_gpx_feature(element) for element in elements], WGS84, "waypoint")


def _gpx_feature(element: Element) -> Feature:
    fields = [*element, *element.iterfind("{*}extensions//*")]
    properties = {_name(field): field.text for field in fields if field.text and not len(field)}
    points = [element, *element.iterfind("{*}rtept"), *element.iterfind("{*}trkseg/{*}trkpt")]
    own, *line = ([point.get("lon", ""), point.get("lat", "")] for point in points)
    return Feature(properties, [Part(POINT, own) if _name(element) == "wpt" else Part(LINE, line)])


def _kml_layer(roots: Sequence[Element], path: Path, layer: str | None) -> Layer:
    """The placemarks of the whole file, or of the folder that `layer` names."""
    links = [link.text or "" for root in roots for link in root.iterfind(".//{*}NetworkLink//{*}href")]
    links = [link for link in links if not (roots[1:] and re.fullmatch(r"[^:]*\.kml\s*", link))]  # in the KMZ
    if layer:
        folders = [each for root in roots for each in root.iter() if _name(each) in ("Folder", "Document")]
        names = [folder.findtext("{*}name", "").strip() for folder in folders]
        chosen = chosen_layer(list(filter(None, names)), layer, path)
        roots = [folder for folder, name in zip(folders, names, strict=True) if name == chosen]
    placemarks = list(dict.fromkeys(each for root in roots for each in root.iterfind(".//{*}Placemark")))
    if any(placemark.find(".//{*}Placemark") is not None for placemark in placemarks):
        raise InputError(f"{path}: not valid KML (a placemark holds another). Export it again.")
    if not placemarks:
        raise InputError(
            f"{path}: holds no KML placemarks, and links to other files are not followed. "
            "Export the places or zones themselves."
        )
    if links and not layer:
        warn(f"{path}: links to other files are not followed: {len(links):,} ({quoted(links[0])}).")
    return Layer([_placemark(placemark) for placemark in placemarks], WGS84, "placemark")


def _placemark(placemark: Element) -> Feature:
    properties = {"name": placemark.findtext("{*}name", "")}
    for data in placemark.iterfind(".//{*}Data"):
        properties[data.get("name", "")] = data.findtext("{*}value", "")
    for data in placemark.iterfind(".//{*}SimpleData"):
        properties[data.get("name", "")] = data.text or ""
    if description := placemark.findtext("{*}description"):
        properties.setdefault("description", description)
    return Feature(properties, list(_kml_parts(placemark)))


def _kml_parts(parent: Element) -> Iterator[Part]:
    for shape in parent:
        kind = _name(shape)
        if kind == POINT:
            yield Part(POINT, shape.findtext("{*}coordinates", "").replace(",", " ").split()[:2])
        elif kind in (LINE, "LinearRing"):
            yield Part(LINE, _kml_positions(shape.findtext("{*}coordinates", "")))
        elif kind == POLYGON:
            outer, inner = (
                shape.findall(f"{{*}}{side}BoundaryIs//{{*}}coordinates") for side in ("outer", "inner")
            )
            rings = [_kml_positions(ring.text or "") for ring in outer + inner] if outer else []
            settings = {key: shape.findtext(f"{{*}}{key}", "").strip() for key in ("altitudeMode", "extrude")}
            yield Part(POLYGON, rings, settings)
        elif kind == "MultiGeometry":
            yield from _kml_parts(shape)


def _kml_positions(text: str) -> list[list[str]]:
    tight = re.sub(" ?, ?", ",", " ".join(text.split()))  # people type spaces after commas
    return [position.split(",") for position in tight.split()]
