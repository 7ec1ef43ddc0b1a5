"""GraphML. It is parsed with expat rather than networkx, so that errors can name their line."""

import re
from typing import Any
from xml.parsers import expat

from instances.files.text import Source
from instances.formats.networks.attributed import FROM, ID, TO, Attributed


def recognises(source: Source) -> bool:
    return re.search(r"<(\w+:)?graphml\b", source.text[:20_000], re.IGNORECASE) is not None


def parse_xml(source: Source, parser: Any) -> None:
    def refuse(*_: object) -> None:
        raise source.error(parser.CurrentLineNumber, "entity declarations are not supported")

    text = source.text
    body = source.text.lstrip()
    parser.EntityDeclHandler = refuse
    if body.startswith("<?xml"):  # The text is decoded already, and a declaration may not follow blank lines.
        text = text[: len(text) - len(body)] + body.partition("?>")[2]
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise source.error(error.lineno, f"broken or truncated XML: {expat.ErrorString(error.code)}") from None


class _Collector:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.graph = Attributed([], [], {})
        self.parser = expat.ParserCreate(encoding="utf-8")
        self.names: dict[str, str] = {}  # By key.
        self._numeric: set[str] = set()  # The keys whose type is a number.
        self.defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}, "all": {}}
        self._open: list[dict[str, Any]] = [self.graph.overall]  # What a datum belongs to, innermost last.
        self._key = ""
        self._text = ""
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters

    def _start(self, tag: str, raw: dict[str, str]) -> None:
        tag = tag.lower().rpartition(":")[2]
        attributes = {key.lower(): value for key, value in raw.items()}
        self._text = ""
        line = self.parser.CurrentLineNumber
        graph = self.graph
        if attributes.get("edgedefault", "").lower() == "directed" or attributes.get("directed", "").lower() == "true":
            graph.directed = graph.directed or line
        if tag == "hyperedge":
            raise self.source.error(line, "hyperedges are not supported")
        if tag == "key":
            self._key = attributes.get("id", "")
            if attributes.get("attr.type", "").lower() in ("double", "float", "int", "long"):
                self._numeric.add(self._key)
            graph.drawn = graph.drawn or "yfiles.type" in attributes
            self.names[self._key] = "" if "yfiles.type" in attributes else attributes.get("attr.name", self._key)
            self._open.append(self.defaults.get(attributes.get("for", "all"), {}))
        elif tag == "data":
            self._key = attributes.get("key", "")
        elif tag == "graph":
            if len(self._open) > 1 and graph.drawn:  # A group of the diagram, which is no site.
                graph.nodes.pop()
            elif graph.nodes and len(self._open) == 1:
                raise self.source.error(line, "the file holds a second graph; save each in a file of its own")
            self._open.append(graph.overall if len(self._open) == 1 else {})
        elif tag in ("node", "edge"):
            ends = {ID: "id"} if tag == "node" else {FROM: "source", TO: "target"}
            self._open.append(
                {name: attributes.get(key, "") for name, key in ends.items()}
                | self.defaults["all"]
                | self.defaults[tag]
            )
            (graph.nodes if tag == "node" else graph.edges).append((line, self._open[-1]))

    def _characters(self, text: str) -> None:
        self._text += text

    def _end(self, tag: str) -> None:
        tag = tag.lower().rpartition(":")[2]
        text = self._text.strip()
        if tag in ("key", "graph", "node", "edge"):
            self._open.pop()
        elif tag in ("data", "default") and self.names.get(self._key, self._key):
            if self._key in self._numeric and "," in text and self.source.decimal is None:
                message = f"a number in GraphML has no comma, but {text[:40]!r} has; set --decimal"
                raise self.source.error(self.parser.CurrentLineNumber, message)
            self._open[-1][self.names.get(self._key, self._key)] = text
        elif tag in ("nodelabel", "edgelabel") and text:
            self._open[-1].setdefault("label", text)


def parse(source: Source) -> Attributed:
    collector = _Collector(source)
    parse_xml(source, collector.parser)
    return collector.graph
