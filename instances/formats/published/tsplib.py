"""TSPLIB95 files, and GTSPLIB files, which add clusters."""

import re
from dataclasses import replace

import numpy as np

from instances.arrays import Floats, Ints
from instances.errors import InputError
from instances.files.text import Source, fields
from instances.formats.dataset import Dataset
from instances.graphs.distances import TSPLIB_METRICS
from instances.graphs.graph import Nodes
from instances.graphs.objects.matrices import symmetric
from instances.graphs.points import METRICS
from instances.validation import MAX_MATRIX_NODES, MAX_POINTS

Section = list[tuple[int, list[str]]]  # Line numbers and words. The first entry is the heading.

_HEADING = re.compile(r"(\w+_SECTION)\s*:?\s*(.*)", re.IGNORECASE)
_SETTING = re.compile(r"([A-Za-z_]+)\s*[:\s]\s*(.*)")
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "GTSP_SET_SECTION", "TOUR_SECTION")
_SETTINGS = (
    "NAME TYPE COMMENT DIMENSION EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT NODE_COORD_TYPE DISPLAY_DATA_TYPE GTSP_SETS"
)
_TRIANGLES = {  # Read by columns, one triangle of a symmetric matrix is the other read by rows.
    **dict.fromkeys(["UPPER_ROW", "LOWER_COL"], (np.triu_indices, 1)),
    **dict.fromkeys(["LOWER_ROW", "UPPER_COL"], (np.tril_indices, -1)),
    **dict.fromkeys(["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], (np.triu_indices, 0)),
    **dict.fromkeys(["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], (np.tril_indices, 0)),
}


def recognises(source: Source) -> bool:
    pattern = r"^\s*(DIMENSION\s*:?\s*\d|EDGE_WEIGHT_TYPE\b|NODE_COORD_SECTION\b)"
    return re.search(pattern, source.text[:20_000], re.IGNORECASE | re.MULTILINE) is not None


def parse(source: Source) -> Dataset:
    settings, sections = _split(source)

    def setting(name: str) -> tuple[int, str]:
        if name not in settings:
            raise source.error(source.last_line, f"{name} is missing")
        return settings[name]

    def section(name: str) -> Section:
        if name not in sections:
            raise source.error(source.last_line, f"{name} is missing; is the file truncated?")
        return sections[name]

    line, kind = settings.get("TYPE", (1, "TSP"))
    if kind not in ("TSP", "GTSP"):
        reason = "it is a directed graph" if kind in ("ATSP", "AGTSP", "SOP") else "only TSP and GTSP are"
        raise source.error(line, f"TYPE {kind} is not supported: {reason}")
    for name, lines in sections.items():
        if name not in _SECTIONS and any(word != "-1" for _, words in lines for word in words):
            raise source.error(lines[0][0], f"{name} holds a rule that is not supported; delete it to solve without it")
    source.about.ignored += [name for name in settings if name not in _SETTINGS.split()]
    line, weights = setting("EDGE_WEIGHT_TYPE")
    size = source.count(*setting("DIMENSION"), "DIMENSION", MAX_POINTS if weights in METRICS else MAX_MATRIX_NODES, 1)
    data = Dataset(Nodes(range(1, size + 1)), root=0)
    if weights == "EXPLICIT":
        data.matrix = _matrix(source, section("EDGE_WEIGHT_SECTION"), size, *setting("EDGE_WEIGHT_FORMAT"))
        drawn = sections.get("DISPLAY_DATA_SECTION") or sections.get("NODE_COORD_SECTION")
        data.nodes = replace(data.nodes, coordinates=_points(source, drawn, size, 2) if drawn else None)
    elif weights in TSPLIB_METRICS:
        data.metric, axes = TSPLIB_METRICS[weights]
        data.points = _points(source, section("NODE_COORD_SECTION"), size, axes)
        data.nodes = replace(data.nodes, coordinates=data.points[:, [1, 0] if weights == "GEO" else [0, 1]])
    else:
        raise source.error(line, f"EDGE_WEIGHT_TYPE {weights} is not one of EXPLICIT, {', '.join(TSPLIB_METRICS)}")
    if kind == "GTSP" or "GTSP_SETS" in settings:
        count = source.count(*setting("GTSP_SETS"), "GTSP_SETS", size, 1)
        data.cluster_of = _clusters(source, section("GTSP_SET_SECTION"), size, count)
    return data


def _split(source: Source) -> tuple[dict[str, tuple[int, str]], dict[str, Section]]:
    settings: dict[str, tuple[int, str]] = {}
    sections: dict[str, Section] = {}
    current: Section | None = None
    for number, line in source.lines:
        if line.upper() == "EOF":
            break
        if heading := _HEADING.fullmatch(line):
            current = sections[heading[1].upper()] = [(number, fields(heading[2]))]
        elif line.startswith("#"):
            continue
        elif (current is None or ":" in line) and (pair := _SETTING.fullmatch(line)):
            settings[pair[1].upper()] = (number, (fields(pair[2].lstrip(":")) or [""])[0].upper())
        elif current is not None:
            current.append((number, fields(line)))
    return settings, sections


def _points(source: Source, section: Section, size: int, axes: int) -> Floats:
    points = np.full((size, axes), np.nan)
    for line, words in section[1:]:
        if len(words) != axes + 1:
            raise source.error(line, f"expected a node and {axes} coordinates, found {len(words)} values")
        node = source.node(line, words[0], size)
        if not np.isnan(points[node, 0]):
            raise source.error(line, f"node {words[0]} is listed twice")
        points[node] = [source.number(line, word, "a coordinate") for word in words[1:]]
    if len(section) - 1 != size:
        raise source.error(section[-1][0], f"DIMENSION is {size}, but only {len(section) - 1} nodes are listed")
    return points


def _matrix(source: Source, section: Section, size: int, line: int, layout: str) -> Floats:
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise source.error(line, f"EDGE_WEIGHT_FORMAT {layout} is not one of FULL_MATRIX, {', '.join(_TRIANGLES)}")
    values = [source.cost(number, word) for number, words in section for word in words]
    expected = size * size if layout == "FULL_MATRIX" else size * (size + (1 if "DIAG" in layout else -1)) // 2
    if len(values) != expected:
        raise source.error(section[-1][0], f"{layout} of {size} nodes has {expected} entries, but {len(values)} follow")
    if layout == "FULL_MATRIX":
        return square_matrix(source, section[0][0], values, size)
    matrix = np.zeros((size, size))
    indices, offset = _TRIANGLES[layout]
    matrix[indices(size, offset)] = values
    np.fill_diagonal(matrix, 0.0)
    return matrix + matrix.T


def square_matrix(source: Source, line: int, values: list[float], size: int) -> Floats:
    matrix = np.reshape(values, (size, size))
    np.fill_diagonal(matrix, 0.0)
    try:
        return symmetric(matrix, "the matrix", first=1)
    except InputError as error:
        raise source.error(line, str(error)) from None


def _clusters(source: Source, section: Section, size: int, count: int) -> Ints:
    cluster_of = np.full(size, -1)
    found = 0
    inside = False
    for line, word in ((line, word) for line, words in section for word in words):
        if not inside:
            source.count(line, word, "the number of a set", count, 1)
            inside = True
        elif word == "-1":
            if found not in cluster_of:
                raise source.error(line, f"set {found + 1} is empty")
            found += 1
            inside = False
        else:
            node = source.node(line, word, size)
            if cluster_of[node] not in (-1, found):
                raise source.error(line, f"clusters overlap: node {word} is also in set {cluster_of[node] + 1}")
            cluster_of[node] = found
    if inside or found != count:
        raise source.error(section[-1][0], f"GTSP_SETS is {count}, but {found} complete sets follow")
    return cluster_of
