"""Small problems that together make the solver compile every kernel that a kind of problem needs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from exact.load_flows.complete import priced_flow_bounds
from exact.scope import Scope
from heuristics.ring.construction import compile_rounding
from heuristics.search import drain
from heuristics.tours.search import TourSearch
from instances.arrays import Floats, indices
from instances.graphs.bent_crossings import each_crosses
from instances.graphs.distances import ceiling, distance_matrix
from instances.graphs.implicit.sorting import COMPILED_SORT, many_cheapest_first
from instances.graphs.points import PointCosts, Points
from instances.graphs.terrain.ways import NO_BENDS
from instances.incumbent import Incumbent
from instances.problems.budget_tree import BudgetTree
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import Problem
from instances.problems.protected_network import ProtectedNetwork
from instances.problems.ring_star import RingStar
from instances.problems.steiner_tree import SteinerTree
from instances.rules.cable import Cable
from instances.rules.media import Electric
from instances.rules.simultaneity import Simultaneity
from instances.tasks.loads import load_task

Solve = Callable[..., object]

# Each is just past the size from which the methods for large problems take over.
_MANY_POINTS = 301
_MANY_RING_POINTS = 1201


def _places(count: int) -> Floats:
    return np.random.default_rng(0).uniform(0, 100, (count, 2))


def _ten_nodes() -> Floats:
    return distance_matrix(_places(10), ceiling)


def _solve_each_way(solve: Solve, problem: Problem, published: str | None = None) -> None:
    for method, formulation in (("hybrid", None), ("exact", None), ("exact", published)):
        solve(problem, method=method, formulation=formulation)


def _without_limit(solve: Solve) -> None:
    """Hypercubes, on which no reduction bites."""
    corners = (indices(64)[:, None] >> indices(6)) & 1
    costs = np.where(np.abs(corners[:, None] - corners).sum(axis=2) == 1, 1.0, np.inf)
    odd = np.flatnonzero(corners.sum(axis=1) % 2).tolist()
    for terminals, method in ((odd[:16], "hybrid"), (odd[:9], "exact"), ([*odd[:16], 0], "exact")):
        solve(SteinerTree(costs[:32, :32], terminals=terminals), method=method)
    solve(SteinerTree(costs, terminals=odd[:24]), gap=0.04)
    solve(SteinerTree(costs[:16, :16], terminals=odd[:8]), method="heuristic")


def _long_limit(solve: Solve) -> None:
    """A path of 60 nodes with a few dear short cuts, on which a long limit binds."""
    one, other = np.indices((60, 60))
    is_step = abs(one - other) == 1
    is_short_cut = (abs(one - other) == 7) & (np.minimum(one, other) % 5 == 0)
    costs = np.select([is_step, is_short_cut], [1.0, 9.0 + (one + other) % 4], np.inf)
    for method in ("hybrid", "exact"):
        solve(HopTree(costs, root=0, hop_limit=40), method=method)


def _few_hops(solve: Solve) -> None:
    for terminals in (None, range(5)):
        _solve_each_way(solve, HopTree(_ten_nodes(), root=0, hop_limit=3, terminals=terminals), "node-basic")


def _long_lists() -> None:
    rows = indices(COMPILED_SORT + 1)
    many_cheapest_first(rows, rows, np.zeros(len(rows)), len(rows))


def _implicit(solve: Solve) -> None:
    """These kernels serve every tree problem. The first gap is reached only once an ascent has run."""
    points = Points(_places(_MANY_POINTS))
    solve(HopTree(points, root=0, hop_limit=3), gap=0.2)
    solve(DiameterTree(points, diameter=2))
    _long_lists()
    solve(HopTree(PointCosts(points).matrix, root=0))


def _implicit_length(solve: Solve) -> None:
    """Rounded distances need a search for the shortest paths."""
    points = Points(10 * _places(2 * _MANY_POINTS), metric="EUC_2D")
    solve(HopTree(points, root=0, hop_limit=8, length_limit=1300), gap=0.5)


def _diameter(solve: Solve) -> None:
    _solve_each_way(solve, DiameterTree(_ten_nodes(), diameter=4))
    _solve_each_way(solve, DiameterTree(_ten_nodes(), diameter=3, terminals=range(6)))


def _clusters(solve: Solve) -> None:
    _solve_each_way(solve, ClusterTree(_ten_nodes(), clusters=indices(10).reshape(5, 2).tolist(), hop_limit=2), "lx+")


def _budget(solve: Solve) -> None:
    problem = BudgetTree(_ten_nodes(), root=0, hop_limit=3, budget=120, revenues=dict.fromkeys(range(10), 1))
    _solve_each_way(solve, problem, "node-basic")


def _prizes(solve: Solve) -> None:
    for root, hop_limit in ((None, None), (0, 3)):
        problem = PrizeTree(_ten_nodes(), prizes=dict.fromkeys(range(10), 25), root=root, hop_limit=hop_limit)
        _solve_each_way(solve, problem)
    solve(PrizeTree(_ten_nodes(), prizes=dict.fromkeys(range(10), 25)), method="heuristic")
    solve(PrizeTree(Points(_places(_MANY_POINTS)), prizes=dict.fromkeys(range(_MANY_POINTS), 4)), gap=0.01)


def _facilities(solve: Solve) -> None:
    costs = _ten_nodes()
    opening = dict.fromkeys(range(10), 900)
    offers = {customer: dict(enumerate(20 * costs[customer])) for customer in range(10)}
    problem = FacilityTree(costs, opening_costs=opening, assignment_costs=offers, root=0, hop_limit=2)
    _solve_each_way(solve, problem, "cut-f")


def _full_facilities(solve: Solve) -> None:
    opening = dict.fromkeys(range(10), 30)
    solve(FacilityTree(Points(_places(10)), opening_costs=opening, root=0, hop_limit=2, facility_capacity=3))


def _loads(solve: Solve) -> None:
    problem = CapacitatedTree(Points(_places(17)), root=0, capacity=4, hop_limit=3, length_limit=200, crossings=False)
    _solve_each_way(solve, problem, "load-indexed")
    solve(CapacitatedTree(Points(_places(30)), root=0, capacity=4), method="heuristic")  # It lasts until it recombines.
    solve(CapacitatedTree(Points(_places(_MANY_POINTS)), root=0, capacity=20), gap=0.12)


def _junctions(solve: Solve) -> None:
    """A solve comes to this bound only after seconds, so it is run by itself."""
    problem = CapacitatedTree(Points(_places(20)), root=0, terminals=range(6), capacity=2)
    list(priced_flow_bounds(load_task(problem, implicit=True), Scope(Incumbent(problem))))


def _bends(solve: Solve) -> None:
    """A problem with obstacles would need shapely."""
    links = np.zeros((0, 2), np.int64)
    each_crosses(NO_BENDS, links, links)


def _street_grid() -> Floats:
    """It has a junction in one corner, which is then a chain."""
    nodes = indices(72)  # So many have too many edges for the first try in SCIP.
    x, y = np.divmod(nodes, 8)
    is_street = abs(x[:, None] - x) + abs(y[:, None] - y) == 1
    return np.where(is_street, 10.0 + (nodes[:, None] * nodes) % 7, np.inf)


def _streets(solve: Solve) -> None:
    cables = [Cable("pipe", price=1, per_load=0.2)]
    solve(CapacitatedTree(_street_grid(), root=36, terminals=range(1, 72), cables=cables), gap=0.005)


def _choices(solve: Solve) -> None:
    cables = [Cable("pipe", price=1, per_load=0.2)]
    prizes = {node: 10 + node % 30 for node in range(72)}
    solve(CapacitatedTree(_street_grid(), opening_costs={9: 50, 36: 60}, prizes=prizes, cables=cables), gap=0.015)
    solve(CapacitatedTree(Points(_places(12)), root=0, revenues=dict.fromkeys(range(12), 1), budget=150, capacity=3))


def _physics(solve: Solve) -> None:
    cables = [
        Cable("thin", current=100, resistance=0.9, price=1),
        Cable("thick", current=200, resistance=0.3, price=1.5),
    ]
    rules: dict[str, Any] = {"cables": cables, "medium": Electric(400, max_drop=0.003), "trench": 5}
    solve(CapacitatedTree(_street_grid(), root=36, **rules), gap=0.014)
    solve(
        CapacitatedTree(
            Points(_places(7)), root=0, demands=dict.fromkeys(range(7), 4), simultaneity=Simultaneity(0.2, 0.5), **rules
        )
    )


def _protection(solve: Solve) -> None:
    solve(ProtectedNetwork(_street_grid(), root=36, terminals=range(0, 72, 3), protected=range(0, 72, 9)))
    solve(ProtectedNetwork(Points(_places(20)), root=0))
    solve(ProtectedNetwork(Points(_places(2 * _MANY_POINTS)), root=0), gap=0.25)


def _small_ring(solve: Solve) -> None:
    _solve_each_way(solve, RingStar(_ten_nodes(), 2 * _ten_nodes()))
    compile_rounding(RingStar(np.ones((3, 3)), np.ones((3, 3))))


def _large_ring(solve: Solve) -> None:
    solve(RingStar(Points(_places(_MANY_RING_POINTS)), alpha=5), gap=0.08)
    _long_lists()


def _tours(solve: Solve) -> None:
    """No solve comes to the crossover soon, so the search is run by itself."""
    points = Points(_places(20))
    search = TourSearch(PointCosts(points), indices(20), Incumbent(RingStar(points)), np.random.default_rng(0))
    drain(search.descend())
    drain(search.kick(1))
    search.cross(indices(20))


_ANY_TREE = (_without_limit, _long_limit, _few_hops)

STEINER_TREE = (_without_limit, _implicit)
HOP_TREE = (*_ANY_TREE, _implicit, _implicit_length)
DIAMETER_TREE = (*_ANY_TREE, _diameter, _implicit)
CLUSTER_TREE = (*_ANY_TREE, _clusters, _implicit)
PRIZE_TREE = (*_ANY_TREE, _prizes, _implicit, _implicit_length)
BUDGET_TREE = (*_ANY_TREE, _budget, _prizes, _implicit, _implicit_length)
FACILITY_TREE = (*_ANY_TREE, _facilities, _full_facilities, _implicit, _implicit_length)
RING_STAR = (_large_ring, _tours, _small_ring)
CAPACITATED_TREE = (_loads, _bends, _streets, _junctions, _choices, _physics, _implicit, _implicit_length)
PROTECTED_NETWORK = (_protection, *_ANY_TREE, _implicit)
