"""GML, as networkx, yEd and the Topology Zoo write it."""

import re
from typing import Any

from instances.files.tables.numbers import Number
from instances.files.text import Source
from instances.formats.networks.attributed import FROM, ID, TO, Attributed
from instances.words import name_key

_OPENING = re.compile(r"^\s*graph\s*\[", re.IGNORECASE | re.MULTILINE)


def recognises(source: Source) -> bool:
    return _OPENING.search(source.text[:20_000]) is not None


def parse(source: Source) -> Attributed:
    """The nodes are called by their labels where those differ."""
    import networkx as nx

    opening = _OPENING.search(source.text)
    assert opening is not None
    # Many files repeat an edge without saying that they may, and many are not ASCII, as the format demands.
    body = re.sub(r"(?m)^(\s*)multigraph\s+\d", r"\1", source.text[opening.end() :])
    text = "\n" * source.text.count("\n", 0, opening.end()) + "graph [ multigraph 1 " + body
    try:
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    except (nx.NetworkXError, RecursionError, TypeError, AttributeError, ValueError, IndexError) as error:
        place = re.search(r"at \((\d+),", str(error))
        raise source.error(int(place[1]) if place else None, f"broken or truncated GML: {str(error)[:100]}") from None
    labels = {node: Number.cell(data.get("label")) for node, data in graph.nodes(data=True)}
    names = (
        labels
        if len({name_key(label) for label in labels.values()} - {""}) == len(graph)
        else {node: node for node in graph}
    )
    nodes = [(0, {ID: names[node]} | _plain(data, names is labels)) for node, data in graph.nodes(data=True)]
    edges = [
        (0, {FROM: names[one], TO: names[other]} | _plain(data, False)) for one, other, data in graph.edges(data=True)
    ]
    return Attributed(
        nodes, edges, graph.graph, 0 if graph.is_directed() else None, "yFiles" in source.text[: opening.start()]
    )


def _plain(data: dict[str, Any], without_label: bool) -> dict[str, Any]:
    return {
        key: value
        for key, value in data.items()
        if not isinstance(value, dict) and not (without_label and key == "label")
    }
