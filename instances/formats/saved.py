"""Problems as JSON. Nodes are listed once by label, and named by position everywhere else."""

from typing import Any

import numpy as np

from instances.about import About
from instances.errors import InputError
from instances.formats.dataset import Dataset
from instances.formats.json_files import interpreting, require_saved
from instances.formats.options import flag
from instances.formats.text import Source
from instances.graphs.graph import Nodes
from instances.problems.documents import dump_label, dump_record, label_at, load_label
from instances.problems.problem import PROBLEMS, Document, Problem
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import TreeProblem
from instances.validation import listed

_MAP_FACTS = ("unit", "length_unit", "credit")


def problem_document(problem: Problem) -> Document:
    nodes = problem.nodes
    document: Document = {"format_version": problem.format_version, "problem": problem.kind}
    document["nodes"] = [dump_label(label) for label in nodes.labels]
    own = problem.document()
    if nodes.coordinates is not None and "points" not in own:
        document["coordinates"] = nodes.coordinates.tolist()
    if problem.root_index >= 0:
        document["root"] = problem.root_index
    document |= {name: getattr(problem, name) for name in problem.limits if getattr(problem, name) is not None}
    edges = {"existing": problem.existing_ends, "forbidden": problem.forbidden_ends}
    document |= {name: ends.tolist() for name, ends in edges.items() if len(ends)}
    return document | own | (_map_document(problem) if nodes.geographic else {})


def _map_document(problem: Problem) -> Document:
    """What a plan needs."""
    about, graph = problem.about, problem.given if isinstance(problem, TreeProblem) else None
    document: Document = {"map": {name: getattr(about, name) for name in _MAP_FACTS}}
    document |= {"kinds": problem.nodes.kinds} if problem.nodes.kinds else {}
    records = {"node_attributes": problem.nodes.attributes, "edge_attributes": graph and graph.attributes}
    return document | {name: [dump_record(record) for record in kept] for name, kept in records.items() if kept}


def problem_from(source: Source, document: Any, kind: str | None, overrides: dict[str, Any]) -> Problem:
    """The problem in a saved file. `overrides` may change its root and its limits."""
    require_saved(source, document)
    with interpreting(source):
        if "status" in document:
            raise InputError("this is a saved result, not a problem")
        if kind not in (None, document["problem"]):
            raise InputError(f"the file holds a {document['problem']}, not a {kind}")
        if document["problem"] not in PROBLEMS:
            raise InputError(f"unknown problem {document['problem']!r}")
        problem = PROBLEMS[document["problem"]]
        labels = [load_label(label) for label in document["nodes"]]
        points = np.array(document["coordinates"], float).reshape(len(labels), 2) if "coordinates" in document else None
        records = (
            [dict(record) for record, _ in zip(document["node_attributes"], labels, strict=True)]
            if "node_attributes" in document
            else None
        )
        nodes = Nodes(labels, points, records, "map" in document and points is not None, document.get("kinds"))
        if len(nodes.kinds or labels) != len(labels):
            raise InputError("kinds must have an entry for each node")
        if not labels or len(nodes.index) != len(labels):
            raise InputError("the nodes must be distinct, and at least one")
        result = problem.from_document(document, nodes, _settings(problem, document, nodes, overrides))
        result.about = About(source.path)
        for name in _MAP_FACTS if "map" in document else ():
            setattr(result.about, name, str(document["map"][name]))
        return result


def _settings(problem: type[Problem], document: Document, nodes: Nodes, overrides: dict[str, Any]) -> dict[str, Any]:
    settings, label = {name: document[name] for name in problem.limits if name in document}, Dataset(nodes).label_like
    if "roots" in document and not overrides.keys() & {"root", "roots"}:
        settings["roots"] = [label_at(nodes, node) for node in document["roots"]]
    elif "root" in document and "roots" not in overrides:
        settings["root"] = label_at(nodes, document["root"])
    for name in document.keys() & {"existing", "forbidden"}:
        settings[name] = [(label_at(nodes, one), label_at(nodes, other)) for one, other in document[name]]
    allowed = set(settings) | (set() if "diameter" in settings else set(problem.limits) - {"diameter"})
    allowed |= {"root", "roots", "leaves"} if issubclass(problem, RootedTree) and "root" in document else set()
    allowed |= {"existing", "forbidden"} if issubclass(problem, TreeProblem) else set()
    for name, value in overrides.items():
        if name not in allowed:
            raise InputError(f"{flag(name)} does not apply to this saved {document['problem']}")
        if name in ("existing", "forbidden"):
            value = [*settings.get(name, ()), *Dataset(nodes).edges_like(value, name)]
        elif name in ("roots", "leaves"):
            value = [label(node, name) for node in listed(value, name)]
        settings[name] = label(value, "root") if name == "root" else value
    return settings
