import gzip
import itertools
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid
from instances.formats.saved import problem_document
from tests.test_instances.formats.files import (
    BUDGET,
    CAPMST,
    EDGES,
    FACILITIES,
    FILES,
    GRAPHML,
    GTSPLIB,
    SITES,
    STEINER,
    STP,
    TSPLIB,
)

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=300)


def read(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        for name in {"facilities", "sites"} & options.keys():
            (Path(folder) / name).write_text(options[name], encoding="utf-8")
            options[name] = Path(folder) / name
        path = Path(folder) / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return hybrid.read(path, **options)


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_recognised_by_content(name):
    text, options, optimum = FILES[name]
    assert hybrid.solve(read(text, **options)).objective == optimum


def shouting(text):
    head, newline, rest = text.partition("\n")
    return head.upper() + newline + rest if "," in head else text.swapcase()


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "tabs": lambda text: re.sub("[ ,]+", "\t", text),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n" if text in (EDGES, SITES) else "\n \n"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "letter case": shouting,
    "decimal commas": lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")),
    "title": lambda text: "Plan for the north\n\n" + text,
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("variant", SAVED_AS)
def test_files_as_people_save_them(name, variant):
    text, options, _ = FILES[name]
    if name == "graphml" and variant in ("title", "decimal commas"):  # XML has no such forms.
        with pytest.raises(hybrid.InputError, match="line"):
            read(SAVED_AS[variant](text), **options)
    elif name != "graphml" or variant != "letter case":
        assert problem_document(read(SAVED_AS[variant](text), **options)) == problem_document(read(text, **options))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TSPLIB.replace("4 9 4\n", ""), "line 8: DIMENSION is 4, but only 3"),
        (TSPLIB.replace("4 9 4", "5 9 4"), "line 9: unknown node 5"),
        (TSPLIB.replace("4 9 4", "3 9 4"), "line 9: node 3 is listed twice"),
        (TSPLIB.replace("4 9 4", "4 nan 4"), "line 9: a coordinate is NaN"),
        (TSPLIB.replace(": 4", ": 1000000000"), "line 3: DIMENSION is 1,000,000,000, over the limit"),
        (TSPLIB.replace(": TSP", ": ATSP"), "line 2: .*directed"),
        (TSPLIB.replace("EUC_2D", "WARP"), "line 4: EDGE_WEIGHT_TYPE WARP"),
        (GTSPLIB.replace("2 3 4 -1", "2 2 4 -1"), "line 13: clusters overlap"),
        (GTSPLIB.replace("2 3 4 -1", "2 3"), "line 13: GTSP_SETS is 2, but 1"),
        (STP.replace("Edges 3", "Edges 4"), "line 4: .*4 edges, but 3"),
        (STP.replace("Nodes 4", "Nodes 1000000000"), "line 3: .*over the limit"),
        (STP.replace("3 4 7", "3 4 -7"), "line 7: the cost is negative"),
        (STP.replace("E 3 4 7", "A 3 4 7"), "line 7: the graph is directed"),
        (STP.replace("3 4 7", "3 4 1,250"), "line 7: the comma in '1,250' could mark"),
        (STP[: STP.index("SECTION T")], "line 8: the file is truncated"),
        (BUDGET.replace("PV 3", "PV 9"), "line 14: unknown node 9"),
        (STEINER[:-8], "line 4: the file is truncated"),
        (STEINER.replace("\n2\n", "\n3\n"), "line 5: expected 3 terminals"),
        (STEINER.replace("4 3", "1000000000 3"), "line 1: .*over the limit"),
        (CAPMST[:-9], "line 5: .*16 entries, not 14"),
        (CAPMST.replace("  20  14", "  90  14"), "line 2: the matrix is not symmetric: 4 to 1"),
        (FACILITIES, "looks like a facility file"),
        (EDGES.replace(",2\n", ",NaN\n"), "line 3: the cost is NaN"),
        (EDGES.replace(",2\n", ",2,5\n"), "line 3: the row has more than"),
        (EDGES[:-3], "line 4: .*truncated"),
        ("from;to;cost\na;b;1.250\n", "line 2: the mark in '1.250' could mean"),
        ("from;to;cost\na;b;1,5\nb;c;2.5\n", "line 3: '2.5' does not fit"),
        (SITES + "Total,4.5,6\n", "line 5: this row holds the sums"),
        (SITES.encode() + b"k\xf6ln,5,5\n", "line 5: the file mixes UTF-8"),
        (SITES + "007,5,5\n", "line 5: site '007' is also on line 3"),
        ("name,x,y,cluster\na,0,0,1\na,0,0,2\n", "line 3: clusters overlap"),
        ("name,lat,lon\na,100,0\n", "line 2: latitude 100"),
        (GRAPHML.replace('"undirected"', '"directed"'), "line 4: the graph is directed"),
        (GRAPHML.replace('target="007"', 'target="x"'), "line 6: unknown node 'x'"),
        (GRAPHML[:-20], "line 8: broken or truncated XML"),
        ('{"format_version": 1,\n', "line 2: broken or truncated JSON"),
        ('{"format_version": 99}', "needs a newer"),
        ("a,1,2\nb,3,4\n", "line 1: unknown format"),
        (" \n", "empty"),
        (gzip.compress(STP.encode())[:-9], "gzip data is truncated"),
    ],
)
def test_errors_name_file_and_line(text, message):
    with pytest.raises(hybrid.InputError, match=f"input.*{message}"):
        read(text, hop_limit=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "cannot tell which problem"),
        ({"hop_limit": 2, "diameter": 2}, "do not combine; leave one out"),
        ({"alpha": 5, "hop_limit": 2}, "--hop-limit does not apply"),
        ({"problem": "cluster-tree", "hop_limit": 2}, "needs --clusters"),
        ({"clusters": "grid:0", "hop_limit": 2}, "grid:MU"),
        ({"hop_limit": 2, "root": 9}, "root 9 is not a node"),
        ({"alpha": 11}, "at most 10"),
        ({"hops": 2}, "unknown option"),
    ],
)
def test_option_errors(options, message):
    with pytest.raises(hybrid.InputError, match=message):
        read(TSPLIB, **options)


