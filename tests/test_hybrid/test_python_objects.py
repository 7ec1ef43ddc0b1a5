"""Frames, arrays and graphs as callers hold them."""

import itertools
import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import hybrid

TOWNS = ["Orvenby", "Pellwick", "Quarnside", "Ruskmoor"]
LINKS = [
    ("Orvenby", "Pellwick", 4),
    ("Pellwick", "Quarnside", 3),
    ("Quarnside", "Ruskmoor", 2),
    ("Orvenby", "Quarnside", 9),
    ("Pellwick", "Ruskmoor", 8),
]
TWO_HOPS = 14  # The cheapest tree on LINKS within two hops of Orvenby.
UNLIMITED = 9


def network(kind=nx.Graph):
    graph = kind()
    graph.add_weighted_edges_from(LINKS)
    if graph.is_directed():
        graph.add_weighted_edges_from((v, u, cost) for u, v, cost in LINKS)
    return graph


def matrix(absent=np.inf):
    costs = nx.to_numpy_array(network(), nodelist=TOWNS, nonedge=absent)
    np.fill_diagonal(costs, 0)
    return costs


def optimum(problem):
    result = hybrid.solve(problem)
    assert result.status == "optimal"
    return result.objective


def random_costs(size, seed, below):
    upper = np.triu(np.random.RandomState(seed).randint(1, below, (size, size)), 1)
    return (upper + upper.T).astype(float)


def two_hop_optimum(costs):
    """By trying every set of neighbours of the root 0."""
    others = range(1, len(costs))
    return min(
        sum(costs[0, node] if node in hubs else costs[node, list(hubs)].min() for node in others)
        for count in others
        for hubs in itertools.combinations(others, count)
    )


# Tables


def test_hop_tree_frame_with_columns_in_another_order():
    frame = pd.DataFrame([[0, 5, 7, 20], [5, 0, 6, 7], [7, 6, 0, 5], [20, 7, 5, 0]])[[3, 2, 1, 0]]
    assert optimum(hybrid.HopTree(frame, root=0, hop_limit=1)) == 32


def test_ring_star_frame_with_columns_in_another_order():
    ring = pd.DataFrame([[0, 2, 3, 30], [2, 0, 4, 30], [3, 4, 0, 30], [30, 30, 30, 0]])
    service = pd.DataFrame([[0, 9, 9, 9], [9, 0, 9, 9], [9, 9, 0, 9], [8, 6, 7, 0]])[[3, 2, 1, 0]]
    assert optimum(hybrid.RingStar(ring, service, root=0)) == 15


def test_frame_with_names_and_a_named_root():
    frame = pd.DataFrame(matrix(), index=TOWNS, columns=TOWNS)
    result = hybrid.solve(hybrid.HopTree(frame, root="Orvenby", hop_limit=2))
    assert result.objective == TWO_HOPS
    assert set(result.solution.nodes) == set(TOWNS)


def test_numbered_customers_by_facilities_frame():
    service = pd.DataFrame([[1, 20, 20], [2, 20, 20], [3, 20, 20]])  # Facility 0 is best for every customer.
    options = {"root": 0, "hop_limit": 2, "opening_costs": {0: 0, 1: 5, 2: 5}, "assignment_costs": service}
    assert optimum(hybrid.FacilityTree(1 - np.eye(3), **options)) == 6


def test_named_customers_by_facilities_frame():
    service = pd.DataFrame({"Orvenby": [20, 1, 30], "Quarnside": [2, 9, 3]}, index=["mill", "school", "farm"])
    opening = {"Orvenby": 0, "Quarnside": 2}
    options = {"root": "Orvenby", "hop_limit": 2, "opening_costs": opening, "assignment_costs": service}
    assert optimum(hybrid.FacilityTree(network(), **options)) == 15


def test_edge_list_frame():
    frame = pd.DataFrame(LINKS, columns=["source", "target", "weight"])
    assert optimum(hybrid.HopTree(frame, root="Orvenby", hop_limit=2)) == TWO_HOPS


def test_revenue_series_with_a_repeated_label():
    revenues = pd.Series([9, 5, 1], index=["Pellwick", "Quarnside", "Pellwick"])  # The 9 may not vanish.
    options = {"root": "Orvenby", "hop_limit": 2, "budget": 7, "revenues": revenues}
    with pytest.raises(hybrid.InputError, match="'Pellwick' more than once"):
        hybrid.BudgetTree(network(), **options)


# Arrays


def test_sparse_matrix_has_no_edge_where_nothing_is_stored():
    assert optimum(hybrid.HopTree(scipy.sparse.csr_array(matrix(absent=0)), root=0, hop_limit=2)) == TWO_HOPS


def test_sparse_matrix_has_a_free_edge_where_zero_is_stored():
    rows, columns, costs = [0, 1, 0, 2], [1, 2, 2, 3], [4.0, 0.0, 9.0, 2.0]
    sparse = scipy.sparse.coo_array((costs + costs, (rows + columns, columns + rows)), shape=(4, 4))
    assert optimum(hybrid.HopTree(sparse, root=0, hop_limit=3)) == 6


