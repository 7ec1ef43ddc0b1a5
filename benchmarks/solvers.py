"""The solvers that a benchmark can run: this package in several modes, and its peers.

Peers run on one thread. On the published tables they get the same preprocessing and reduced layered graph as we do.
"""

import logging
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import hybrid
from exact.arborescence.model import Arborescence
from exact.formulations.cuts import tree_in
from exact.models.rows import stack
from hybrid.comparison import build
from instances.deadline import Deadline
from instances.graphs.algorithms.trees import ring_order
from instances.incumbent import Incumbent
from instances.solution import Design
from instances.tasks.variants import ClusterTask

_TRACE = 30


class Answer(NamedTuple):
    solution: hybrid.Solution | None
    optimal: bool
    bound: float | None = None
    stats: dict[str, Any] | None = None
    trace: list[tuple[float, float]] | None = None  # Seconds and objective of the first improvements.


def improvements(result: hybrid.Result) -> list[tuple[float, float]]:
    """The seconds and the objective of each better solution."""
    first_seen = {step.objective: step.time for step in reversed(result.trace) if step.objective is not None}
    return sorted((round(seconds, 3), objective) for objective, seconds in first_seen.items())


def ours(problem: Any, limit: float, seed: int, **options: Any) -> Answer:
    result = hybrid.solve(problem, time_limit=limit, seed=seed, **{"threads": 1} | options)
    return Answer(
        result.solution, result.status == "optimal", result.bound, result.stats, improvements(result)[:_TRACE]
    )


def highs(problem: Any, limit: float, seed: int, formulation: str) -> Answer:
    import highspy

    deadline = Deadline(limit)
    built = build(problem, formulation, True, deadline)[0]
    model = built.model
    rows = stack(built.model.rows)
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "random_seed": seed}.items():
        solver.setOptionValue(name, value)
    columns = np.arange(model.size, dtype=np.int32)
    solver.addVars(model.size, model.lower, model.upper)
    solver.changeColsCost(model.size, columns, model.cost)
    solver.changeColsIntegrality(model.size, columns, model.binary.astype(np.uint8))
    entries = rows.start[:-1].astype(np.int32), rows.column.astype(np.int32), rows.value
    solver.addRows(rows.size, rows.lower, rows.upper, len(rows.value), *entries)
    solver.setOptionValue("time_limit", deadline.remaining)
    solver.run()
    if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(None, False)
    design = built.decode(np.array(solver.getSolution().col_value))
    is_optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    bound = problem.sign * (solver.getInfo().mip_dual_bound + model.offset)
    return Answer(problem.to_solution(design), is_optimal, bound if formulation == "load-indexed" else None)


def _cp_solve(model: Any, deadline: Deadline, seed: int) -> tuple[Any, bool]:
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.random_seed = seed
    solver.parameters.linearization_level = 2  # The full LP with cuts. On one thread it proves far more.
    solver.parameters.max_time_in_seconds = deadline.remaining
    status = solver.solve(model)
    return solver if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None, status == cp_model.OPTIMAL


def cpsat_compact(problem: Any, limit: float, seed: int, formulation: str) -> Answer:
    from ortools.sat.python import cp_model

    deadline = Deadline(limit)
    model = cp_model.CpModel()
    built = build(problem, formulation, True, deadline)[0]
    rows = stack(built.model.rows)
    weighted = cp_model.LinearExpr.weighted_sum
    x = [model.new_int_var(int(low), int(high), "") for low, high in zip(built.model.lower, built.model.upper)]
    start = rows.start.tolist()
    column = rows.column.tolist()
    value = rows.value.astype(int).tolist()
    for row, sides in enumerate(np.clip([rows.lower, rows.upper], -1e12, 1e12).astype(int).T.tolist()):
        span = slice(start[row], start[row + 1])
        model.add_linear_constraint(weighted([x[k] for k in column[span]], value[span]), *sides)
    model.minimize(weighted(x, built.model.cost.astype(int).tolist()))
    solver, optimal = _cp_solve(model, deadline, seed)
    return Answer(solver and problem.to_solution(built.decode(np.array([solver.value(v) for v in x]))), optimal)


