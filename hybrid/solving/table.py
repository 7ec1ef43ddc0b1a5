"""The table of methods: which run on which problem, under which rules, on which kind of graph and at which size.

`recipe.py` explains the stages. A row says nothing about rules, because each method declares its own.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from exact.arborescence.proof import LAYERED_CLUSTERS
from exact.budget.all_revenue import ALL_REVENUE
from exact.budget.priced import PRICED_BUDGET
from exact.budget.proof import LAYERED_BUDGET, PATH_FLOW_BUDGET
from exact.facility.bounds import CAPACITY_TEST, SERVICE_BOUND
from exact.facility.branching import branching_before
from exact.facility.model import LAYERED_FACILITIES, PATH_FLOW_FACILITIES
from exact.formulations import catalogue as formulations
from exact.implicit.bounds import IMPLICIT_ASCENT, IMPLICIT_REVENUE_ASCENT, IMPLICIT_REVENUE_BOUND, IMPLICIT_TREE_BOUND
from exact.implicit.facilities import FACILITY_SHARES, KNAPSACK_BOUND
from exact.implicit.subtrees import EXACT_SUBTREES
from exact.implicit.undominated import UNDOMINATED_STEINER_PROOF
from exact.load_flows.complete import PRICED_FLOWS
from exact.load_flows.proof import LOAD_FLOWS
from exact.load_subsets.proof import LOAD_SUBSETS
from exact.loads.bounds import FOREST_BOUND, LOADS_OUT_OF_REACH, TRANSPORT_BOUND
from exact.loads.least_drops import DROP_TEST
from exact.loads.overload import OVERLOAD_TEST
from exact.loads.potentials import POTENTIAL_BOUND
from exact.loads.proof import LOAD_INDEXED
from exact.loads.small import SINGLE_FLOW, SIZED_FLOW
from exact.loads.unloaded import IMPLICIT_WITHOUT_LOADS, WITHOUT_LOADS
from exact.path_flows.proof import LAYERED_TREE, PATH_FLOW_TREE
from exact.prize.bounds import PRIZE_BOUND
from exact.prize.proof import LAYERED_PRIZES, PATH_FLOW_PRIZES
from exact.protection.proof import DEGREE_BOUND, PROTECTED_OUT_OF_REACH, PROTECTION_PROOF, WITHOUT_PROTECTION
from exact.reductions.rooted import DEAD_ENDS, ROOT_COST_TEST, ROOT_SERVICE_TEST, WITHIN_BUDGET, WITHIN_REACH
from exact.ring.bounds import RING_BOUND
from exact.ring.proof import RING_PROOF
from exact.ring.sparse import SPARSE_RING
from exact.scope import Allowance
from exact.steiner.proof import STEINER_PROOF
from exact.trees.bounds import REVENUE_BOUND, SPANNING_TREE, TREE_BOUND
from exact.trees.star import BEST_STAR
from exact.trees.unreachable import OUT_OF_REACH
from exact.unlimited import WITHOUT_LIMITS
from heuristics.destroy_repair.budget import BUDGET_SEARCH
from heuristics.destroy_repair.search import DESTROY_REPAIR
from heuristics.facility.loaded_search import LOADED_FACILITY_SEARCH
from heuristics.facility.search import FACILITY_SEARCH
from heuristics.implicit.search import IMPLICIT_SEARCH
from heuristics.implicit.variants import IMPLICIT_BUDGET_SEARCH, IMPLICIT_FACILITY_SEARCH, IMPLICIT_PRIZE_SEARCH
from heuristics.levels.clusters import CLUSTER_SEARCH
from heuristics.levels.search import LEVEL_SEARCH
from heuristics.loads.junctions import before_junctions
from heuristics.loads.rebuilding import SAVINGS_SEARCH
from heuristics.loads.search import LOAD_SEARCH
from heuristics.loads.streets import STREET_SEARCH
from heuristics.loads.sweep import SWEEP
from heuristics.long_limits.search import LONG_LIMIT_SEARCH
from heuristics.prize.budget import PRICED_BUDGET_SEARCH
from heuristics.prize.search import PRIZE_SEARCH
from heuristics.protection.search import PROTECTION_SEARCH
from heuristics.ring.search import RING_SEARCH
from heuristics.steiner.search import KEY_PATH_SEARCH
from hybrid.solving import warm_ups
from hybrid.solving.adapters import on_listed_edges, on_shortlist
from hybrid.solving.recipe import Case, Condition, Form, Proves, Recipe, Reduces, Row
from instances.deadline import Deadline
from instances.graphs.complete import CompleteGraph, places_of, points_of
from instances.graphs.costs import SparseCosts
from instances.graphs.graph import Graph
from instances.graphs.implicit.shortlist import HUGE, is_huge
from instances.graphs.points import OfferCosts
from instances.methods import Method
from instances.problems.budget_tree import BudgetTree
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.protected_network import ProtectedNetwork
from instances.problems.ring_star import RingStar
from instances.problems.rooted_tree import RootedTree
from instances.problems.steiner_tree import SteinerTree
from instances.problems.tree_problem import TreeProblem
from instances.rules import HopLimit, Leaves, LengthLimit, Roots
from instances.tasks.building import (
    budget_task,
    cluster_task,
    diameter_task,
    facility_task,
    hop_task,
    prize_task,
    steiner_task,
)
from instances.tasks.forms import (
    FACILITY_SHORTLIST,
    NEAREST_OFFERS,
    implicit_form,
    shortlist_form,
    star_form,
    with_few_offers,
)
from instances.tasks.loads import LoadTask, load_task
from instances.tasks.loads.shortlist import LOAD_SHORTLIST
from instances.tasks.one_root import ONE_ROOT
from instances.tasks.protection.task import PROTECTION_SHORTLIST, ProtectionTask, protection_task
from instances.tasks.tree import Task, TreeTask
from instances.tasks.variants import BudgetTask, ClusterTask, FacilityTask, PrizeTask

SomeRooted = TypeVar("SomeRooted", bound=RootedTree)


class Thresholds(NamedTuple):
    # Up to so many nodes, a complete graph is proven with all its edges before the implicit bounds would help.
    implicit_nodes: int = 300
    # The same with a diameter. Each node is tried as the centre, so it takes seconds until all have a bound.
    implicit_centres: int = 100
    # The same under a length limit, where the implicit bounds are weak because they ignore it.
    shortlist_nodes: int = 600
    # Once the implicit methods have done what they can, the edges are listed for a proof, if they fit in memory.
    listed_nodes: int = 1500
    listed_centres: int = 350  # The same with a diameter.
    paired_nodes: int = 50_000  # Beyond, one look at each pair of nodes takes more than a minute.
    ascent_nodes: int = 15_000  # Beyond, that look takes so long that a tree without a limit needs an earlier bound.
    offers: int = 300_000  # With more, listing and sorting them all would delay the first solution.
    # On more edges, the passes of the reductions would take a good part of a short time limit.
    reduced_edges: int = 500_000
    few_levels: int = 12  # With more, moving one node at a time between levels is too slow.
    annealed_levels: int = 40  # The same on an implicit graph, where the other searches have only shortlisted edges.
    many_levels: int = 30  # With fewer, the layered graph is small enough, and its bound is better than that of flows.
    # The Steiner reductions break ties by fractions of a grain, so sums of grains must leave bits to spare.
    exact_sum: float = 2.0**46
    priced_nodes: int = 1000  # On fewer, annealing finds a budget's far places itself, and the LP is soon solved.
    nearly_all: float = 0.01  # At this gap the first bound, which is all revenue within reach, may well be the optimum.
    few_edges: int = 120  # With more, SCIP seldom closes the plain flow model within a few hundred nodes.
    few_nodes: int = 14  # With more, there are too many sets of nodes to price each.
    loaded_edges: int = 500_000  # Beyond, pricing each edge at each load is too slow to pass the load potentials.
    # A graph with up to so many edges for each node has short cycles and long paths, as streets do.
    street_edges: float = 2.5
    street_nodes: int = 40  # On fewer nodes, the methods for sites are done as soon.
    potential_nodes: int = 200_000  # Beyond, the arcs of the load potentials would take too much memory.
    # Nodes times terminals, and that times the nodes again. Beyond, the flows among junctions would take minutes.
    terminal_cells: int = 1_000_000
    priced_cells: float = 5e9
    feeder_nodes: int = 1000
    ring_nodes: int = 400  # Up to here, the model of all links and assignments is proven before a smaller would help.
    priced_ring_nodes: int = 30_000  # Beyond, even the LP on few links takes too long to give a bound.
    # Some steps cannot be interrupted. Each is begun only if it ends within the time limit at so many a second.
    annealed_nodes_a_second: int = 50_000
    unloaded_nodes_a_second: int = 100_000
    ring_columns_a_second: int = 300_000
    arcs_a_second: int = 1_000_000
    entries_a_second: int = 250_000
    at_any_time: int = 100_000  # So many of those columns, arcs or entries take no time to speak of.


THRESHOLDS = Thresholds()


def allowance(deadline: Deadline) -> Allowance:
    arcs = THRESHOLDS.at_any_time + THRESHOLDS.arcs_a_second * deadline.remaining
    return Allowance(arcs, max(THRESHOLDS.at_any_time, THRESHOLDS.entries_a_second * deadline.remaining))


# The conditions on a problem.


def _is_complete_beyond(problem: TreeProblem, nodes: int) -> bool:
    return isinstance(problem.graph, CompleteGraph) and problem.graph.size > nodes


def _has_many_centres(problem: DiameterTree, case: Case) -> bool:
    return len(problem.terminals) == problem.graph.size and _is_complete_beyond(problem, THRESHOLDS.implicit_centres)


def _is_metric(graph: Graph) -> bool:
    """Whether the straight way between two nodes is known to be the shortest."""
    points = points_of(graph)
    return points is not None and not points.is_rounded


def _has_long_paths(problem: RootedTree, case: Case) -> bool:
    return problem.root_index >= 0 and (problem.hop_limit or math.inf) > THRESHOLDS.annealed_levels


def _has_many_offers(problem: FacilityTree, case: Case) -> bool:
    return isinstance(problem.service, OfferCosts) and problem.service.count > THRESHOLDS.offers


def _is_large_dense_ring(problem: RingStar, case: Case) -> bool:
    is_sparse = isinstance(problem.links, SparseCosts) or isinstance(problem.service, SparseCosts)
    return not is_sparse and THRESHOLDS.ring_nodes < len(problem.nodes) <= THRESHOLDS.priced_ring_nodes


def _ring_model_is_in_time(problem: RingStar, case: Case) -> bool:
    columns = problem.links.count // 2 + problem.service.count
    return columns <= THRESHOLDS.at_any_time + THRESHOLDS.ring_columns_a_second * case.incumbent.deadline.remaining


RING_IN_TIME = Condition("time for the model", _ring_model_is_in_time)
SEVERAL_ROOTS = Condition[RootedTree]("several roots", lambda problem, _: Roots in problem.binding)
ONE_HOP = Condition[RootedTree]("a hop limit of 1", lambda problem, _: problem.hop_limit == 1)
LARGE_COMPLETE = Condition[TreeProblem](
    f"complete, over {THRESHOLDS.implicit_nodes} nodes",
    lambda problem, _: _is_complete_beyond(problem, THRESHOLDS.implicit_nodes),
)
MANY_CENTRES = Condition(f"complete, spanning, over {THRESHOLDS.implicit_centres} nodes", _has_many_centres)
LARGER_COMPLETE = Condition[TreeProblem](
    f"complete, over {THRESHOLDS.shortlist_nodes} nodes",
    lambda problem, _: _is_complete_beyond(problem, THRESHOLDS.shortlist_nodes),
)
LONG_PATHS = Condition(f"a root, no limit up to {THRESHOLDS.annealed_levels} hops", _has_long_paths)
RULED = Condition[RootedTree]("a limit or leaves", lambda problem, _: bool(problem.binding))
MANY_OFFERS = Condition(f"over {THRESHOLDS.offers:,} offers by distance", _has_many_offers)
HAS_CENTRE = Condition[FacilityTree]("no diameter of 1", lambda problem, _: problem.diameter != 1)
LARGE_RING = Condition(
    f"dense, {THRESHOLDS.ring_nodes + 1} to {THRESHOLDS.priced_ring_nodes:,} nodes", _is_large_dense_ring
)


# The conditions on a task.


def _can_be_listed(task: TreeTask, case: Case) -> bool:
    most = THRESHOLDS.listed_nodes if task.diameter is None else min(THRESHOLDS.listed_nodes, THRESHOLDS.listed_centres)
    return not task.implicit or (task.graph.size <= most and not task.abridged)


def _can_be_reduced(task: TreeTask, case: Case) -> bool:
    return not task.implicit and task.diameter is None and task.graph.edge_count <= THRESHOLDS.reduced_edges


def _has_long_limit(task: TreeTask, case: Case) -> bool:
    return LengthLimit in task.binding or (HopLimit in task.binding and task.levels >= THRESHOLDS.many_levels)


def _suits_levels(task: TreeTask, case: Case) -> bool:
    """Under a length limit, that search needs a short cut for each node that is too far."""
    if not task.implicit or task.graph.size <= THRESHOLDS.implicit_nodes:
        return False
    if task.shortlist is None:
        return True
    limit = task.implicit_limit
    is_direct = places_of(task.graph) is not None or (limit is not None and limit.has_direct_edges(task.root))
    return task.levels <= THRESHOLDS.annealed_levels and is_direct


def _may_be_slack(task: TreeTask, case: Case) -> bool:
    """A tree of k nodes in the plane is seldom less than the square root of k edges deep."""
    design = case.incumbent.design
    nodes = task.targets.sum() if design is None else len(design.nodes)
    is_large = task.graph.size > THRESHOLDS.implicit_nodes
    fits = not task.implicit or task.graph.size <= THRESHOLDS.paired_nodes
    has_better_bound = len(task.leaves) or not task.required.all()  # Otherwise it is the spanning tree.
    return bool(case.reduce and is_large and fits and has_better_bound and task.binding and task.levels**2 >= nodes)


def _is_star(task: TreeTask, case: Case) -> bool:
    return task.levels == 1 and not task.has_central_edge


def _is_street_like(task: TreeTask, case: Case) -> bool:
    size = task.graph.size
    is_sparse = not task.implicit and task.graph.edge_count <= THRESHOLDS.street_edges * size
    return is_sparse and size >= THRESHOLDS.street_nodes


def _has_many_feeders(task: LoadTask, case: Case) -> bool:
    """All of them at one price, and each with few enough nodes to be walked through in every trial."""
    feeders = task.demand.sum() / max(task.new_link_capacity, 1)
    return bool(task.tariff.is_flat and feeders > 2 and task.required.sum() <= THRESHOLDS.feeder_nodes * feeders)


def _has_few_among_junctions(task: LoadTask, case: Case) -> bool:
    size = task.graph.size
    cells = size * int(task.customers.sum())
    is_small = cells <= THRESHOLDS.terminal_cells and size * cells <= THRESHOLDS.priced_cells
    return is_small and not task.required.all() and not task.optional.any()


def _is_beyond_moats(task: LoadTask, case: Case) -> bool:
    """On streets, the flow proof opens with a dual ascent that also knows the loads of the bridges."""
    is_limited = bool(task.binding & {HopLimit, LengthLimit})
    return is_limited or task.tariff.is_flat or bool(task.optional.any()) or not _is_street_like(task, case)


def _has_exact_sums(task: TreeTask, case: Case) -> bool:
    grain = case.incumbent.grain
    if not (case.reduce and grain):
        return case.reduce
    if task.implicit:  # A tree has fewer edges than nodes, and two points are no farther apart than by way of the root.
        assert isinstance(task.graph, CompleteGraph)
        costs = task.graph.size * max(task.graph.amounts().max(), 2 * task.graph.farthest_from(task.root))
    else:
        costs = task.graph.edges.costs.sum()
    return bool(costs + task.worth.sum() < THRESHOLDS.exact_sum * grain)


def _can_close_branches(task: FacilityTask, case: Case) -> bool:
    """Branches on facilities are closed by bounds in floating point alone."""
    incumbent = case.incumbent
    has_customers = len(task.customers) > 0
    return case.reduce and has_customers and incumbent.design is not None and not incumbent.beyond_float_precision


def _annealing_is_in_time(task: TreeTask, case: Case) -> bool:
    """Without a first network, or on all but the largest graphs, it is worth being a little late."""
    is_in_time = task.graph.size < THRESHOLDS.annealed_nodes_a_second * case.incumbent.deadline.remaining
    return is_in_time or case.incumbent.design is None or not is_huge(task.graph.size)


ANNEALING_IN_TIME = Condition("time to set it up", _annealing_is_in_time)
UNLOADED_IN_TIME = Condition[TreeTask](
    "time for its first tree",
    lambda task, case: task.graph.size < THRESHOLDS.unloaded_nodes_a_second * case.incumbent.deadline.remaining,
)
REDUCING = Condition[TreeTask]("reductions on", lambda _, case: case.reduce)
LISTED = Condition[TreeTask]("listed", lambda task, _: not task.implicit)
IMPLICIT = Condition[TreeTask]("implicit", lambda task, _: task.implicit)
LARGE_IMPLICIT = Condition[TreeTask](
    f"implicit, over {THRESHOLDS.implicit_nodes} nodes",
    lambda task, _: task.implicit and task.graph.size > THRESHOLDS.implicit_nodes,
)
HUGE_IMPLICIT = Condition[TreeTask](
    f"implicit, over {HUGE:,} nodes", lambda task, _: task.implicit and is_huge(task.graph.size)
)
SUITS_LEVELS = Condition(
    f"implicit, over {THRESHOLDS.implicit_nodes} nodes; with shortlisted edges, short cuts to the root and up to "
    f"{THRESHOLDS.annealed_levels} hops",
    _suits_levels,
)
MAY_BE_SLACK = Condition(
    f"over {THRESHOLDS.implicit_nodes} nodes; junctions or leaves; hops for the square root of the nodes", _may_be_slack
)
TOO_FAR = Condition[TreeTask]("a terminal too far", lambda task, _: bool((task.terminals & ~task.near()).any()))
HAS_SHORTLIST = Condition[TreeTask]("shortlisted edges", lambda task, _: task.shortlist is not None)
METRIC = Condition[TreeTask]("unrounded points", lambda task, _: _is_metric(task.graph))
FEW_LOADED_EDGES = Condition[TreeTask](
    f"up to {THRESHOLDS.loaded_edges:,} edges", lambda task, _: task.graph.edge_count <= THRESHOLDS.loaded_edges
)
FEW_EDGES_OR_NO_CHOICE = Condition[LoadTask](
    f"no optional customers, or up to {THRESHOLDS.loaded_edges:,} edges",
    lambda task, _: not task.optional.any() or task.graph.edge_count <= THRESHOLDS.loaded_edges,
)
FEW_EDGES = Condition[TreeTask](
    f"up to {THRESHOLDS.few_edges} edges", lambda task, _: task.graph.edge_count <= THRESHOLDS.few_edges
)
MANY_LOADED_EDGES = Condition[TreeTask](
    f"over {THRESHOLDS.loaded_edges:,} edges", lambda task, _: task.graph.edge_count > THRESHOLDS.loaded_edges
)
STREET_LIKE = Condition(
    f"{THRESHOLDS.street_nodes} nodes or more, up to {THRESHOLDS.street_edges} edges a node", _is_street_like
)
MANY_FEEDERS = Condition(f"one cable, over two feeders of up to {THRESHOLDS.feeder_nodes:,} nodes", _has_many_feeders)
PATHS_MATTER = Condition[TreeTask](
    "junctions, or a limit on hops or length",
    lambda task, _: not task.required.all() or bool(task.binding & {HopLimit, LengthLimit}),
)
AMONG_JUNCTIONS = Condition[LoadTask](
    f"junctions, no optional customers, up to {THRESHOLDS.potential_nodes:,} nodes",
    lambda task, _: not (task.required.all() or task.optional.any()) and task.graph.size <= THRESHOLDS.potential_nodes,
)
FEW_AMONG_JUNCTIONS = Condition(
    f"junctions, no optional customers, terminals times nodes up to {THRESHOLDS.terminal_cells:,} or so",
    _has_few_among_junctions,
)
BEYOND_MOATS = Condition("on streets: such a limit, one price, or optional customers", _is_beyond_moats)
NEAR_ARCS_FIT = Condition[TreeTask](
    f"up to {THRESHOLDS.potential_nodes:,} nodes", lambda task, _: task.graph.size <= THRESHOLDS.potential_nodes
)
PAIRS_FIT = Condition[TreeTask](
    f"up to {THRESHOLDS.paired_nodes:,} nodes", lambda task, _: task.graph.size <= THRESHOLDS.paired_nodes
)
LISTABLE = Condition(
    f"listed, or up to {THRESHOLDS.listed_nodes:,} nodes ({THRESHOLDS.listed_centres} with a diameter)", _can_be_listed
)
REDUCIBLE = Condition(f"listed, a root, up to {THRESHOLDS.reduced_edges:,} edges", _can_be_reduced)
SPANNING = Condition[TreeTask]("spanning", lambda task, _: bool(np.all(task.required)))
HOP_LIMITED = Condition[TreeTask]("a limit on hops", lambda task, _: task.levels < task.graph.size)
NEEDS_ASCENT = Condition[TreeTask](
    f"a limit on hops, or over {THRESHOLDS.ascent_nodes:,} nodes",
    lambda task, _: task.levels < task.graph.size or task.graph.size > THRESHOLDS.ascent_nodes,
)
LIMITED = Condition[TreeTask](
    "a limit or leaves",
    lambda task, _: task.levels < task.graph.size or bool(task.binding & {LengthLimit, Leaves}),
)
FEW_LEVELS = Condition[TreeTask](
    f"up to {THRESHOLDS.few_levels} levels", lambda task, _: task.levels <= THRESHOLDS.few_levels
)
LONG_LIMIT = Condition(f"a length limit, or {THRESHOLDS.many_levels} hops or more", _has_long_limit)
LOOSELY_LIMITED = Condition[TreeTask](
    f"no limit below {THRESHOLDS.many_levels} hops", lambda task, _: task.levels >= THRESHOLDS.many_levels
)
LARGE_LISTED = Condition[TreeTask](
    f"listed, over {THRESHOLDS.priced_nodes:,} nodes",
    lambda task, _: not task.implicit and task.graph.size > THRESHOLDS.priced_nodes,
)
STAR = Condition("one level", _is_star)
NO_STAR = Condition[TreeTask]("several levels", lambda task, case: not _is_star(task, case))
EXACT_SUMS = Condition("reductions on, sums exact in floats", _has_exact_sums)
NEARLY_ALL = Condition[BudgetTask](
    f"a gap below {THRESHOLDS.nearly_all:.0%}",
    lambda _, case: case.searching and case.incumbent.gap < THRESHOLDS.nearly_all,
)
LIMITS_DROP = Condition[LoadTask]("a limit on the path drop", lambda task, _: task.problem.max_drop is not None)
PHYSICS = Condition[LoadTask]("a simultaneity, or a limit on the path drop", lambda task, _: task.has_physics)
FEW_NODES = Condition[LoadTask](
    f"up to {THRESHOLDS.few_nodes} nodes", lambda task, _: task.problem.graph.size <= THRESHOLDS.few_nodes
)
ALL_EDGES = Condition[ProtectionTask]("listed", lambda task, _: not task.implicit)
FILLS_UP = Condition[FacilityTask]("a capacity can be reached", lambda task, _: task.fills_up)
BRANCHABLE = Condition("reductions on, a solution known", _can_close_branches)


# The rows that several recipes share.


def _forms(task: Callable[[SomeRooted], Task], *for_shortlist: Condition[RootedTree]) -> list[Form[SomeRooted, Task]]:
    return [
        Row(star_form(task), LARGE_COMPLETE, ONE_HOP),
        Row(shortlist_form(task), LARGER_COMPLETE, LONG_PATHS, *for_shortlist),
        Row(implicit_form(task), LARGE_COMPLETE),
        Row(shortlist_form(task), LARGER_COMPLETE),
    ]


def _under_limits(path_flows: Method[Proves[Task]], layered: Method[Proves[Task]]) -> list[Row[Task, Proves[Task]]]:
    return [Row(on_listed_edges(path_flows), LISTABLE, LONG_LIMIT), Row(on_listed_edges(layered), LISTABLE)]


def _reductions(*when: Condition[TreeTask]) -> list[Row[Any, Reduces[Any]]]:
    return [Row(test, REDUCIBLE, *when) for test in (WITHIN_REACH, ROOT_COST_TEST, DEAD_ENDS)]


_REACH_TESTS = [Row(OUT_OF_REACH, LISTED), Row(on_shortlist(OUT_OF_REACH), HAS_SHORTLIST, TOO_FAR)]
_TREE_BOUNDS = [Row(TREE_BOUND, LISTED), Row(IMPLICIT_TREE_BOUND, IMPLICIT)]
_SPANNING_TREE = Row(SPANNING_TREE, LISTED, SPANNING, REDUCING)
_STEINER_PROOFS = [
    Row(UNDOMINATED_STEINER_PROOF, LARGE_IMPLICIT, PAIRS_FIT, EXACT_SUMS),
    Row(on_listed_edges(STEINER_PROOF), LISTABLE, EXACT_SUMS),
]

# The recipes.

HOP_TREE = Recipe[HopTree, TreeTask](
    restatements=[Row(ONE_ROOT, SEVERAL_ROOTS)],
    forms=_forms(hop_task, RULED),
    task=hop_task,
    screens=_REACH_TESTS,
    reductions=_reductions(LIMITED),
    bounds=_TREE_BOUNDS,
    shortcuts=[_SPANNING_TREE],
    searches=[
        Row(IMPLICIT_SEARCH, SUITS_LEVELS),
        Row(on_shortlist(LONG_LIMIT_SEARCH), HAS_SHORTLIST),
        Row(KEY_PATH_SEARCH),
        Row(LONG_LIMIT_SEARCH, LONG_LIMIT),
        Row(LEVEL_SEARCH, SPANNING, FEW_LEVELS),
        Row(DESTROY_REPAIR),
    ],
    openings=[
        Row(WITHOUT_LIMITS, MAY_BE_SLACK),
        Row(IMPLICIT_ASCENT, IMPLICIT, NEEDS_ASCENT, NO_STAR),
        Row(EXACT_SUBTREES, IMPLICIT, SPANNING, NO_STAR),
    ],
    proofs=[Row(BEST_STAR, STAR), *_STEINER_PROOFS, *_under_limits(PATH_FLOW_TREE, LAYERED_TREE)],
    formulations=formulations.HOP_TREE,
    warm_ups=warm_ups.HOP_TREE,
)

DIAMETER_TREE = Recipe[DiameterTree, TreeTask](
    forms=[Row(implicit_form(diameter_task), LARGE_COMPLETE), Row(implicit_form(diameter_task), MANY_CENTRES)],
    task=diameter_task,
    screens=[Row(OUT_OF_REACH, LISTED)],
    bounds=_TREE_BOUNDS,
    shortcuts=[_SPANNING_TREE],
    searches=[
        Row(IMPLICIT_SEARCH, LARGE_IMPLICIT),
        Row(KEY_PATH_SEARCH),
        Row(LEVEL_SEARCH, SPANNING, FEW_LEVELS),
        Row(DESTROY_REPAIR),
    ],
    openings=[Row(IMPLICIT_ASCENT, IMPLICIT, HOP_LIMITED, NO_STAR), Row(EXACT_SUBTREES, IMPLICIT, SPANNING, NO_STAR)],
    proofs=[
        Row(BEST_STAR, STAR),
        Row(on_listed_edges(STEINER_PROOF), LISTABLE, EXACT_SUMS),
        Row(on_listed_edges(LAYERED_TREE), LISTABLE),
    ],
    formulations=formulations.DIAMETER_TREE,
    warm_ups=warm_ups.DIAMETER_TREE,
)

STEINER_TREE = Recipe[SteinerTree, TreeTask](
    forms=[Row(implicit_form(steiner_task), LARGE_COMPLETE)],
    task=steiner_task,
    screens=[Row(OUT_OF_REACH, LISTED)],
    bounds=_TREE_BOUNDS,
    shortcuts=[_SPANNING_TREE],
    searches=[Row(IMPLICIT_SEARCH, LARGE_IMPLICIT), Row(KEY_PATH_SEARCH)],
    openings=[Row(IMPLICIT_ASCENT, IMPLICIT, NEEDS_ASCENT, NO_STAR)],
    proofs=[Row(BEST_STAR, STAR), *_STEINER_PROOFS, Row(on_listed_edges(LAYERED_TREE), LISTABLE)],
    formulations=formulations.STEINER_TREE,
    warm_ups=warm_ups.STEINER_TREE,
)

CLUSTER_TREE = Recipe[ClusterTree, ClusterTask](
    forms=[Row(implicit_form(cluster_task), LARGE_COMPLETE)],
    task=cluster_task,
    screens=[Row(OUT_OF_REACH, LISTED)],
    bounds=_TREE_BOUNDS,
    searches=[Row(IMPLICIT_SEARCH, LARGE_IMPLICIT), Row(CLUSTER_SEARCH)],
    openings=[Row(IMPLICIT_ASCENT, IMPLICIT, HOP_LIMITED, NO_STAR)],
    proofs=[Row(BEST_STAR, STAR), Row(on_listed_edges(LAYERED_CLUSTERS), LISTABLE)],
    formulations=formulations.CLUSTER_TREE,
    warm_ups=warm_ups.CLUSTER_TREE,
)

BUDGET_TREE = Recipe[BudgetTree, BudgetTask](
    restatements=[Row(ONE_ROOT, SEVERAL_ROOTS)],
    forms=_forms(budget_task),
    task=budget_task,
    reductions=[Row(WITHIN_BUDGET, REDUCIBLE), Row(ROOT_COST_TEST, REDUCIBLE), Row(DEAD_ENDS, REDUCIBLE)],
    bounds=[Row(REVENUE_BOUND, LISTED), Row(IMPLICIT_REVENUE_BOUND, IMPLICIT)],
    searches=[
        Row(IMPLICIT_BUDGET_SEARCH, SUITS_LEVELS),
        Row(on_shortlist(PRICED_BUDGET_SEARCH), HAS_SHORTLIST),
        Row(PRICED_BUDGET_SEARCH, LARGE_LISTED),
        Row(BUDGET_SEARCH),
    ],
    openings=[
        Row(IMPLICIT_REVENUE_ASCENT, IMPLICIT),
        Row(PRICED_BUDGET, LARGE_LISTED, LOOSELY_LIMITED),
        Row(on_listed_edges(ALL_REVENUE), LISTABLE, NEARLY_ALL),
    ],
    proofs=_under_limits(PATH_FLOW_BUDGET, LAYERED_BUDGET),
    formulations=formulations.BUDGET_TREE,
    warm_ups=warm_ups.BUDGET_TREE,
)

PRIZE_TREE = Recipe[PrizeTree, PrizeTask](
    restatements=[Row(ONE_ROOT, SEVERAL_ROOTS)],
    forms=_forms(prize_task, RULED),
    task=prize_task,
    screens=_REACH_TESTS,
    reductions=_reductions(LIMITED),
    bounds=[Row(PRIZE_BOUND)],
    searches=[
        Row(IMPLICIT_PRIZE_SEARCH, SUITS_LEVELS),
        Row(on_shortlist(PRIZE_SEARCH), HAS_SHORTLIST),
        Row(PRIZE_SEARCH),
    ],
    openings=[Row(WITHOUT_LIMITS, MAY_BE_SLACK), Row(IMPLICIT_ASCENT, IMPLICIT, NEEDS_ASCENT, NO_STAR)],
    proofs=[*_STEINER_PROOFS, *_under_limits(PATH_FLOW_PRIZES, LAYERED_PRIZES)],
    formulations=formulations.PRIZE_TREE,
    warm_ups=warm_ups.PRIZE_TREE,
)

FACILITY_TREE = Recipe[FacilityTree, FacilityTask](
    restatements=[Row(ONE_ROOT, SEVERAL_ROOTS)],
    forms=[
        Row(NEAREST_OFFERS, LARGE_COMPLETE, MANY_OFFERS),
        Row(star_form(facility_task), LARGE_COMPLETE, ONE_HOP),
        Row(implicit_form(facility_task), LARGE_COMPLETE),
        Row(shortlist_form(with_few_offers), LARGER_COMPLETE),
        Row(FACILITY_SHORTLIST, LARGE_COMPLETE, HAS_CENTRE),
    ],
    task=facility_task,
    screens=[Row(CAPACITY_TEST, FILLS_UP)],
    reductions=[Row(ROOT_SERVICE_TEST, REDUCIBLE), *_reductions()],
    bounds=[Row(SERVICE_BOUND)],
    searches=[
        Row(IMPLICIT_FACILITY_SEARCH, SUITS_LEVELS),
        Row(on_shortlist(FACILITY_SEARCH), HAS_SHORTLIST),
        Row(FACILITY_SEARCH),
        Row(on_shortlist(LOADED_FACILITY_SEARCH), HAS_SHORTLIST),
        Row(LOADED_FACILITY_SEARCH),
    ],
    openings=[Row(FACILITY_SHARES, IMPLICIT), Row(KNAPSACK_BOUND, LISTED, FILLS_UP)],
    proofs=[
        Row(on_listed_edges(branching_before(PATH_FLOW_FACILITIES)), LISTABLE, LONG_LIMIT, BRANCHABLE),
        Row(on_listed_edges(PATH_FLOW_FACILITIES), LISTABLE, LONG_LIMIT),
        Row(on_listed_edges(branching_before(LAYERED_FACILITIES)), LISTABLE, BRANCHABLE),
        Row(on_listed_edges(LAYERED_FACILITIES), LISTABLE),
    ],
    formulations=formulations.FACILITY_TREE,
    warm_ups=warm_ups.FACILITY_TREE,
)

CAPACITATED_TREE = Recipe[CapacitatedTree, LoadTask](
    forms=[Row(LOAD_SHORTLIST, LARGE_COMPLETE)],
    task=load_task,
    screens=[
        Row(LOADS_OUT_OF_REACH, LISTED),
        Row(on_shortlist(LOADS_OUT_OF_REACH), HAS_SHORTLIST, METRIC, LIMITED),
        Row(OVERLOAD_TEST),
        Row(DROP_TEST, LIMITS_DROP),
    ],
    bounds=[Row(FOREST_BOUND), Row(TRANSPORT_BOUND)],
    shortcuts=[Row(SWEEP, HUGE_IMPLICIT)],
    searches=[
        Row(STREET_SEARCH, STREET_LIKE),
        Row(SAVINGS_SEARCH, IMPLICIT, SPANNING, MANY_FEEDERS, NEAR_ARCS_FIT, ANNEALING_IN_TIME),
        Row(before_junctions(SAVINGS_SEARCH), HAS_SHORTLIST, AMONG_JUNCTIONS, MANY_FEEDERS, ANNEALING_IN_TIME),
        Row(before_junctions(LOAD_SEARCH), HAS_SHORTLIST, AMONG_JUNCTIONS, ANNEALING_IN_TIME),
        Row(LOAD_SEARCH, ANNEALING_IN_TIME),
    ],
    openings=[
        Row(SINGLE_FLOW, LISTED, FEW_EDGES),
        Row(POTENTIAL_BOUND, IMPLICIT, SPANNING, NEAR_ARCS_FIT),
        Row(on_listed_edges(WITHOUT_LOADS), FEW_LOADED_EDGES, PATHS_MATTER, BEYOND_MOATS),
        Row(IMPLICIT_WITHOUT_LOADS, IMPLICIT, MANY_LOADED_EDGES, UNLOADED_IN_TIME),
        Row(PRICED_FLOWS, IMPLICIT, FEW_AMONG_JUNCTIONS),
    ],
    proofs=[
        Row(LOAD_SUBSETS, LISTED, FEW_NODES, PHYSICS),
        Row(SIZED_FLOW, LISTED, FEW_EDGES, PHYSICS),
        Row(LOAD_FLOWS, STREET_LIKE, FEW_EDGES_OR_NO_CHOICE),
        Row(on_listed_edges(LOAD_INDEXED), FEW_LOADED_EDGES),
    ],
    formulations=formulations.CAPACITATED_TREE,
    warm_ups=warm_ups.CAPACITATED_TREE,
)

RING_STAR = Recipe[RingStar, RingStar](
    task=lambda problem: problem,
    bounds=[Row(RING_BOUND)],
    searches=[Row(RING_SEARCH)],
    openings=[Row(SPARSE_RING, LARGE_RING)],
    proofs=[Row(RING_PROOF, RING_IN_TIME)],
    formulations=formulations.RING_STAR,
    warm_ups=warm_ups.RING_STAR,
)

PROTECTED_NETWORK = Recipe[ProtectedNetwork, ProtectionTask](
    forms=[Row(PROTECTION_SHORTLIST, LARGER_COMPLETE)],
    task=protection_task,
    screens=[Row(PROTECTED_OUT_OF_REACH)],
    bounds=[Row(DEGREE_BOUND)],
    searches=[Row(PROTECTION_SEARCH)],
    openings=[Row(WITHOUT_PROTECTION)],
    proofs=[Row(PROTECTION_PROOF, ALL_EDGES)],
    formulations=formulations.PROTECTED_NETWORK,
    warm_ups=warm_ups.PROTECTED_NETWORK,
)
