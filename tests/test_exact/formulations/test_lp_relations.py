"""The relations between LP bounds that the papers prove: each always holds, and each is sometimes strict."""

import math
import random
from functools import cache

import pytest

import hybrid
from tests.samples import geometric, scrambled

SEEDS = range(40)
CLUSTER = {  # Leitner (2015): stronger, weaker.
    "4.1": ["lxc++ lxc+", "lxc+ lxc", "lxc+ lx+", "lxc lx", "lx+ lx", "lyc ly", "lyc+ lyc"],
    "4.2": ["clxc+ clxc", "clxc+ clx+", "clxc clx", "clx+ clx", "clyc cly"],
    "4.3": ["lx+ ly", "lxc+ lyc", "lxc++ lyc+"],
    "4.4": ["clx+ cly", "clxc+ clyc"],
    "4.5": ["lx clx", "lxc++ clxc+"],
}
FACILITY = ["cut-f+-xz cut-f-xz", "cut-f hop", "cut-r cut-f", "cut-r-xz cut-f-xz"]  # Lemmas 6 to 8.


def cluster_instance(seed):
    rng = random.Random(seed)
    size, width = rng.choice([(12, 1), (18, 2), (24, 2), (24, 3)])
    graph = scrambled(seed, size, 3 * size) if seed % 2 else geometric(seed, size)
    nodes = sorted(graph, key=lambda node: graph.nodes[node].get("pos", node)) if seed % 4 else list(graph)
    clusters = [nodes[k : k + width] for k in range(0, size, width)]
    return hybrid.ClusterTree(graph, clusters=clusters, hop_limit=rng.choice([2, 3, 4]))


def facility_instance(seed):
    rng = random.Random(seed)
    graph = scrambled(seed, 12, 18) if seed % 2 else geometric(seed, 12, 4)
    offers = {
        name: {site: rng.randint(0, 3) for site in rng.sample(range(1, 12), rng.randint(1, 3))} for name in range(7)
    }
    opening = {site: rng.randint(0, 3) for site in graph}
    return hybrid.FacilityTree(
        graph, opening_costs=opening, assignment_costs=offers, root=0, hop_limit=rng.choice([3, 4, 5])
    )


@cache
def bound(make, seed, name):
    return hybrid.lp_bound(make(seed), name)


def differences(make, pair):
    values = [[bound(make, seed, name) for name in pair.split()] for seed in SEEDS]
    return [0.0 if one == other else one - other for one, other in values]


@pytest.mark.parametrize("pair", [pair for pairs in CLUSTER.values() for pair in pairs])
@pytest.mark.slow
def test_cluster_theorems(pair):
    gaps = differences(cluster_instance, pair)
    assert min(gaps) > -2e-3 and any(0.01 < gap < math.inf for gap in gaps)


@pytest.mark.slow
def test_theorem_4_5_ii_as_printed_is_false():
    """The paper states it for L_x^{c,+}, and proves it for L_x^{c,++}."""
    assert min(differences(cluster_instance, "lxc+ clxc+")) < -0.01


@pytest.mark.parametrize("pair", FACILITY)
@pytest.mark.slow
def test_facility_lemmas(pair):
    gaps = differences(facility_instance, pair)
    assert min(gaps) > -2e-3 and any(0.01 < gap < math.inf for gap in gaps)


@pytest.mark.parametrize("pair", ["cut-r-xz cut-r", "cut-sa cut-r", "cut-f+-xz cut-f"])
@pytest.mark.slow
def test_equivalent_facility_models(pair):
    assert max(map(abs, differences(facility_instance, pair))) < 2e-3