def cpsat_circuit(problem: Any, limit: float, seed: int) -> Answer:
    from ortools.sat.python import cp_model

    deadline = Deadline(limit)
    model = cp_model.CpModel()
    root = problem.root_index
    ring = problem.links.matrix
    service = problem.service.matrix
    nodes = range(len(problem.nodes))
    on = [model.new_bool_var("") for _ in nodes]
    arcs = {(i, j): model.new_bool_var("") for i in nodes for j in nodes if i != j}
    serves = {
        (i, j): model.new_bool_var("") for i, j in arcs if i != root and (j == root or service[i, j] < service[i, root])
    }
    model.add_circuit([(i, j, used) for (i, j), used in arcs.items()] + [(i, i, ~on[i]) for i in nodes if i != root])
    model.add(on[root] == 1)
    model.add(sum(on) >= 3)
    for i in nodes:
        model.add_exactly_one([on[i], *(serves[i, j] for j in nodes if (i, j) in serves)])
    for (_, j), used in serves.items():
        model.add_implication(used, on[j])
    terms = [(v, ring[pair]) for pair, v in arcs.items()] + [(v, service[pair]) for pair, v in serves.items()]
    terms += list(zip(on, problem.opening))
    model.minimize(cp_model.LinearExpr.weighted_sum([v for v, _ in terms], [int(cost) for _, cost in terms]))
    solver, optimal = _cp_solve(model, deadline, seed)
    if solver is None:
        return Answer(None, False)
    edges = np.array([pair for pair, used in arcs.items() if solver.value(used)])
    return Answer(problem.to_solution(Design.of_ring(problem, ring_order(edges, root))), optimal)


def steinerpy_layered(problem: Any, limit: float, seed: int) -> Answer:
    """A directed Steiner tree with one terminal per group, with steinerpy's dual ascent on.

    With clusters, every arc is dearer by the cost of the best star, so that no tree gains from a second node in a
    cluster.
    """
    import networkx as nx
    import steinerpy

    logging.disable(logging.WARNING)
    start = time.perf_counter()
    built = build(problem, "hop-indexed", True, Deadline())[0]
    assert isinstance(built, Arborescence)
    graph = built.graph
    network = nx.DiGraph()
    surcharge = 0.0
    if isinstance(built.task, ClusterTask):
        surcharge = (
            hybrid.solve(hybrid.ClusterTree(problem.graph, clusters=problem.clusters, hop_limit=1)).objective or 0
        )
    network.add_weighted_edges_from(zip(graph.tail.tolist(), graph.head.tolist(), (graph.cost + surcharge).tolist()))
    copies = np.flatnonzero(graph.wanted)
    network.add_weighted_edges_from((int(node), graph.size + int(graph.group[node]), 0.0) for node in copies)
    terminals = (graph.size + np.flatnonzero(graph.required)).tolist()
    left = max(0.1, limit - (time.perf_counter() - start))
    try:
        found = steinerpy.DirectedSteinerProblem(network, 0, terminals).get_solution(left, dual_ascent=True, threads=1)
    except RuntimeError:  # Its way of saying that time ran out before any solution.
        return Answer(None, False)
    if found.objective is None or not math.isfinite(found.objective) or not found.edges:
        return Answer(None, False)
    pairs = np.array([pair for pair in found.edges if max(pair) < graph.size])
    design = built.task.design(*tree_in(graph, graph.arcs_between(pairs.min(axis=1), pairs.max(axis=1))))
    usable = found.gap < 1e-9 or Incumbent(problem).evaluate(design) < math.inf  # At its limit it may hold no tree.
    return Answer(problem.to_solution(design) if usable else None, found.gap < 1e-9)


def _networkx_graph(problem: Any) -> Any:
    import networkx as nx

    one, other, cost = problem.graph.edges.entries()
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(problem.nodes.named(one), problem.nodes.named(other), cost.tolist()))
    return graph


