"""Problems as JSON. Nodes are listed once by label, and named by position everywhere else."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.formats.json_files import interpreting, read_json
from instances.formats.text import Source
from instances.graphs.graph import Nodes
from instances.problems.documents import dump_label, label_at, load_label
from instances.problems.problem import PROBLEMS, Document, Problem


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
    return document | own


def label_like(nodes: Nodes, typed: Any) -> Hashable:
    """The label that equals `typed`, or is spelled like it."""
    if isinstance(typed, Hashable) and typed in nodes.index:
        return nodes.labels[nodes.index[typed]]
    for label in nodes.labels:
        if str(label) == str(typed):
            return label
    raise InputError(f"root {typed!r} is not a node of the graph")


def problem_from(source: Source, kind: str | None, overrides: dict[str, Any]) -> Problem:
    """The problem in a saved file. `overrides` may change its root and its limits."""
    document = read_json(source)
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
        nodes = Nodes(labels, points)
        if not labels or len(nodes.index) != len(labels):
            raise InputError("the nodes must be distinct, and at least one")
        options = {name: document[name] for name in problem.limits if name in document}
        if "root" in document:
            options["root"] = label_at(nodes, document["root"])
        for name, value in overrides.items():
            if name not in options and not (
                name == "hop_limit" and name in problem.limits and "diameter" not in options
            ):
                raise InputError(f"--{name.replace('_', '-')} does not apply to this saved {document['problem']}")
            options[name] = label_like(nodes, value) if name == "root" else value
        return problem.from_document(document, nodes, options)
