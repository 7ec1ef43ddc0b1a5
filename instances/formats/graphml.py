"""GraphML. It is parsed with expat rather than networkx, so that errors can name their line."""

import re
from xml.parsers import expat

from instances.formats.dataset import Dataset
from instances.formats.lists import read_sites, with_edges
from instances.formats.table import Row, Table, role_of
from instances.formats.text import Source


def recognises(source: Source) -> bool:
    return re.search(r"<(\w+:)?graphml\b", source.text[:20_000], re.IGNORECASE) is not None


class _Collector:
    """Turns nodes and edges into the rows of a site list and an edge list."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.rows: dict[str, list[Row]] = {"node": [], "edge": []}
        self.keys: dict[str, tuple[str, int]] = {}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "all": {}}
        self._row: dict[str, str] = {}
        self._ranks: dict[str, int] = {}
        self._key, self._text = "", ""
        self._parser = expat.ParserCreate(encoding="utf-8")
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.EntityDeclHandler = lambda *_: self._refuse("entity declarations are not supported")

    def run(self) -> None:
        text = self.source.text
        body = text.lstrip()
        if body.startswith("<?xml"):  # The text is decoded already, and a declaration may not follow blank lines.
            text = text[: len(text) - len(body)] + body.partition("?>")[2]
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            raise self.source.error(error.lineno, f"broken or truncated XML: {expat.ErrorString(error.code)}") from None

    def _refuse(self, message: str) -> None:
        raise self.source.error(self._parser.CurrentLineNumber, message)

    def _start(self, tag: str, raw: dict[str, str]) -> None:
        tag, attributes = tag.lower().rpartition(":")[2], {key.lower(): value for key, value in raw.items()}
        self._text = ""
        if attributes.get("edgedefault", "").lower() == "directed" or attributes.get("directed", "").lower() == "true":
            self._refuse("the graph is directed, but edges must be undirected")
        if tag == "hyperedge":
            self._refuse("hyperedges are not supported")
        if tag == "key":
            self._key = attributes.get("id", "")
            self.keys[self._key] = role_of(attributes.get("attr.name", self._key))
            self._row, self._ranks = self.defaults.get(attributes.get("for", "all"), {}), {}
        elif tag == "data":
            self._key = attributes.get("key", "")
        elif tag in self.rows:
            ends = {"name": "id"} if tag == "node" else {"from": "source", "to": "target"}
            self._row = self.defaults["all"] | self.defaults[tag] | {k: attributes.get(v, "") for k, v in ends.items()}
            self._ranks = {}
            self.rows[tag].append((self._parser.CurrentLineNumber, self._row))

    def _characters(self, text: str) -> None:
        self._text += text

    def _end(self, tag: str) -> None:
        role, rank = self.keys.get(self._key, ("", 0))
        wanted = tag.lower().rpartition(":")[2] in ("data", "default") and role not in ("", "name", "from", "to")
        if wanted and rank <= self._ranks.get(role, rank):
            self._row[role], self._ranks[role] = self._text.strip(), rank


def parse(source: Source) -> Dataset:
    source.decimal = source.decimal or "."
    collector = _Collector(source)
    collector.run()
    nodes, edges = collector.rows["node"], collector.rows["edge"]
    if not nodes:
        raise source.error(source.last_line, "the graph has no nodes")
    for line, row in edges:
        if "cost" not in row:
            raise source.error(line, "the edge has no cost, weight, length or distance")
    roles = {role for _, row in nodes for role in row}
    roles -= {axis for axis in ("x", "y", "latitude", "longitude") if not all(axis in row for _, row in nodes)}
    sites = read_sites(Table(source, roles, [(line, dict.fromkeys(roles, "") | row) for line, row in nodes]))
    return with_edges(Table(source, {"from", "to", "cost"}, edges), sites)