@pytest.mark.parametrize(
    ("kind", "points", "distance"),
    [
        ("EUC_2D", "0 0/2.5 0", 3),
        ("EUC_3D", "0 0 0/1 2 2", 3),
        ("CEIL_2D", "0 0/1 1", 2),
        ("MAN_2D", "0 0/1.2 2.4", 4),
        ("MAN_3D", "0 0 0/1 2 3", 6),
        ("MAX_2D", "0 0/1.2 2.6", 3),
        ("MAX_3D", "0 0 0/1 2 7", 7),
        ("ATT", "0 0/10 0", 4),
        ("GEO", "0.30 0/-0.30 0", 112),
        ("XRAY1", "1 0 0/359 1 0", 200),
        ("XRAY2", "0 0 0/0 3 0", 200),
    ],
)
def test_tsplib_weight_types(kind, points, distance):
    text = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 {}\n2 {}\n".format(kind, *points.split("/"))
    assert read(text, hop_limit=1).graph.edges.costs.tolist() == [distance]


@pytest.mark.parametrize("half", ["UPPER", "LOWER", "FULL"])
@pytest.mark.parametrize("diagonal", ["", "DIAG_"])
@pytest.mark.parametrize("order", ["ROW", "COL"])
def test_tsplib_matrix_formats(half, diagonal, order):
    cells = [(a, b) if order == "ROW" else (b, a) for a in range(4) for b in range(4)]
    kept = [(i, j) for i, j in cells if half == "FULL" or (diagonal if i == j else (i < j) == (half == "UPPER"))]
    layout = "FULL_MATRIX" if half == "FULL" else f"{half}_{diagonal}{order}"
    values = " ".join(str(10 * min(cell) + max(cell)) for cell in kept)
    text = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{values}"
    assert read(text, hop_limit=1).graph.edges.costs.tolist() == [1, 2, 3, 12, 13, 23]


def test_names_come_back_as_typed():
    assert sorted(hybrid.solve(read(EDGES, hop_limit=2, root="007")).solution.nodes) == ["007", "köln", "zürich"]
    assert "Łódź" in read("from,to,cost\nŁódź,b,1\n".encode("cp1250"), hop_limit=1, encoding="cp1250").nodes.labels


