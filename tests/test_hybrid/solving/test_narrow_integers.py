"""With numpy 1.26 on Windows the default integer has 32 bits. That is simulated for the package's own modules."""

import sys

import networkx as nx
import numpy as np
import pytest

import hybrid
from tests.brute import KINDS
from tests.samples import geometric, medium

PACKAGES = ("hybrid", "instances", "heuristics", "exact")
MAKERS = ("arange", "array", "asarray", "full", "zeros", "ones", "empty", "cumsum", "where", "append", "concatenate")


def holds_wide_integers(value):
    if isinstance(value, list | tuple):
        return any(map(holds_wide_integers, value))
    return getattr(value, "dtype", None) == np.int64 or value is np.int64


def narrowed(function):
    def call(*arguments, **options):
        result = function(*arguments, **options)
        chosen = holds_wide_integers([*arguments[function in (np.full, np.arange) :], *options.values()])
        if getattr(result, "dtype", None) == np.int64 and not chosen and np.abs(result).max(initial=0) < 2**31:
            return result.astype(np.int32)
        return result

    return call


class NarrowNumpy:
    def __getattr__(self, name):
        return narrowed(getattr(np, name)) if name in MAKERS else getattr(np, name)


def on_both(work, monkeypatch):
    """The first run compiles. In the second, a kernel that gets a narrow array fails to compile again."""
    expected = work()
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in PACKAGES and getattr(module, "np", None) is np:
            monkeypatch.setattr(module, "np", NarrowNumpy())
    assert work() == expected


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_every_formulation(kind, monkeypatch):
    def work():
        problems = [medium(kind, seed, size=12) for seed in (1, 2)]
        return [
            hybrid.solve(problem, formulation=name, method=method).objective
            for problem in problems
            for name in hybrid.formulations(problem)
            for method in ("hybrid", "exact")
        ] + [hybrid.solve(problem, method="heuristic").objective for problem in problems]

    on_both(work, monkeypatch)


@pytest.mark.slow
def test_products_of_node_numbers_do_not_overflow(monkeypatch):
    graph = nx.empty_graph(70_000)
    graph.add_edges_from((69_999 - u, 69_999 - v, data) for u, v, data in geometric(1, 30, 6).edges(data=True))

    def work():
        problem = hybrid.HopTree(graph, root=69_999, hop_limit=5, terminals=range(69_980, 70_000))
        runs = [("hybrid", None), ("exact", None), ("hybrid", "hop-indexed")]
        results = [hybrid.solve(problem, method=method, formulation=name) for method, name in runs]
        return [(result.status, result.objective, result.stats["cuts"]) for result in results]

    on_both(work, monkeypatch)
