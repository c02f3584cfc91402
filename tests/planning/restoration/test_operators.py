"""Each operator on its own, one move at a time, against a slow and obvious list of what it may do."""

import math
from itertools import accumulate, combinations, pairwise, product

import numpy as np
import pytest

from planning import Demand, DepotStock, RestorationProblem, latency_problem
from planning.restoration import OFFLINE
from planning.restoration.annealing import anneal
from planning.restoration.cooling import Cooling
from planning.restoration.operators import Operator
from planning.restoration.tables import new_best, new_tour_state
from planning.restoration.tours import sortie_around
from planning.restoration.workspace import Workspace

HOT = 1e12  # keeps every move that loses no weight


def outcomes(operator, problem, tours, host=None, temperature=HOT, tries=600):
    """The tours and hosts after one move from the same start, unless stops were then reinserted."""
    work = Workspace(problem, new_tour_state(problem.fleet), seed=0)
    host = np.arange(len(problem.demand.weight)) if host is None else np.array(host)
    assert work.set_solution(tours, host)
    Cooling(work, "mean")
    work.tally["per_wait"], work.tally["per_offline"], work.tally["least_price"] = 1.0, math.inf, 1e6
    chances = (np.arange(len(Operator)) >= operator).astype(float)
    for _ in range(tries):
        work.set_solution(tours, host)
        work.tally["overload_price"] = 1e6
        anneal(work.network, work.tours, new_best(work.network, work.tours), chances, temperature, 1.0, 1)
        if (work.tally["moved_uavs"] or work.tally["moved_devices"]) and not work.tally["needs_tidying"]:
            yield frozen(work.solution.tours), tuple(work.host.tolist())


def tours_after(operator, problem, tours, **options):
    return {found for found, _ in outcomes(operator, problem, tours, **options)} - {frozen(tours)}


def frozen(tours):
    return tuple(map(tuple, tours))


def one_way_problem(count, uavs, seed=0):
    rng = np.random.default_rng(seed)
    return latency_problem(
        rng.integers(1, 99, (count + 1, count + 1)), uavs=uavs, weight=rng.integers(1, 9, count)
    )


def wait(problem, tours):
    leg_s, weight = problem.fleet.leg_s[0], problem.demand.weight
    times_s = (accumulate(leg_s[leg] for leg in pairwise([len(weight), *tour])) for tour in tours)
    return sum(weight[list(tour)] @ list(own_s) for tour, own_s in zip(tours, times_s, strict=True))


def stretches(tour):
    return combinations(range(len(tour) + 1), 2)


def reversals(tour):
    return {frozen([tour[:a] + tour[a:b][::-1] + tour[b:]]) for a, b in stretches(tour) if b - a > 1}


def shifts(tour, turned_in_place=False):
    return {
        frozen([rest[:place] + tour[a:b][::way] + rest[place:]])
        for (a, b), way in product(stretches(tour), (1, -1))
        for rest in [tour[:a] + tour[b:]]
        for place in range(len(rest) + 1)
        if place != a or turned_in_place
    }


def tail_swaps(one, other):
    cuts = product(range(len(one) + 1), range(len(other) + 1))
    return {frozen([one[:a] + other[b:], other[:b] + one[a:]]) for a, b in cuts} - {frozen([one, other])}


def test_reverse_stretch():
    tour = [0, 1, 2, 3, 4]
    assert tours_after(Operator.REVERSE_STRETCH, one_way_problem(5, 1), [tour]) == reversals(tour)


@pytest.mark.slow
def test_shift_stretch():
    tour = [0, 1, 2, 3]
    found = tours_after(Operator.SHIFT_STRETCH, one_way_problem(4, 1), [tour], tries=10_000)
    assert found == shifts(tour, turned_in_place=True) - {frozen([tour])}


def test_swap_stretches():
    found = tours_after(Operator.SWAP_STRETCHES, one_way_problem(4, 2), [[0, 1], [2, 3]], tries=2000)
    assert {
        ((2, 1), (0, 3)),
        ((0, 3), (2, 1)),
        ((3, 2), (0, 1)),
        ((2, 3, 1), (0,)),
        ((1, 0), (2, 3)),
    } <= found
    assert {tuple(sorted(sum(tours, ()))) for tours in found} == {(0, 1, 2, 3)}


def test_swap_sorties():
    problem = one_way_problem(4, 2)
    problem = problem._replace(fleet=problem.fleet._replace(stocks=None))  # node 4 is the depot
    found = tours_after(Operator.SWAP_SORTIES, problem, [[0, 1, 4, 2], [3]], tries=3000)
    whole = {((2, 4, 0, 1), (3,)), ((3, 4, 2), (0, 1)), ((0, 1, 4, 3), (2,))}
    assert whole | {((0, 3, 4, 2), (1,)), ((2,), (0, 1, 4, 3))} <= found
    assert {tuple(sorted(node for node in sum(tours, ()) if node < 4)) for tours in found} == {(0, 1, 2, 3)}


def test_a_sortie_ends_with_its_tour_whatever_lies_in_the_memory_behind_it():
    tours = new_tour_state(one_way_problem(4, 1).fleet)
    tours.nodes[0, :7], tours.uavs["stops"] = [0, 1, 4, 2, 3, 0, 4], 3  # the tour ends with a landing, at 4
    assert [sortie_around(tours, 0, place) for place in range(4)] == [(0, 2), (0, 2), (0, 2), (3, 3)]


