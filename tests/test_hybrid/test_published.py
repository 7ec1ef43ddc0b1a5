"""Published values. These tests need HYBRID_DATA, with the reference tables in a folder beside it."""

import json
from pathlib import Path

import pytest

import hybrid
from benchmarks import run, scores
from benchmarks.suites import prizes
from benchmarks.tables import Row, read_table
from exact.reductions.rooted import eurc
from hybrid.cli import main
from tests import brute
from tests.samples import tree_task


@pytest.fixture
def reference(data):
    if not (data.parent / "reference").is_dir():
        pytest.skip("there are no reference tables beside HYBRID_DATA")
    return data.parent / "reference"


@pytest.mark.parametrize(
    ("file", "options", "value"),
    [
        ("capmst/te80-1.dat", "--problem hop-tree --hop-limit 4", 1558),
        ("tsplib/st70.tsp", "--problem cluster-tree --clusters center --distance ceil --hop-limit 5", 244),
        ("steinlib/b18.stp", "--problem hop-tree --hop-limit 99", 218),
        ("orlib-stein/steinb1.txt", "--hop-limit 49", 82),
    ],
)
def test_command_line(data, capsys, file, options, value):
    assert main(["solve", str(data / file), *options.split(), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["status"], result["objective"]) == ("optimal", value)


@pytest.mark.parametrize("table", ["hop_tree", "cluster_tree", "ring_star", "budget_tree", "facility_tree"])
@pytest.mark.slow
def test_quick_suite(data, reference, table):
    for row in read_table(reference / f"{table}.csv", "quick"):
        result = hybrid.solve(row.problem(data))
        assert result.status == "optimal" and result.objective == pytest.approx(row.value, abs=0.0051), row.name


@pytest.mark.slow
def test_all_b_files(data, reference):
    rows = [row for row in read_table(reference / "budget_tree.csv", "all") if "/B" in row.name]
    assert len(rows) == 144
    for row in rows:
        result = hybrid.solve(row.problem(data))
        assert (result.status, result.objective) == ("optimal", row.value), row.name


def test_eurc_leaves_about_the_published_number_of_edges(data, reference):
    rows = read_table(reference / "budget_tree.csv", "all")
    for row in {row.name[:10]: row for row in rows}.values():
        left = eurc(tree_task(row.problem(data))).graph.edges.count
        dense = row.name >= "stprbh/C16"  # There, many shortest paths tie, and the paper does not say which it takes.
        assert left == pytest.approx(int(row.cells["edges_after_eurc"]), rel=0.12 if dense else 0.005), row.name


@pytest.mark.parametrize("name", hybrid.formulations(hybrid.ClusterTree([[0]], clusters=[[0]], hop_limit=1))[:14])
@pytest.mark.slow
def test_every_variant_on_att48(data, reference, name):
    """The weakest models take a minute for all clusterings, so they get only the coarsest."""
    rows = [row for row in read_table(reference / "cluster_tree.csv", "named:att48") if row.cells["hop_limit"] == "3"]
    for row in [min(rows, key=lambda row: row.value)] if name.startswith("ly") else rows:
        result = hybrid.solve(row.problem(data), formulation=name)
        assert (result.status, result.objective) == ("optimal", row.value), row.name


@pytest.mark.slow
def test_the_runner_checks_answers_and_resumes(tmp_path, capsys):
    (tmp_path / "path.csv").write_text("from,to,cost\na,b,1\nb,c,1\na,c,5\n")
    (tmp_path / "hop_tree.csv").write_text(
        "file,hop_limit,value,proven,quick\npath.csv,2,2,yes,yes\npath.csv,1,4,yes,no\n"
    )
    command = [
        str(tmp_path),
        str(tmp_path / "hop_tree.csv"),
        "--solvers",
        "hybrid",
        "--output",
        str(tmp_path / "runs"),
    ]
    assert run.main(command) == 0 and "1/1" in capsys.readouterr().out
    assert run.main([*command, "--rows", "all"]) == 1 and "wrong: hybrid, path.csv 1" in capsys.readouterr().out
    assert len((tmp_path / "runs").read_text().splitlines()) == 2


@pytest.mark.parametrize("kind", brute.KINDS)
def test_relabelling_keeps_the_optimum(kind):
    for seed in range(10):
        case = brute.case(kind, seed)
        brute.assert_solved(case.problem, hybrid.solve(run.relabelled(case.problem, seed)), case.optimum, seed)


def test_unsolved_rows_count_as_the_limit():
    rows = [Row("hop_tree", {"value": "5", "proven": "yes"})] * 2
    records = [
        {"seconds": 1.0, "objective": 5, "optimal": True},
        {"seconds": 2.0, "objective": 6, "optimal": False},
    ]
    assert scores.summary(list(map(scores.scored, rows, records)), 7.0)["seconds"] == pytest.approx(3.0)


@pytest.mark.parametrize(
    "path", sorted((Path(run.__file__).parent / "better").glob("*.json")), ids=lambda path: path.stem
)
def test_the_solutions_that_beat_published_values(data, path, monkeypatch):
    monkeypatch.chdir(data)
    result = hybrid.load(path)
    file, *flags = result.stats["problem"].split()
    assert main(["check", file, str(path), *flags]) == 0 and result.objective < result.stats["published"]


@pytest.mark.slow
def test_the_benchmark_with_a_binding_length_limit_runs(data):
    record = prizes.town(data, prizes.ROOTS[0], "budget, binding limit", limit=3)
    assert 0 < record["length limit"] < 9831 and record["objective"] > 0  # That limit reaches every building.
