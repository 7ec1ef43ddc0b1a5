import itertools

import matplotlib
import networkx as nx
import pytest

import hybrid
from hybrid.cli import main
from tests.brute import assert_solved
from tests.samples import geometric, hard, medium

matplotlib.use("agg")


@pytest.mark.parametrize(
    ("kind", "name", "values"),
    [
        ("hop", "hop_limit", [4, 1, None, 2, 3]),
        ("hop", "length_limit", [10, 30, 90, 120]),
        ("diameter", "diameter", range(2, 6)),
        ("budget", "budget", [0, 20.5, 60, 1000]),
        ("facility", "hop_limit", [1, 2]),
    ],
)
def test_each_value_is_solved_as_it_would_be_alone(kind, name, values):
    for seed in range(3):
        problem = medium(kind, seed, 10)
        results = hybrid.tradeoff(problem, **{name: values})
        for value, result in zip(values, results, strict=True):
            alone = problem.with_limit(name, value)
            assert_solved(alone, result, hybrid.solve(alone).objective, (seed, value))
        assert hybrid.plot_tradeoff(results).get_xlabel() == name.replace("_", " ")
        matplotlib.pyplot.close()


def test_a_constant_on_every_edge_does_not_upset_the_bounds_that_are_passed_on():
    problem = hybrid.HopTree(nx.to_numpy_array(geometric(0, 9)) + 1e11, root=0)
    for limit, result in enumerate(hybrid.tradeoff(problem, hop_limit=range(1, 6)), 1):
        assert result.objective == hybrid.solve(problem.with_limit("hop_limit", limit)).objective


def test_the_curve_is_monotone_without_time_to_finish():
    results = hybrid.tradeoff(hard(), hop_limit=range(8, 13), time_limit=0.05)
    for tight, loose in itertools.pairwise(results):
        assert tight.objective >= loose.objective >= loose.bound and tight.bound >= loose.bound


def test_the_command(tmp_path, capsys):
    assert main(["tradeoff", "example:valley", "--hop-limit", "2:4", "--plot", str(tmp_path / "curve.png")]) == 0
    rows = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    assert (
        rows == [["hop_limit", "status"], *([limit, "optimal"] for limit in "234")]
        and (tmp_path / "curve.png").exists()
    )
    assert main(["tradeoff", "example:valley", "--hop-limit", "2:4", "--budget", "1,2"]) == 2


@pytest.mark.parametrize("options", [{}, {"hop_limit": []}, {"hop_limit": [0]}, {"budget": [1]}, {"hop_limit": 3}])
def test_bad_ranges(options):
    with pytest.raises(hybrid.InputError):
        hybrid.tradeoff(medium("hop", 0), **options)