def test_swap_tails():
    tours = [[0, 1, 2], [3, 4]]
    assert tours_after(Operator.SWAP_TAILS, one_way_problem(5, 2), tours, tries=2000) == tail_swaps(*tours)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("operator", "tours", "neighbours"),
    [
        (Operator.REVERSE_CHEAPEST, [[0, 1, 2, 3, 4, 5]], reversals),
        (Operator.SHIFT_CHEAPEST, [[0, 1, 2, 3]], shifts),
        (Operator.SWAP_TAILS_CHEAPEST, [[0, 1, 2], [3, 4, 5]], tail_swaps),
    ],
)
def test_priced_operators_find_the_best_of_their_kind_and_never_misprice(operator, tours, neighbours, seed):
    problem = one_way_problem(sum(map(len, tours)), len(tours), seed)
    found = {each for each, _ in outcomes(operator, problem, tours, temperature=0.0)}
    better = {each for each in neighbours(*tours) if wait(problem, each) <= wait(problem, tours)}
    assert found <= better  # a move that was priced too low would be undone, and show up as the start
    assert min((wait(problem, each) for each in found), default=0) == min(
        (wait(problem, each) for each in better), default=0
    )


def line_problem(*x, uavs=1, **options):
    """Customers on a line, with the depot at 0."""
    x = np.array([*x, 0])
    return latency_problem(abs(x - x[:, None]), uavs=uavs, **options)


def test_reinsert_strings_sorts_a_line_out():
    problem = line_problem(1, 2, 3, -1, -2, -3, uavs=2)
    found = tours_after(Operator.REINSERT_STRINGS, problem, [[5, 0, 2], [1, 4, 3]], temperature=0.0)
    assert min(wait(problem, tours) for tours in found) == 2 * (1 + 2 + 3)


def test_reinsert_strings_keeps_to_the_batteries():
    problem = line_problem(1, 2, 3, -9, uavs=2, load=[1, 1, 1, 1], capacity=2)
    found = tours_after(Operator.REINSERT_STRINGS, problem, [[3, 0], [2, 1]], temperature=0.0)
    assert {len(tour) for tours in found for tour in tours} == {2}
    assert min(wait(problem, tours) for tours in found) == (1 + 11) + (2 + 3)


def with_batteries(problem):
    return problem._replace(fleet=problem.fleet._replace(stocks=(DepotStock(),)))


@pytest.mark.parametrize(
    ("operator", "tour", "expected"),
    [
        (Operator.ADD_LANDING, [0, 1, 2], [(0, 3, 1, 2), (0, 1, 3, 2)]),
        (Operator.DROP_LANDING, [0, 3, 1, 3, 2], [(0, 1, 3, 2), (0, 3, 1, 2)]),
        (Operator.MOVE_LANDING, [0, 3, 1, 2], [(0, 1, 3, 2), (0, 1, 2)]),  # past either end, it is no landing
    ],
)
def test_landings(operator, tour, expected):
    assert tours_after(operator, with_batteries(line_problem(1, 2, 3)), [tour]) == {
        (each,) for each in expected
    }


def test_a_sortie_that_a_move_overloads_is_split_where_that_costs_least():
    problem = with_batteries(line_problem(1, 2, -3, load=[1, 1, 1], capacity=2))
    assert tours_after(Operator.DROP_LANDING, problem, [[0, 3, 1, 2]], temperature=0.0) == {((0, 1, 3, 2),)}


def with_choice(hears, capacity, weight=None):
    """APs at 1, 2 and so on. `hears` lists the APs of each device, which all ask for 1."""
    links = np.array([(device, ap) for device, aps in enumerate(hears) for ap in aps]).T
    ones, capacity = np.ones(len(hears)), np.array(capacity, float)
    weight = ones if weight is None else np.array(weight, float)
    demand = Demand(ones, weight, capacity, capacity + math.inf, *links, np.zeros(links.shape[1]))
    return RestorationProblem(demand, line_problem(*range(1, len(capacity) + 1)).fleet)


def test_open_ap_connects_who_was_offline():
    found = set(outcomes(Operator.OPEN_AP, with_choice([[0], [1]], [1, 1]), [[0]], [0, OFFLINE]))
    assert found == {(((0, 1),), (0, 1)), (((1, 0),), (0, 1))}


def test_close_ap_only_where_its_devices_find_room():
    found = set(outcomes(Operator.CLOSE_AP, with_choice([[0], [0, 1]], [2, 1]), [[0, 1]], [0, 1]))
    assert found == {(((0,),), (0, 0)), (((0, 1),), (0, 1))}


def test_replace_ap_only_by_one_that_its_devices_hear():
    assert tours_after(Operator.REPLACE_AP, with_choice([[1, 2]], [1, 1, 1]), [[2]], host=[2]) == {((1,),)}


def test_choose_again_serves_the_devices_of_two_aps_from_one():
    problem = with_choice([[0, 1], [0, 2]], [2, 1, 1])
    assert (((0,),), (0, 0)) in set(
        outcomes(Operator.CHOOSE_AGAIN, problem, [[1, 2]], [1, 2], temperature=0.0)
    )


def test_shake_devices_gives_the_heavy_device_the_early_ap():
    problem = with_choice([[0, 1], [0, 1]], [1, 1], weight=[1, 5])
    assert (((0, 1),), (1, 0)) in set(
        outcomes(Operator.SHAKE_DEVICES, problem, [[0, 1]], [0, 1], temperature=0.0)
    )
