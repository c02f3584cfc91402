"""From the keys `radio` and `backhaul` to the links of devices, and those between APs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from twin.inputs import limits
from twin.inputs.document import KeyPath, Locate
from twin.inputs.formats.content import read_content
from twin.inputs.formats.features import Layer
from twin.inputs.formats.mesh_json import gateways_in
from twin.inputs.listing import Listing
from twin.inputs.schema import BackhaulKeys, Radio, ScenarioFile, SurveyFile
from twin.inputs.tables.links import Ends, Pair, read_pairs
from twin.inputs.text import Ids, some, warn
from twin.inputs.validation import Source
from twin.model.world import Backhaul, RadioSettings, Shadows, Survey, World
from twin.physics.radio import SLACK_M

# The usual names of the two columns, by the list that the first holds.
_USUAL = {
    "aps": ["from to", "source target", "src dst", "node_a node_b", "ap1 ap2", "node1 node2"],
    "devices": ["device ap", "device_id ap_id"],
}
# Other names for a column of ids, which count only where it holds some.
_CALLED = {
    "aps": "(ap|accesspoint|site|router|hotspot|tower|basestation|bssid)(id|name)?",
    "devices": "(device|client|user|subscriber|customer|household|terminal|ue)(id|name)?",
}


def with_network(
    world: World, spec: ScenarioFile, listings: Mapping[str, Listing], source: Source, locate: Locate
) -> World:
    reader = _LinkReader(world, listings, source, locate)
    backhaul = _backhaul(spec.backhaul, reader) if spec.backhaul else None
    if backhaul and spec.backhaul and spec.backhaul.range_m and spec.radio.shadows:
        warn(f"{source.name}: hills cast no shadows on the links that `backhaul.range_m` gives.")
    radio = _radio(spec.radio, bool(spec.terrain), reader)
    unlimited = np.flatnonzero(np.isinf(world.aps.range_m) & (world.aps.capacity > 0))
    if backhaul and not radio.survey and len(unlimited) and len(world.devices):
        warn(
            f"{source.place(['backhaul'])}: APs with no range reach every device, so that few may need the "
            f"links: {some(world.aps.ids[ap] for ap in unlimited)}. Add `radio: {{range_m: NUMBER}}`."
        )
    return replace(world, radio=radio, backhaul=backhaul)


class _LinkReader:
    def __init__(self, world: World, listings: Mapping[str, Listing], source: Source, locate: Locate) -> None:
        self.world, self.listings, self.source, self._locate = world, listings, source, locate
        self.ids = {"aps": Ids(world.aps.index), "devices": Ids(world.devices.index)}

    def from_file(
        self, table: SurveyFile | BackhaulKeys, kind: str, keys: KeyPath
    ) -> tuple[np.ndarray, list[str]]:
        """A file's links as (k, 2), from the list `kind` to APs, and the gateways if it is a mesh's map."""
        path = self._locate(str(table.file), keys)
        usual = [names.split() for names in _USUAL[kind]]
        ids, called = (self.ids[kind], self.ids["aps"]), (_CALLED[kind], _CALLED["aps"])
        with self.source.at(keys):
            content = read_content(path, table.layer)
            pairs = read_pairs(content, path, table, Ends(table.columns, usual, ids, called))
        gateways = gateways_in(content) if isinstance(content, Layer) else []
        return self._numbered(pairs, kind, str(path)), gateways

    def inline(self, links: Sequence[tuple[str, str]], kind: str, keys: KeyPath) -> np.ndarray:
        for number, link in enumerate(links):
            for name, of in zip(link, (kind, "aps"), strict=True):
                self.check_name(name, of, [*keys, number])
        pairs = [Pair(*link, f"item {number}") for number, link in enumerate(links)]
        return self._numbered(pairs, kind, self.source.place(keys))

    def check_name(self, name: str, kind: str, keys: KeyPath) -> None:
        """Refuses an unknown name that was typed, unless it may be that of a place which was left out."""
        if not (name in self.ids[kind] or self.listings[kind].outside or self.listings[kind].skipped):
            noun = "AP" if kind == "aps" else "device"
            self.source.look_up(name, getattr(self.world, kind).index, noun, keys)

    def _numbered(self, pairs: Sequence[Pair], kind: str, place: str) -> np.ndarray:
        own, aps = self.ids[kind], self.ids["aps"]
        numbers = [(own.number(one), aps.number(other)) for one, other, _ in pairs]
        ends = np.array(numbers, int).reshape(-1, 2)
        is_known = (ends >= 0).all(axis=1)
        if len(unknown := np.flatnonzero(~is_known)):
            names = some(dict.fromkeys(pairs[at][int(ends[at, 0] >= 0)] for at in unknown.tolist()))
            if not is_known.any() and all(len(self.listings[each]) for each in (kind, "aps")):
                names += ". As no link is left, check that both files use the same ids"
            warn(
                f"{place}: links that are left out, as one end is unknown, has no position, or is not "
                f"kept by `area` or `where`: {len(unknown):,} ({pairs[unknown[0]].place} is the first). "
                f"They name {names}."
            )
        is_loop = is_known & (ends[:, 0] == ends[:, 1]) & (kind == "aps")
        ends = np.sort(ends, axis=1) if kind == "aps" else ends
        is_repeat = is_known & ~is_loop
        is_repeat[np.unique(ends @ (len(self.world.aps) + 1, 1), return_index=True)[1]] = False
        for which, what in (
            (is_loop, "from an AP to itself, which are left out"),
            (is_repeat, "that repeat another, and count once"),
        ):
            if which.any():
                warn(f"{place}: links {what}: {which.sum():,} ({pairs[which.argmax()].place} is the first).")
        return ends[is_known & ~is_loop & ~is_repeat]


def _radio(keys: Radio, has_terrain: bool, reader: _LinkReader) -> RadioSettings:
    source, survey = reader.source, None
    if keys.links is not None:
        if isinstance(keys.links, SurveyFile):
            links, _ = reader.from_file(keys.links, "devices", ["radio", "links"])
        else:
            links = reader.inline(keys.links, "devices", ["radio", "links"])
        survey = Survey(*links[np.argsort(links[:, 1], kind="stable")].T)
    has_range = keys.range_m is not None or bool(np.isfinite(reader.world.aps.range_m).any())
    if keys.shadows and not has_terrain:
        raise source.error(["radio", "shadows"], "needs the hills. Add `terrain`, or remove this key.")
    if keys.shadows and (survey or not has_range):
        why = "`radio.links` replaces the ranges" if survey else "an unlimited range gets past any hill"
        warn(f"{source.place(['radio', 'shadows'])}: has no effect, as {why}.")
    return RadioSettings(
        range_m=math.inf if keys.range_m is None else keys.range_m,
        roaming=(has_range or bool(survey)) if keys.roaming is None else keys.roaming,
        survey=survey,
        shadows=Shadows(keys.frequency_mhz, keys.exponent) if keys.shadows and not survey else None,
    )


def _backhaul(keys: BackhaulKeys, reader: _LinkReader) -> Backhaul:
    aps, ids, source = reader.world.aps, reader.ids["aps"], reader.source
    parts = [reader.inline(keys.links or (), "aps", ["backhaul", "links"])]
    gateway = np.array([bool(each) for each in reader.listings["aps"].values["gateway"]], bool)
    if keys.file:
        links, gateways = reader.from_file(keys, "aps", ["backhaul"])
        parts.append(links)
        if keys.file != reader.listings["aps"].file:  # an older map has the lines of nodes that are now down
            gateway[[ids.number(name) for name in gateways if name in ids]] = True
    if keys.range_m is not None and len(aps):
        tree, range_m = KDTree(aps.xy_m), keys.range_m + SLACK_M
        if (count := (tree.count_neighbors(tree, range_m) - len(aps)) // 2) > limits.BACKHAUL_LINKS:
            raise source.error(
                ["backhaul", "range_m"],
                f"gives {count:,} links, and the limit is {limits.BACKHAUL_LINKS:,}. Give a shorter range.",
            )
        parts.append(tree.query_pairs(range_m, output_type="ndarray"))
    for number, name in enumerate(keys.gateways):
        reader.check_name(name, "aps", ["backhaul", "gateways", number])
    gateway[[ids.number(name) for name in keys.gateways if name in ids]] = True
    if missing := [name for name in keys.gateways if name not in ids]:
        warn(f"{source.name}: gateways that are not among the APs which were kept: {some(missing)}.")
    if len(aps) and not gateway.any():
        warn(
            f"{source.place(['backhaul'])}: no AP is a gateway, so none can serve. Give those with their own "
            "line to the outside `gateway: true`, or list them under `backhaul.gateways`."
        )
    return Backhaul(gateway, np.unique(np.vstack(parts), axis=0))
