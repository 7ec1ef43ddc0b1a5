"""SteinLib's STP files, and the DIMACS variants with prizes, and with revenues, a budget and a hop limit."""

import re

import numpy as np

from instances.arrays import as_ints
from instances.files.text import Source, fields
from instances.formats.dataset import Dataset
from instances.graphs.graph import Graph, Nodes
from instances.validation import MAX_EDGES, MAX_NODES

Entries = dict[str, list[tuple[int, list[str]]]]  # By keyword: line numbers and values.

_VALUES = {"e": 3, "t": 1, "tp": 2, "pv": 2, "dd": 2} | dict.fromkeys(
    ["nodes", "edges", "terminals", "profitablevertices", "root", "rootp", "budget", "hoplimit"], 1
)
_SECTIONS = ("graph", "terminals", "profitablevertices", "coordinates")
_HARMLESS = ("comment", "comments", "treedecomposition", "drawing", "solutions", "bestsolution", "finalsolution", "run")


def recognises(source: Source) -> bool:
    pattern = r"^\s*(33D32945|SECTION[\s;]+(Graph|Comment)\b)"
    return re.search(pattern, source.text[:20_000], re.IGNORECASE | re.MULTILINE) is not None


def parse(source: Source, with_prizes: bool) -> Dataset:
    entries = _entries(source)
    for keyword, meaning in (("TP", "gives a node a prize"), ("RootP", "names the root of a prize tree")):
        for line, _ in () if with_prizes else entries[keyword.lower()]:
            raise source.error(line, f"{keyword} {meaning}; give --problem prize-tree")
    if not entries["nodes"]:
        raise source.error(source.last_line, "there is no graph section with a line 'Nodes'")
    line, (word,) = entries["nodes"][0]
    size = source.count(line, word, "the number of nodes", MAX_NODES, 1)
    listed = {keyword: len(entries[keyword]) for keyword in _VALUES}
    terminals = listed["t"] + listed["tp"]
    allowed = {
        "edges": [listed["e"]],
        "terminals": [terminals + listed["rootp"], terminals],  # Files differ on whether the root counts.
        "profitablevertices": [listed["pv"]],
    }
    for heading, counts in allowed.items():
        for line, (word,) in entries[heading]:
            if source.count(line, word, f"the number of {heading}", MAX_EDGES) not in counts:
                raise source.error(line, f"this line announces {word} {heading}, but {counts[0]} are listed")
    roots = entries["root"] + entries["rootp"]
    coordinates = np.full((size if entries["dd"] else 1, 2), np.nan)
    for line, words in entries["dd"]:
        coordinates[source.node(line, words[0], size)] = [source.number(line, w, "a coordinate") for w in words[1:]]
    nodes = Nodes(range(1, size + 1), None if np.isnan(coordinates).any() else coordinates)
    ends = as_ints([source.node(line, word, size) for line, words in entries["e"] for word in words[:2]])
    costs = [source.cost(line, words[2]) for line, words in entries["e"]]
    data = Dataset(nodes, Graph.build(nodes, ends[0::2], ends[1::2], costs))
    if len(roots) > 1:
        data.roots = as_ints([source.node(line, word, size) for line, (word,) in roots])
    if entries["terminals"] or entries["t"]:
        data.terminals = as_ints([source.node(line, word, size) for line, (word,) in entries["t"]])
    if entries["profitablevertices"] or entries["pv"] or entries["tp"]:
        data.revenue = np.full(size, np.nan)
        for line, (node, revenue) in entries["pv"]:
            data.revenue[source.node(line, node, size)] = source.cost(line, revenue, "the revenue")
        for line, (word, prize) in entries["tp"]:
            index = source.node(line, word, size)
            if not np.isnan(data.revenue[index]):
                raise source.error(line, f"node {word} has a prize already")
            data.revenue[index] = source.cost(line, prize, "the prize")
    for line, (word,) in roots:
        data.root = source.node(line, word, size)
    for line, (word,) in entries["budget"]:
        data.budget = source.cost(line, word, "the budget")
    for line, (word,) in entries["hoplimit"]:
        data.hop_limit = source.count(line, word, "the hop limit", MAX_EDGES, 1)
    return data


def _entries(source: Source) -> Entries:
    entries: Entries = {keyword: [] for keyword in _VALUES}
    section = None
    ended = False
    for number, line in source.lines:
        keyword, *values = fields(line.partition("#")[0].lower()) or [""]
        if keyword == "eof":
            ended = True
            break
        if keyword in ("section", "end"):
            section = "".join(values) if keyword == "section" else None
            if section is not None and section not in _SECTIONS + _HARMLESS:
                raise source.error(
                    number,
                    (
                        f"SECTION {' '.join(fields(line)[1:])[:40]} holds a rule "
                        "that is not supported; delete it to solve without it"
                    ),
                )
        elif section not in _SECTIONS:
            continue
        elif keyword in ("a", "arcs"):
            raise source.error(number, "the graph is directed, but edges must be undirected")
        elif keyword in _VALUES:
            expected = _VALUES[keyword] + (keyword == "dd")
            if len(values) != expected:
                raise source.error(number, f"{keyword.upper()} takes {expected} values, found {len(values)}")
            entries[keyword].append((number, values))
        elif keyword not in ("", "optimal", "d", "ddd"):
            raise source.error(number, f"unknown keyword {keyword.upper()[:40]!r} in section {section}")
    # Without EOF, a file cut off after its graph would pass for a spanning tree problem.
    if section is not None or not (ended or entries["t"] or entries["tp"] or entries["pv"]):
        raise source.error(source.last_line, f"the file is truncated: {'END' if section else 'EOF'} is missing")
    return entries
