import json
import pickle

import numpy as np
import pytest

import hybrid
from tests.brute import KINDS
from tests.samples import scattered

BAD = {
    "a row of two or three": lambda: hybrid.Points([1, 2, 3]),
    "rows of numbers": lambda: hybrid.Points([(1, 2), (3,)]),
    r"coordinates\[1\]: nan": lambda: hybrid.Points([(1, 2), (np.nan, 2)]),
    "latitude comes first": lambda: hybrid.Points([(120, 14)], metric="great-circle"),
    "metric must be": lambda: hybrid.Points([(1, 2)], metric="taxi"),
    "2 points, but 1 labels": lambda: hybrid.Points([(1, 2), (3, 4)], labels=["a"]),
    "'a' stands for more than one": lambda: hybrid.Points([(1, 2), (3, 4)], labels=["a", "a"]),
    "over the limit of 1,000,000": lambda: hybrid.Points(np.zeros((1_000_001, 2))),
    "needs assignment_costs, or alpha": lambda: hybrid.RingStar(np.ones((3, 3))),
    "only on Points": lambda: hybrid.FacilityTree(np.ones((3, 3)), root=0, opening_costs={}),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_points(message):
    with pytest.raises(hybrid.InputError, match=message):
        BAD[message]()


def test_distances_on_a_plane_and_across_longitude_180():
    assert hybrid.solve(hybrid.SteinerTree(hybrid.Points([(0, 0), (3, 4), (3, 4)]))).objective == 5
    islands = hybrid.Points([(0, 179.5), (0, -179.5)], labels=["west", "east"], metric="great-circle")
    assert hybrid.solve(hybrid.HopTree(islands, root="west")).objective == pytest.approx(111.19508, abs=1e-5)


def test_alpha_stands_for_two_matrices():
    places = hybrid.Points(np.random.default_rng(0).random((12, 2)), labels=list("abcdefghijkl"))
    distance = np.linalg.norm(places.coordinates[:, None] - places.coordinates, axis=2)
    expected = hybrid.solve(hybrid.RingStar(7 * distance, 3 * distance)).objective
    for given in (places, distance):
        assert hybrid.solve(hybrid.RingStar(given, alpha=7)).objective == pytest.approx(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_points_are_saved_as_coordinates(kind, tmp_path):
    problem, path = scattered(kind, 1), tmp_path / "problem.json"
    hybrid.save(problem, path)
    document, result = json.loads(path.read_text()), hybrid.solve(problem)
    assert document["format_version"] == (3 if kind == "prize" else 2)
    assert not document.keys() & {"edges", "ring_costs", "assignment_costs"}
    for copy in (hybrid.load(path), pickle.loads(pickle.dumps(problem))):
        assert hybrid.check(copy, result.solution) == result.objective
