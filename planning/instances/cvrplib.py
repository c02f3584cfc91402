"""Read CVRPLIB's .vrp files and TSPLIB's .tsp files, and write .sol files."""

import math
import re
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from planning.support.errors import InputError, suggestion
from planning.support.files import read_text

MOST_NODES = 12_000  # their distance matrix takes 0.6 GB as int32
MOST_LATENCY_NODES = 5_000  # that search keeps some 60 bytes for each pair
LIMIT_MB = 50
_LARGEST_NUMBER = 1e14

_KEYWORD_LINE = re.compile(r"^[^\S\n]*(?!nan\b|inf\b)([A-Z]\w*)[^\S\n]*:?(.*)", re.MULTILINE | re.IGNORECASE)
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DEMAND_SECTION", "DEPOT_SECTION")
_NEEDED = ("TYPE", "DIMENSION", "CAPACITY", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", *_SECTIONS)
_IGNORED = ("NAME", "COMMENT", "VEHICLES", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION")
_ROUNDINGS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "rounded": lambda exact: np.floor(exact + 0.5),
    "exact": lambda exact: exact,
    "floored": np.floor,
    "CEIL_2D": np.ceil,
}
_TRIANGLES = tuple(map("_".join, product(("LOWER", "UPPER"), ("ROW", "COL", "DIAG_ROW", "DIAG_COL"))))


class RoutingInstance(NamedTuple):
    """A routing file. The depot is node 0, and the clients follow by id, as a .sol file numbers them."""

    distance: np.ndarray  # (n, n); int32 where rounded distances fit it, else float64
    demand: np.ndarray  # (n,)
    capacity: float
    vehicles: int | None  # as the file or its name says
    is_tour: bool  # a .tsp file, with no demands and one vehicle
    distances: str  # rounded, exact or floored, or else the file's EDGE_WEIGHT_TYPE


class _Entry(NamedTuple):
    """A keyword, with the text from it to the next one."""

    place: str  # for messages
    line: int
    text: str


def read_instance(path: Path, distances: str | None = None, *, for_latency: bool = False) -> RoutingInstance:
    """Reads a .vrp or .tsp file. `distances` is for EUC_2D; by default as in each problem's papers."""
    file = _File(path)
    kinds = ("CVRP", "ACVRP", "TSP", "ATSP")
    is_tour = file.choice("TYPE", kinds).endswith("TSP") if "TYPE" in file.entries else path.suffix == ".tsp"
    size, most = file.number("DIMENSION"), MOST_LATENCY_NODES if for_latency else MOST_NODES
    capacity = math.inf if is_tour else file.number("CAPACITY")
    if size != int(size) or not 1 <= size <= most:
        raise file.error("DIMENSION", f"{size:.12g} nodes. Give a whole number from 1 to {most:,}.")
    nodes = int(size)
    kind = file.choice("EDGE_WEIGHT_TYPE", ("EUC_2D", "CEIL_2D", "EXPLICIT"))
    if distances and kind != "EUC_2D":
        raise file.error("EDGE_WEIGHT_TYPE", f"{kind} sets the distances itself. Leave --distances out.")
    usual = ("floored" if is_tour else "exact") if for_latency else "rounded"
    distances = (distances or usual) if kind == "EUC_2D" else kind
    layout = _matrix(file, nodes) if kind == "EXPLICIT" else file.table("NODE_COORD_SECTION", nodes, 2)[1]
    depot, demand = (0, np.zeros(nodes)) if is_tour else _depot_and_demand(file, nodes)
    order = np.append(depot, np.delete(np.arange(nodes), depot))
    distance = layout[np.ix_(order, order)] if kind == "EXPLICIT" else _euclidean(layout[order], distances)
    return RoutingInstance(
        distance, demand[order], capacity, 1 if is_tour else _vehicles(file), is_tour, distances
    )


def solution_text(routes: list[list[int]], cost: float) -> str:
    lines = [f"Route #{number}: {' '.join(map(str, stops))}" for number, stops in enumerate(routes, 1)]
    return "\n".join([*lines, f"Cost {cost:.15g}", ""])


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, _Entry] = {}
        text = re.sub(r"#.*", "", read_text(path, LIMIT_MB))
        if not text.strip():
            raise InputError(f"{path}: the file is empty. Give a CVRPLIB .vrp or a TSPLIB .tsp file.")
        found, line, counted_to = _KEYWORD_LINE.search(text), 1, 0
        while found and (key := found[1].upper()) != "EOF":
            line, counted_to = line + text.count("\n", counted_to, found.start()), found.start()
            place = f"{path}, line {line}, {key[:40]}"
            if key not in _NEEDED + _IGNORED:
                raise InputError(
                    f"{place}: not supported; only plain problems of CVRPLIB and TSPLIB are. "
                    + suggestion(key[:40], _NEEDED + _IGNORED)
                )
            if key in self.entries and key in _NEEDED:
                raise InputError(f"{place}: already given on line {self.entries[key].line}. Remove one.")
            following = _KEYWORD_LINE.search(text, found.end())
            self.entries[key] = _Entry(place, line, text[found.start(2) : following and following.start()])
            found = following

    def entry(self, key: str) -> _Entry:
        if key not in self.entries:
            raise InputError(f"{self.path}: no {key}. Add it, or fetch the file again if it is truncated.")
        return self.entries[key]

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.entry(key).place}: {message}")

    def choice(self, key: str, known: tuple[str, ...]) -> str:
        word = self.entry(key).text.strip().strip('"').upper()
        if word not in known:
            raise self.error(key, f"{word[:40]!r} is not supported. Use one of: {', '.join(known)}.")
        return word

    def numbers(self, key: str) -> np.ndarray:
        """All the numbers under a keyword, whatever their line breaks."""
        entry, values = self.entry(key), []
        for line, text in enumerate(entry.text.split("\n"), entry.line):
            for word in text.split():
                try:
                    value = float(word)
                except ValueError:
                    value = math.nan
                if not abs(value) <= _LARGEST_NUMBER:
                    raise InputError(
                        f"{self.path}, line {line}, {key}: {word[:40]!r} is not a usable number. "
                        f"Write it like 12 or 12.5, and no larger than {_LARGEST_NUMBER:g}."
                    )
                values.append(value)
        return np.array(values)

    def number(self, key: str) -> float:
        values = self.numbers(key)
        if len(values) != 1 or values[0] < 0:
            raise self.error(key, "give one number of 0 or more.")
        return float(values[0])

    def exactly(self, key: str, count: int, what: str) -> np.ndarray:
        values = self.numbers(key)
        if len(values) != count:
            cause = "The file is truncated, or" if len(values) < count else "There are too many, or"
            raise self.error(
                key, f"{len(values)} numbers, but {what} need {count}. {cause} DIMENSION is wrong."
            )
        return values

    def table(self, key: str, nodes: int, columns: int) -> tuple[int, np.ndarray]:
        """The first id, which is 1 or 0, and the rows in the order of their ids."""
        rows = self.exactly(key, nodes * (columns + 1), f"{nodes} nodes").reshape(nodes, -1)
        first_id = 0 if rows[:, 0].min() == 0 else 1
        missing = np.setdiff1d(np.arange(nodes) + first_id, rows[:, 0])
        if len(missing):
            raise self.error(key, f"node {missing[0]} is missing. List each node from 1 to {nodes} once.")
        return first_id, rows[rows[:, 0].argsort(), 1:]