def test_masked_entries_are_no_edges():
    masked = np.ma.masked_equal(matrix(absent=0), 0)
    assert optimum(hybrid.HopTree(masked, root=0, hop_limit=2)) == TWO_HOPS


def test_zeros_of_an_adjacency_matrix_are_not_silently_free_edges(caplog):
    adjacency = nx.to_numpy_array(nx.path_graph(TOWNS))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            hybrid.solve(hybrid.HopTree(adjacency, root=0, hop_limit=3))
            messages = caplog.messages + [str(warning.message) for warning in caught]
        except ValueError as error:
            messages = [str(error)]
    assert any(re.search(r"zero|\b0\b|\bfree\b", message, re.IGNORECASE) for message in messages)


def test_three_edges_between_numbers_are_not_silently_a_matrix(caplog):
    assert optimum(hybrid.HopTree([(0, 1, 5), (1, 2, 3), (2, 3, 4)], root=0)) == 12
    assert optimum(hybrid.HopTree([[0, 1, 2], [1, 0, 3], [2, 3, 0]], root=0)) == 3
    assert not caplog.text
    hybrid.HopTree([(0, 1, 2), (1, 2, 3), (2, 3, 4)], root=0)
    assert "taken for a cost matrix" in caplog.text


def test_weight_none_counts_hops_in_a_matrix():
    assert optimum(hybrid.HopTree(matrix(), root=0, hop_limit=2, weight=None)) == 3


def test_boolean_mask_as_terminals():
    mask = np.array([True, False, False, True])
    assert optimum(hybrid.HopTree(matrix(), root=0, hop_limit=2, terminals=mask)) == 11


# Graphs and options


def test_list_of_triples():
    assert optimum(hybrid.HopTree(LINKS, root="Orvenby", hop_limit=2)) == TWO_HOPS


def test_weights_as_text():
    graph = nx.Graph((u, v, {"weight": f"{cost}.5"}) for u, v, cost in LINKS)
    assert optimum(hybrid.HopTree(graph, root="Orvenby", hop_limit=2)) == 15.5


def test_hop_limit_none_means_no_limit():
    assert optimum(hybrid.HopTree(network(), root="Orvenby", hop_limit=None)) == UNLIMITED


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_symmetric_directed_graph(kind):
    assert optimum(hybrid.HopTree(network(kind), root="Orvenby", hop_limit=2)) == TWO_HOPS


def test_to_networkx_keeps_costs():
    tree = hybrid.solve(hybrid.HopTree(network(), root="Orvenby", hop_limit=2)).solution.to_networkx()
    assert tree.size(weight="weight") == TWO_HOPS


def test_to_networkx_keeps_node_attributes():
    graph = network()
    for number, town in enumerate(TOWNS):
        graph.add_node(town, pos=(number, 2 * number), households=40 + number)
    tree = hybrid.solve(hybrid.HopTree(graph, root="Orvenby", hop_limit=2)).solution.to_networkx()
    assert tree.nodes["Pellwick"].get("households") == 41
    assert tuple(tree.nodes["Pellwick"]["pos"]) == (1, 2)


# Proofs


@pytest.mark.parametrize(
    ("costs", "revenues", "budget", "expected"),
    [
        ([1e7, 1e7, 8, 6, 4, 1], [2e7, 2e7, 7, 4, 8, 4], 1e7 + 13, 20_000_019),
        ([1e8, 1e8, 4, 5, 6, 7], [2e8, 2e8, 5, 1, 7, 9], 1e8 + 14, 200_000_016),
    ],
    ids=["1e7", "1e8"],
)
def test_budget_star_with_large_and_small_amounts(costs, revenues, budget, expected):
    star = nx.Graph((0, leaf, {"weight": cost}) for leaf, cost in enumerate(costs, 1))
    problem = hybrid.BudgetTree(star, root=0, hop_limit=2, budget=budget, revenues=dict(enumerate(revenues, 1)))
    assert optimum(problem) == expected


@pytest.mark.parametrize(("constant", "seed", "hop_limit"), [(1e11, 4, 2), (1e11, 2, 4), (3e10, 5, 3)])
def test_large_constant_on_every_edge(constant, seed, hop_limit):
    costs = random_costs(12, seed, below=100)
    expected = optimum(hybrid.HopTree(costs, root=0, hop_limit=hop_limit))
    assert optimum(hybrid.HopTree(costs + constant, root=0, hop_limit=hop_limit)) - 11 * constant == expected


def test_bound_after_a_start_with_a_huge_edge():
    costs = random_costs(7, seed=193, below=10)
    costs[0, 6] = costs[6, 0] = 1e14
    star = hybrid.Solution([(0, node) for node in range(1, 7)])
    problem = hybrid.HopTree(costs, root=0, hop_limit=2)
    result = hybrid.solve(problem, method="exact", formulation="hop-indexed", gap=0.6, initial_solution=star)
    assert result.bound <= two_hop_optimum(costs)
