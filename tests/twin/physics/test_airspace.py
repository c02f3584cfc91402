"""Ways around no-fly zones, against cases worked by hand and a plain visibility graph."""

import math
import pickle
from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path
from shapely import LineString, Polygon, box

from twin.model.world import NoFlyZones, ZonePolygon
from twin.physics.airspace import Airspace
from twin.physics.zones import airspace_of

SQUARE = box(-100, -100, 100, 100)
RING = box(-300, -300, 300, 300).difference(box(-200, -200, 200, 200))
CUP = box(-100, -100, 100, 100).difference(box(-50, -50, 50, 200))


def length_m(airspace, start, end):
    points = airspace.way(start, end)
    return math.inf if points is None else sum(math.dist(*part) for part in pairwise(points))


@pytest.mark.parametrize(
    ("zones", "start", "end", "expected_m"),
    [
        ([SQUARE], (-400, 0), (400, 0), 2 * math.hypot(300, 100) + 200),
        ([SQUARE], (-400, 100), (400, 100), 800),  # along an edge
        ([SQUARE], (-100, -100), (100, 100), 400),  # from corner to corner
        ([SQUARE], (-100, 0), (100, 0), 400),
        ([SQUARE], (-200, -200), (200, 200), 2 * math.hypot(300, 100)),  # straight through two corners
        (
            [SQUARE, box(50, -300, 80, 300)],
            (-400, 0),
            (400, 0),
            math.hypot(450, 300) + 30 + math.hypot(320, 300),
        ),
        ([box(0, -9, 9, 0), box(0, 0, 9, 9)], (-12, 0), (21, 0), 39),  # no way along a shared edge
        ([CUP], (0, 0), (0, -200), math.hypot(50, 100) + 50 + 200 + math.hypot(100, 100)),
        ([RING], (-100, 0), (100, 0), 200),
        ([RING], (0, 0), (400, 0), math.inf),
        ([RING, SQUARE], (-150, 0), (150, 0), 2 * math.hypot(50, 100) + 200),
        ([SQUARE], (0, 0), (400, 0), math.inf),
    ],
)
def test_ways_worked_by_hand(zones, start, end, expected_m):
    assert length_m(Airspace(zones), start, end) == pytest.approx(expected_m, abs=0.01)


def test_a_clearance_is_rounded_by_tangents_and_arcs():
    reach_m = math.hypot(300, 100)
    arc_m = 50 * (math.atan2(100, 300) + math.asin(50 / reach_m))
    exact_m = 2 * (math.sqrt(reach_m**2 - 50**2) + arc_m) + 200
    assert exact_m <= length_m(Airspace([SQUARE], 50), (-400, 0), (400, 0)) <= 1.0002 * exact_m


def test_a_point_just_at_the_clearance_is_reached_and_one_within_it_is_not():
    airspace = Airspace([SQUARE], 50)
    assert length_m(airspace, (400, 0), (150, 0)) == pytest.approx(250)
    assert length_m(airspace, (430, 540), (130, 140)) == pytest.approx(500, abs=0.01)
    assert airspace.way((400, 0), (149.9, 0)) is None


def random_zones(rng, count):
    def star():
        angle = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(3, 9)))
        spokes = rng.uniform(20, 220, (len(angle), 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
        return Polygon(rng.uniform(0, 1000, 2) + spokes)

    def block():
        west, south = 100 * rng.integers(0, 9, 2)
        return box(west, south, west + 100 * rng.integers(1, 4), south + 100 * rng.integers(1, 3))

    return [zone for zone in (rng.choice([star, block])() for _ in range(count)) if zone.is_valid]


@pytest.mark.parametrize("seed", range(12))
def test_lengths_match_a_visibility_graph_over_all_vertices(seed):
    rng = np.random.default_rng(seed)
    zones, points = random_zones(rng, 9), rng.uniform(-100, 1100, (12, 2))
    union = shapely.union_all(zones).buffer(1e-3, join_style="mitre")  # closes gaps of no width
    nodes = np.vstack([points, np.unique(shapely.get_coordinates(union), axis=0)])
    graph = np.zeros((len(nodes), len(nodes)))
    for one, other in combinations(range(len(nodes)), 2):
        if not LineString(nodes[[one, other]]).relate_pattern(union, "T********"):
            graph[one, other] = math.dist(nodes[one], nodes[other])
    expected_m = shortest_path(graph, directed=False)[:12, :12]
    found_m = Airspace(zones).totals(points, points, np.hypot)
    apart = ~np.eye(12, dtype=bool)
    assert found_m[apart] == pytest.approx(expected_m[apart], abs=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_every_way_keeps_its_clearance_and_matches_the_table(seed):
    rng = np.random.default_rng(seed)
    zones, points = random_zones(rng, 6), rng.uniform(-100, 1100, (12, 2))
    airspace = airspace_of(
        pickle.loads(pickle.dumps(NoFlyZones(tuple(map(ZonePolygon, shapely.to_wkb(zones))), 40)))
    )
    table_m = airspace.totals(points, points, np.hypot)
    for (row, start), (column, end) in combinations(enumerate(map(tuple, points.tolist())), 2):
        assert length_m(airspace, start, end) == pytest.approx(table_m[row, column], abs=1e-6)
        if way := airspace.way(start, end):
            assert shapely.distance(LineString(way), zones).min() >= 40


@pytest.mark.parametrize("seed", range(6))
def test_many_ways_at_once_are_the_ways_found_one_by_one(seed):
    """Some points lie in zones, in their clearance or walled in, and one is its own end."""
    rng = np.random.default_rng(seed)
    zones = [shapely.Point(each).buffer(12, quad_segs=2) for each in rng.uniform(0, 100, (6, 2))]
    zones.append(shapely.box(0, 0, 30, 30).difference(shapely.box(2, 2, 28, 28)))
    points = rng.uniform(0, 100, (40, 2))
    airspace = Airspace(zones, 1.0, list(map(tuple, points.tolist())) if seed % 2 else None)
    for end in points[:8]:
        one_by_one = [airspace.way(tuple(start), tuple(end.tolist())) for start in points.tolist()]
        reached, in_a_row, sizes = airspace.ways(points, end[None])
        assert reached.tolist() == [at for at, way in enumerate(one_by_one) if way]
        assert sizes.tolist() == [len(way) for way in one_by_one if way]
        assert in_a_row.tolist() == [list(point) for way in one_by_one if way for point in way]
