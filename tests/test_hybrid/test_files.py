import json
import os
from pathlib import Path

import networkx as nx
import pytest

import hybrid
from instances.formats.saved import problem_document
from tests.brute import KINDS, case

SAVED = Path(__file__).parent / "saved"


@pytest.mark.parametrize("kind", KINDS)
def test_problems_and_results_come_back_whole(kind, tmp_path):
    for seed in range(15):
        problem = case(kind, seed).problem
        result = hybrid.solve(problem)
        hybrid.save(problem, tmp_path / "problem.json")
        hybrid.save(result, tmp_path / "result.json")
        loaded = hybrid.load(tmp_path / "problem.json")
        assert problem_document(loaded) == problem_document(problem)
        assert hybrid.solve(loaded).objective == result.objective and hybrid.load(tmp_path / "result.json") == result


@pytest.mark.parametrize("path", sorted(SAVED.rglob("*.problem.json")), ids=lambda path: path.name)
def test_files_of_released_versions_still_open_whole(path):
    assert json.loads(json.dumps(problem_document(hybrid.load(path)))) == json.loads(path.read_text())
    result = hybrid.load(str(path).replace(".problem.", ".result."))
    assert (
        hybrid.check(hybrid.load(path), result.solution)
        == result.objective
        == hybrid.solve(hybrid.read(path)).objective
    )


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "file").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(hybrid.InputError, match="No space left"):
        hybrid.save(case("hop", 0).problem, tmp_path / "file")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_label_that_json_cannot_hold_is_refused(tmp_path):
    with pytest.raises(hybrid.InputError, match="cannot be saved"):
        hybrid.save(hybrid.HopTree(nx.empty_graph([len]), root=len, hop_limit=1), tmp_path / "file")


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_field_is_a_clear_error(kind, tmp_path):
    document = problem_document(case(kind, 1).problem)
    for field in document.keys() - {"format_version"}:
        (tmp_path / "file").write_text(json.dumps(document | {field: [[-5, "x"]]}))
        with pytest.raises(hybrid.InputError, match="file"):
            hybrid.load(tmp_path / "file")


def test_options_override_a_saved_problem(tmp_path):
    hybrid.save(hybrid.read("example:valley", hop_limit=3), tmp_path / "file")
    assert hybrid.read(tmp_path / "file", hop_limit=5).hop_limit == 5
    with pytest.raises(hybrid.InputError, match="--alpha does not apply"):
        hybrid.read(tmp_path / "file", alpha=5)