def networkx_mehlhorn(problem: Any, limit: float, seed: int) -> Answer:
    """Building its graph is not timed."""
    from networkx.algorithms.approximation import steiner_tree

    start = time.perf_counter()
    graph = _networkx_graph(problem)
    untimed = {"time": {"compile": time.perf_counter() - start}}
    return Answer(
        hybrid.Solution(list(steiner_tree(graph, problem.terminals, method="mehlhorn").edges)), False, None, untimed
    )


def steinerpy_plain(problem: Any, limit: float, seed: int) -> Answer:
    import steinerpy

    logging.disable(logging.WARNING)
    deadline = Deadline(limit)
    instance = steinerpy.SteinerProblem(_networkx_graph(problem), [problem.terminals])
    try:
        found = instance.get_solution(max(0.1, deadline.remaining), dual_ascent=True, threads=1)
    except RuntimeError:
        return Answer(None, False)
    solution = hybrid.Solution(list({frozenset(edge): tuple(edge) for edge in found.edges}.values()))
    usable = found.gap < 1e-9 or Incumbent(problem).evaluate(problem.to_design(solution)) < math.inf
    return Answer(solution if usable else None, found.gap < 1e-9)


def elkai_tour(problem: Any, limit: float, seed: int) -> Answer:
    """LKH, with the candidates that it advises for large tours. Only elkai's inner module takes a time limit."""
    from elkai import _elkai

    places = "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(problem.nodes.coordinates.tolist(), 1))
    settings = {
        "RUNS": 1,
        "SEED": seed + 1,
        "CANDIDATE_SET_TYPE": "POPMUSIC",
        "INITIAL_PERIOD": 100,
        "TOTAL_TIME_LIMIT": limit,
    }
    order = _elkai.solve_problem(
        "".join(f"{name} = {value}\n" for name, value in settings.items()) + "PROBLEM_FILE = :stdin:\n",
        f"TYPE : TSP\nDIMENSION : {len(problem.nodes)}\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n{places}",
    )
    ring = np.roll(order, -order.index(problem.root_index + 1)) - 1
    return Answer(problem.to_solution(Design.of_ring(problem, ring)), False)


SOLVERS: dict[str, Callable[[Any, float, int], Answer]] = {
    "hybrid": ours,
    "exact": partial(ours, method="exact"),
    "heuristic": partial(ours, method="heuristic"),
    "no-reductions": partial(ours, reductions=False),
    "steinerpy": steinerpy_layered,
    "highs-hop-indexed": partial(highs, formulation="hop-indexed"),
    "cpsat-circuit": cpsat_circuit,
    "labbe": partial(ours, method="exact", formulation="labbe"),
    "highs-pop2": partial(highs, formulation="pop2"),
    "cpsat-pop2": partial(cpsat_compact, formulation="pop2"),
    "highs-hop": partial(highs, formulation="hop"),
    "highs-load-indexed": partial(highs, formulation="load-indexed"),
    "networkx": networkx_mehlhorn,
    "steinerpy-plain": steinerpy_plain,
    "elkai": elkai_tour,
    "cut-f": partial(ours, method="exact", formulation="cut-f"),
}
LIBRARIES = {"steinerpy": "steinerpy", "highs": "highspy", "cpsat": "ortools.sat.python.cp_model"}  # By prefix.
LIBRARIES |= {name: name for name in ("networkx", "elkai")}
PEERS = {
    "hop_tree": ["steinerpy", "highs-hop-indexed"],
    "cluster_tree": ["steinerpy", "highs-hop-indexed"],
    "ring_star": ["cpsat-circuit", "labbe"],
    "budget_tree": ["highs-pop2", "cpsat-pop2"],
    "facility_tree": ["highs-hop", "cut-f"],
    "steiner_tree": ["networkx", "steinerpy-plain"],
    "capacitated_tree": ["highs-load-indexed"],
    "tours": ["elkai"],
}
