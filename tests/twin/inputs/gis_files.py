"""Writes GIS files as GDAL does, for the tests to read."""

import warnings
import zipfile

import numpy as np
import rasterio
import shapely
from pyogrio import raw
from pyproj import Transformer

DRIVERS = {
    "shp": "ESRI Shapefile",
    "gpkg": "GPKG",
    "fgb": "FlatGeobuf",
    "geojson": "GeoJSON",
    "kml": "KML",
    "gpx": "GPX",
}


def write_layer(path, shapes, columns, crs="EPSG:4326", **options):
    """`shapes` are in longitude and latitude, whatever system they are written in."""
    convert = Transformer.from_crs(4326, crs, always_xy=True).transform
    shapes = shapely.transform(np.array(shapes), lambda at: np.column_stack(convert(*at.T.tolist())))
    values = [np.array(cells, object if isinstance(cells[0], str) else None) for cells in columns.values()]
    kind = max((shape.geom_type for shape in shapes), key=len)
    options |= {".fgb": {"SPATIAL_INDEX": "NO"}, ".gpx": {"GPX_USE_EXTENSIONS": "YES"}}.get(path.suffix, {})
    with warnings.catch_warnings(action="ignore"):  # of names that are cut short
        driver = DRIVERS[path.suffix[1:]]
        raw.write(
            path,
            shapely.to_wkb(shapes),
            values,
            list(columns),
            driver=driver,
            geometry_type=kind,
            crs=crs,
            **options,
        )
    return path


def write_raster(path, cells, west, north, side, crs="EPSG:4326", **options):
    bands = np.reshape(cells, (-1, *np.shape(cells)[-2:]))
    count, height, width = bands.shape
    transform = rasterio.Affine(side, 0, west, 0, -side, north)
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, bands.dtype, **options
    ) as file:
        file.write(bands)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def shapefile_parts(path, folder=""):
    return {folder + part.name: part.read_bytes() for part in path.parent.glob(f"{path.stem}.*")}