def _depot_and_demand(file: _File, nodes: int) -> tuple[int, np.ndarray]:
    first_id, demand = file.table("DEMAND_SECTION", nodes, 1)
    depot = _depot(file, first_id, nodes)
    if demand.min() < 0:
        raise file.error("DEMAND_SECTION", f"node {demand.argmin() + first_id} is negative. Use 0 or more.")
    if demand[depot, 0] != 0:
        raise file.error("DEMAND_SECTION", f"node {depot + first_id} is the depot. Give it a demand of 0.")
    return depot, demand[:, 0]


def _vehicles(file: _File) -> int | None:
    """The number of vehicles, from VEHICLES or else from a name such as A-n32-k5."""
    for key, pattern in (("VEHICLES", r"^\s*(\d{1,9})\s*$"), ("NAME", r"-k(\d{1,9})\b")):
        if key in file.entries and (found := re.search(pattern, file.entries[key].text)):
            return int(found[1]) or None
    return None


def _depot(file: _File, first_id: int, nodes: int) -> int:
    ids = file.numbers("DEPOT_SECTION")
    ids = ids[ids != -1]
    if len(ids) != 1:
        raise file.error("DEPOT_SECTION", f"{len(ids)} depots. List exactly one, and then -1.")
    if ids[0] != int(ids[0]) or not 0 <= ids[0] - first_id < nodes:
        raise file.error("DEPOT_SECTION", f"there is no node {ids[0]:.12g}. Give the id of the depot.")
    return int(ids[0]) - first_id


def _matrix(file: _File, nodes: int) -> np.ndarray:
    form = file.choice("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES))
    key, what = "EDGE_WEIGHT_SECTION", f"{nodes} nodes as {form}"
    if form == "FULL_MATRIX":
        matrix = file.exactly(key, nodes * nodes, what).reshape(nodes, nodes)
    else:
        # The upper triangle by columns holds the same numbers as the lower one by rows.
        lower, diagonal = form.startswith("LOWER") == form.endswith("ROW"), "DIAG" in form
        values = file.exactly(key, nodes * (nodes + 1 if diagonal else nodes - 1) // 2, what)
        offset = 0 if diagonal else 1
        matrix = np.zeros((nodes, nodes))
        matrix[np.tril_indices(nodes, -offset) if lower else np.triu_indices(nodes, offset)] = values
        matrix = matrix + matrix.T
    np.fill_diagonal(matrix, 0.0)
    if matrix.min() < 0:
        raise file.error(key, f"it holds {matrix.min():.12g}. Use distances of 0 or more.")
    return matrix


def _euclidean(points: np.ndarray, distances: str) -> np.ndarray:
    """The distances, worked out row by row so that a large instance needs no second matrix."""
    x, y = points.T.copy()
    fits_int32 = distances != "exact" and math.hypot(np.ptp(x), np.ptp(y)) < 2**30
    distance = np.empty((len(x), len(x)), np.int32 if fits_int32 else np.float64)
    for node in range(len(x)):
        distance[node] = _ROUNDINGS[distances](np.sqrt((x - x[node]) ** 2 + (y - y[node]) ** 2))
    return distance
