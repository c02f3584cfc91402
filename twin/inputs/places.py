"""All of a scenario's lists of places, read together, since each helps to make sense of the others."""

from collections.abc import Mapping

import numpy as np

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import FAR_M, fits_only_swapped, lon_lat_or_nan, nearest_m
from twin.inputs.document import Locate
from twin.inputs.formats.content import Raster, read_content
from twin.inputs.items import FAR_FROM, GEOGRAPHIC, ITEMS, PLANAR, Table
from twin.inputs.listing import Listing, Scope, generated_listings, inline_listing, keys_of, mixed_axes
from twin.inputs.raster_devices import raster_listing
from twin.inputs.schema import ScenarioFile
from twin.inputs.tables.positions import Surroundings, own_places
from twin.inputs.tables.records import open_table, table_listing
from twin.inputs.tables.settings import check_settings
from twin.inputs.text import quoted, warn

ON_THE_MAP = ("aps", "devices", "depots")
_NOWHERE = np.empty((0, 2))


def read_places(spec: ScenarioFile, scope: Scope, locate: Locate) -> dict[str, Listing]:
    listings = generated_listings(spec.generate, spec.seed, scope) if spec.generate else {}
    given = {kind: getattr(spec, kind) for kind in ON_THE_MAP if kind not in listings}
    if "far_from" in spec.priority.model_fields_set:
        given[FAR_FROM] = spec.priority.far_from
    bodies = {}
    for kind, items in given.items():
        if isinstance(items, tuple):
            listings[kind] = inline_listing(kind, items, scope)
        else:
            table = Table(file=items) if isinstance(items, str) else items
            path = locate(table.file, keys_of(kind))
            check_settings(kind, table, scope.source)
            with scope.source.at(keys_of(kind)):
                content = read_content(path, table.layer)
            if isinstance(content, Raster) and kind == "devices":
                listings[kind] = raster_listing(content, table, path, scope)
            else:
                bodies[kind] = open_table(kind, table, content, path, scope)
    on_globe = {kind: places for kind, body in bodies.items() if (places := own_places(body)) is not None}
    usual = GEOGRAPHIC if scope.crs else _axes_of_tables(on_globe, len(bodies))
    axes = next(iter(_axes_used(scope, listings).values()), usual)
    landmarks = _landmarks(scope, listings, on_globe)
    for kind, body in bodies.items():
        name = next((name for name, places in landmarks.items() if name != kind and len(places)), "")
        around = Surroundings(axes, scope.crs, landmarks.get(name, _NOWHERE), f"`{name}`")
        listings[kind] = table_listing(kind, body, around, scope)
    _check(scope, listings)
    return {kind: listings[kind] for kind in ITEMS if kind in listings}


def _axes_of_tables(on_globe: Mapping[str, np.ndarray], table_count: int) -> tuple[str, str] | None:
    """The kind of position that the tables use. An x and y count as degrees only if every table's do."""
    if not on_globe:
        return None
    return GEOGRAPHIC if any(map(len, on_globe.values())) or len(on_globe) == table_count else PLANAR


def _landmarks(
    scope: Scope, inline: dict[str, Listing], tables: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Places of known [lon, lat] by the key that gives them, with the most trusted first."""
    found = {kind: inline[kind].positions for kind in reversed(inline) if inline[kind].axes == GEOGRAPHIC}
    if (area := scope.area) and area.lat and area.lon:
        west, east = area.lon
        found["area"] = np.array([[west + (east - west) % 360 / 2, np.mean(area.lat)]])
    elif area and area.x and area.y and scope.crs:
        middle = lon_lat_or_nan(np.mean([area.x, area.y], axis=1), scope.crs)
        found["area"] = middle[~np.isnan(middle[:, 0])]
    return found | {kind: tables[kind] for kind in reversed(ON_THE_MAP) if kind in tables}


def _axes_used(scope: Scope, listings: Mapping[str, Listing]) -> dict[str, tuple[str, str]]:
    used = {kind: listing.axes for kind, listing in listings.items() if listing or listing.outside}
    return used | ({"area": GEOGRAPHIC if scope.crs else scope.area.axes} if scope.area else {})


def _check(scope: Scope, listings: Mapping[str, Listing]) -> None:
    used = _axes_used(scope, listings)
    first = next(iter(used), "")
    for key, axes in used.items():
        if axes != used[first]:
            raise scope.source.error(keys_of(key), mixed_axes(axes, f"`{first}`", used[first]))
    for kind, listing in listings.items():
        if kind in ON_THE_MAP:
            listing.check_unique()
        if listing.outside and not listing:
            warn(f"{scope.source.name}: `area` holds none of the {kind}. Check its bounds.")
        scope.warn_of_count(kind, len(listing))
    _check_near_depots(listings)


def _check_near_depots(listings: Mapping[str, Listing]) -> None:
    depots = listings["depots"]
    if not depots or depots.axes != GEOGRAPHIC:
        return
    for listing in filter(None, (listings["aps"], listings["devices"])):
        away_m = nearest_m(listing.positions, depots.positions)
        index = int(away_m.argmax())
        if away_m[index] <= FAR_M:
            continue
        place = listing.positions[[index]]
        if fits_only_swapped(place, place[:, ::-1], depots.positions):
            mend = "Its lat and lon look swapped, or else the depot's do. Swap them back."
        elif (away_m > FAR_M).all():
            mend = "Check the depot's position, the signs of lat and lon, and any `crs`."
        else:
            mend = "Mend the position, or leave such places out with `area`."
        message = (
            f"{listing.place_of(index)}: {quoted(listing.ids[index])} lies {away_m[index] / 1000:,.0f} km "
            f"from the nearest depot (beyond {FAR_M / 1000:.0f} km: {(away_m > FAR_M).sum():,} of "
            f"{len(listing):,}). {mend}"
        )
        if away_m[index] > limits.GEOGRAPHIC_RADIUS_M:
            raise InputError(message)
        warn(message)
