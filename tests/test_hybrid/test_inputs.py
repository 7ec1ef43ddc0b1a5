"""Files as people have them. Each row of `inputs/cases.csv` has an optimum, a word of a warning, or one of an error."""

import csv
import json
import re
import shlex
import sys
import zipfile
from pathlib import Path

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import hybrid
from hybrid.cli import main

FOLDER = Path(__file__).parent / "inputs"
CASES = list(csv.DictReader((FOLDER / "cases.csv").read_text().splitlines()))
LINKS = [("from", "to", "cost"), ("Köln", "007", 1.5), ("007", "Zürich", 2), ("Köln", "Zürich", 9)]


@pytest.mark.parametrize("row", CASES, ids=lambda row: row["file"])
def test_case(row, capsys, caplog):
    status = main(["solve", str(FOLDER / row["file"]), *shlex.split(row["options"]), "--json", "--quiet"])
    (out, err), (value, _, warning) = capsys.readouterr(), row["expect"].partition(" warn:")
    if value.startswith("refuse:"):
        assert status == 2 and value[7:].lower() in err.lower() and len(err.splitlines()) == 1
    else:
        assert json.loads(out)["objective"] == pytest.approx(float(value), abs=1e-6) and warning in caplog.text


@pytest.fixture
def file(tmp_path):
    def written(text, name="data.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


def optimum(path, **options):
    return hybrid.solve(hybrid.read(path, **options)).objective


def test_the_command_says_what_it_understood(file, capsys):
    path = file("id,name,lat,lon,population,mayor\n1,A,0,0,5,x\n2,A,0,1,7,y\n3,B,0,9,9,z\n")
    assert main(["solve", str(path), "--budget", "200", "--column", "revenue=population"]) == 0
    out, err = capsys.readouterr()
    assert str(hybrid.read(path, budget=200, columns={"revenue": "population"})) in err
    assert all(text in err for text in ("budget tree", "3 nodes", "budget 200", "revenue=population", "mayor", "km"))
    assert "objective  12" in out and re.search(r"from +to +cost \(km\)\n1 +2 +111.195", out)


def test_a_name_cannot_steer_the_terminal(file, capsys):
    assert main(["solve", str(file("from,to,cost\na\x1b[2J,b,1\n")), "--hop-limit", "1"]) == 0
    assert "\x1b" not in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": {"revenue": "people"}}, "no such column; choose from"),
        ({"columns": ["colour=x"]}, "ROLE=HEADER"),
        ({"sheet": "one"}, "no workbook"),
        ({"zeros": "free"}, "--zeros does not apply"),
        ({"buildings": "other.csv"}, "without streets"),
        ({"root_at": (1, 2)}, "needs a latitude"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(file, options, cause):
    with pytest.raises(hybrid.InputError, match=cause):
        hybrid.read(file("name,x,y\na,0,0\nb,3,4\n"), hop_limit=1, **options)


def test_a_price_per_metre_times_metres():
    path = FOLDER / "price_per_metre.csv"
    rows = list(csv.reader(path.read_text().splitlines()))
    problem = hybrid.read(path, hop_limit=2, columns={"rate": "cost (per m)"})
    assert sorted(problem.graph.edges.costs) == sorted(float(row[2]) * float(row[3]) for row in rows[1:])


def test_zeros_in_a_matrix_need_a_choice(file):
    path = file(",a,b,c\na,0,4,0\nb,4,0,3\nc,0,3,0\n")
    with pytest.raises(hybrid.InputError, match="--zeros"):
        hybrid.read(path, hop_limit=2)
    assert [optimum(path, hop_limit=2, zeros=zeros) for zeros in ("free", "absent")] == [3, 7]


def test_a_matrix_is_aligned_by_name_and_may_be_a_triangle(file):
    assert optimum(file("km;c;b;a\na;9;4,5;\nb;3;;\nc;;;\n"), hop_limit=2) == 7.5


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("C,B,A,,Remarks\n9,4,0,a,ok\n3,0,4,b,ok\n0,3,9,c,ok\n", 7),
        ("```csv\nfrom,to,length\n-,-,km\na,b,４．５\n```\n", 4.5),
        ("lat;lon\n10.000;20.000\n11.000;20.000\n", 111.19508),
        ('lat,lon\n"10,000","20,000"\n"11,000","20,000"\n', 111.19508),
        ("from,to,length\na,b,4.5 km\nb,c,2 km\n", 6.5),
        ("name,x,y\nx,0,0\ny,3,4\n", 5),
    ],
)
def test_other_ways_to_save_a_table(file, text, expected):
    assert optimum(file(text), hop_limit=2) == pytest.approx(expected)