def test_site_columns():
    text = "Site;Lat;Lon;Cluster;Revenue;Terminal;Opening cost (€)\na;0;0;x;1;yes;5\nb;0;1;y;2,5;;\nc;0;2;y;;Yes;1\n"
    degree = 111.195
    expected = {"hop-tree": 2 * degree, "cluster-tree": degree, "facility-tree": 5 + 2 * degree, "budget-tree": 3.5}
    for kind, value in expected.items():
        options = {"budget": 150} if kind == "budget-tree" else {}
        assert hybrid.solve(read(text, problem=kind, hop_limit=2, **options)).objective == pytest.approx(value, 1e-5)


def test_sites_describe_an_edge_list():
    sites = "name,terminal\n007,1\nköln,1\nzürich,0\n"
    assert hybrid.solve(read(EDGES, hop_limit=2, sites=sites)).objective == 1.5
    with pytest.raises(hybrid.InputError, match="line 3: unknown node 'zürich'"):
        read(EDGES, hop_limit=2, sites=sites.replace("zürich", "bern"))


def test_facility_file_is_joined_to_a_graph():
    problem = read(STP, hop_limit=1, facilities=FACILITIES)
    assert problem.root == 1 and hybrid.solve(problem).objective == 3 + 1.5 + 1.5 + 2
    with pytest.raises(hybrid.InputError, match=r"facilities, line 5: .*take 9 values, not 8"):
        read(STP, hop_limit=1, facilities=FACILITIES[:-2])


def test_clustering_rules():
    points = [(10, 0), (0, 0), (1, 0), (9, 1), (5, 0), (0, 10)]
    text = "name,x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in enumerate(points))
    assert read(text, clusters="center", hop_limit=1).clusters == [list("01234"), ["5"]]
    assert read(text, clusters="grid:2", hop_limit=1).clusters == [list("034"), list("12"), ["5"]]


@SEEDED
@given(
    st.sampled_from(list(FILES)),
    st.integers(0, 500),
    st.integers(0, 12),
    st.text('0123456789-.,;e\n "<x\0', max_size=5),
)
@pytest.mark.slow
def test_damage_gives_a_problem_or_a_clear_error(name, position, length, insert):
    text, options, _ = FILES[name]
    position %= len(text)
    try:
        problem = read(text[:position] + insert + text[position + length :], **options)
    except hybrid.InputError as error:
        assert "input" in str(error)
    else:
        assert np.isfinite(problem.graph.edges.costs).all() and (problem.graph.edges.costs >= 0).all()


@SEEDED
@given(
    st.lists(st.text(st.characters(categories=["L", "N", "P"]), min_size=1), min_size=2, max_size=6, unique=True),
    st.floats(0, 1e9),
    st.sampled_from([",", ";", "\t"]),
)
@pytest.mark.slow
def test_any_names_and_costs_survive_csv(names, cost, delimiter):
    quoted = ['"' + name.replace('"', '""') + '"' for name in names]
    rows = [["from", "to", "cost"], *([one, other, repr(cost)] for one, other in itertools.pairwise(quoted))]
    problem = read("".join(delimiter.join(row) + "\n" for row in rows), hop_limit=1, decimal=".")
    assert problem.nodes.labels == names and set(problem.graph.edges.costs) == {cost}


def test_published_tours_have_their_published_lengths(data):
    lengths = dict(re.findall(r"(\w+)\s*:\s*(\d+)", (data / "tsplib/solutions").read_text()))
    for path in sorted((data / "tsplib").glob("*.opt.tour")):
        name = path.name.split(".")[0]
        tour = [int(word) - 1 for word in path.read_text().split("TOUR_SECTION")[1].split() if word.isdigit()]
        matrix = hybrid.read(data / f"tsplib/{name}.tsp", problem="ring-star").links.matrix
        assert matrix[tour, np.roll(tour, 1)].sum() == int(lengths[name]), name


@pytest.mark.parametrize("folder", ["capmst", "gtsplib", "orlib-stein", "steinlib"])
@pytest.mark.slow
def test_every_public_file_is_read(data, folder):
    assert all(hybrid.read(path, hop_limit=3).graph.edges.count > 0 for path in (data / folder).iterdir())
