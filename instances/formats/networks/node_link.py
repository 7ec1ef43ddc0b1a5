"""Node-link JSON, as networkx and D3 write it."""

from typing import Any

from instances.files.text import Source
from instances.formats.networks.attributed import FROM, ID, TO, Attributed


def recognises(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and isinstance(document.get("nodes"), list)
        and bool(document.keys() & {"links", "edges"})
    )


def parse(source: Source, document: dict[str, Any]) -> Attributed:
    """Where the nodes have no ids, the edges name them by name or by position."""
    nodes = document["nodes"]
    edges = document.get("links", document.get("edges"))
    if not isinstance(edges, list) or not all(isinstance(item, dict) for item in (*nodes, *edges)):
        raise source.error(None, "each node and each link must be a JSON object")
    by_name = any(isinstance(edge.get("source", edge.get("from")), str) for edge in edges)
    fallbacks = [node.get("name", place) if by_name else place for place, node in enumerate(nodes)]
    ids = [node.pop("id", fallback) for node, fallback in zip(nodes, fallbacks)]
    links = [
        {FROM: edge.pop("source", edge.pop("from", None)), TO: edge.pop("target", edge.pop("to", None))} | edge
        for edge in edges
    ]
    overall = document["graph"] if isinstance(document.get("graph"), dict) else {}
    overall |= {
        key: value
        for key, value in document.items()
        if key not in ("nodes", "links", "edges", "graph", "directed", "multigraph")
    }
    return Attributed(
        [(0, {ID: name} | node) for name, node in zip(ids, nodes)],
        [(0, link) for link in links],
        overall,
        0 if document.get("directed") else None,
    )