def test_estein_sets(file, caplog):
    path = file("2\n2\n0 0\n.3 .4\n3\n0 0\n0 1\n1 1\n", "points.txt")
    assert [optimum(path, diameter=2), optimum(path, diameter=2, set=2)] == [0.5, 2] and "--set" in caplog.text


def test_one_way_edges_need_a_choice(tmp_path):
    nx.write_graphml(nx.DiGraph([("a", "b", {"weight": 2})]), tmp_path / "graph.graphml")
    with pytest.raises(hybrid.InputError, match="no way back; give --undirected"):
        hybrid.read(tmp_path / "graph.graphml", hop_limit=1)
    assert optimum(tmp_path / "graph.graphml", hop_limit=1, undirected=True) == 2


@pytest.mark.parametrize("name", ["book.xlsx", "book.ods"])
def test_workbooks(name, tmp_path):
    with pd.ExcelWriter(tmp_path / name) as book:
        for sheet, factor in (("Plan A", 1), ("Plan B", 2)):
            frame = pd.DataFrame(LINKS[1:], columns=LINKS[0])
            frame.assign(cost=frame.cost * factor).to_excel(book, sheet_name=sheet, index=False, startrow=2, startcol=1)
    with pytest.raises(hybrid.InputError, match=r"Plan A, Plan B.*--sheet"):
        hybrid.read(tmp_path / name, hop_limit=2)
    result = hybrid.solve(hybrid.read(tmp_path / name, hop_limit=2, sheet="plan b"))
    assert result.objective == 7 and set(result.solution.nodes) == {"Köln", "007", "Zürich"}


@pytest.mark.parametrize("name", ["book.xlsx", "book.ods"])
def test_a_merged_cell_holds_for_its_rows_in_its_own_sheet(name, tmp_path):
    """pandas merges the equal cells of an index."""
    with pd.ExcelWriter(tmp_path / name) as book:
        for sheet, revenues in (("merged", [1, 7, 7]), ("plain", [1, 2, 3])):
            frame = pd.DataFrame({"revenue": revenues, "id": list("abc"), "x": [0, 1, 2], "y": 0})
            frame.set_index(["revenue", "id"]).to_excel(book, sheet_name=sheet, startrow=1, startcol=2)
    assert hybrid.read(tmp_path / name, budget=5, sheet="merged").revenue.tolist() == [1, 7, 7]
    assert hybrid.read(tmp_path / name, budget=5, sheet="plain").revenue.tolist() == [1, 2, 3]


def test_a_sheet_that_spans_too_much_is_refused_unread(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(hybrid.InputError, match="over the limit"):
        hybrid.read(tmp_path / "book.xlsx", hop_limit=1)


def test_the_size_limit_holds_inside_an_archive(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "links.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("links.csv", "from,to,cost\n" + "a,b,1\n" * 1000)
    assert optimum(tmp_path / "links.zip", hop_limit=1) == 1
    monkeypatch.setattr("instances.files.text.MAX_BYTES", 1000)
    with pytest.raises(hybrid.InputError, match="over the limit"):
        hybrid.read(tmp_path / "links.zip", hop_limit=1)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(hybrid.InputError, match="extra 'excel'"):
        hybrid.read(FOLDER / "links.xlsx", hop_limit=1)


def test_rules_as_columns_and_as_flags(file, capsys):
    links = file(
        "from,to,cost,length_m,existing,forbidden\nr,a,5,10,yes,\na,b,1,10,,\nr,b,7,12,,\ns,b,2,1,,x\ns,c,3,1,,\nb,c,1,1,,\n"
    )
    sites = file("name,root,leaf\nr,1,0\ns,1,0\na,0,0\nb,0,0\nc,0,1\n", "sites.csv")
    assert [optimum(links, sites=sites), optimum(links, sites=sites, length_limit=15)] == [2, 8]
    flags = "--root r --root s --leaf b --existing s c --forbidden b c --json"
    assert main(["solve", str(links), *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == 1


def test_to_frame():
    frame = hybrid.solve(hybrid.read(pd.DataFrame(LINKS[1:], columns=LINKS[0]), hop_limit=2)).solution.to_frame()
    assert frame[["from", "to", "cost"]].values.tolist() == [["Köln", "007", 1.5], ["007", "Zürich", 2]]


@pytest.mark.parametrize(
    ("name", "size"), [("nigeria", 927), ("austria", 3045), ("philippines", 4529), ("spain", 7399)]
)
def test_public_site_lists(data, name, size):
    problem = hybrid.read(data / "sites" / f"{name}.csv", budget=100, columns=["revenue=population"])
    assert len(problem.nodes) == size and problem.revenue.sum() > 10**6
