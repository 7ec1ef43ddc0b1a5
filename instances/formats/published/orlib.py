"""OR-Library files, which are bare numbers: Steiner trees, capmst, cm and facility location."""

import numpy as np

from instances.arrays import Floats, as_ints
from instances.files.text import NUMBER, Source, fields
from instances.formats.dataset import Dataset
from instances.formats.published.tsplib import square_matrix
from instances.graphs.graph import Graph, Nodes
from instances.validation import MAX_EDGES, MAX_MATRIX_NODES, MAX_NODES

Tokens = list[tuple[int, str]]

CAPACITY = "the capacity"  # As a problem without loads lists it among what it ignores.
_FIELD = 4  # The width of a capmst entry.


def numeric_lines(source: Source) -> list[tuple[int, list[str]]]:
    """The lines from the first one that is all numbers, which skips a title."""
    lines = [(number, fields(line)) for number, line in source.lines if not line.startswith("#")]
    numeric = (k for k, (_, words) in enumerate(lines[:10]) if words and all(map(NUMBER.fullmatch, words)))
    return [line for line in lines[next(numeric, len(lines)) :] if line[1]]


def _tokens(body: list[tuple[int, list[str]]]) -> Tokens:
    return [(number, word) for number, words in body for word in words]


def recognises(source: Source) -> bool:
    body = numeric_lines(source)
    return bool(body) and len(body[0][1]) == 2


def parse(source: Source) -> Dataset:
    body = numeric_lines(source)
    tokens = _tokens(body)
    size = source.count(*tokens[0], "the number of nodes", MAX_NODES, 1)
    width = len(body[1][1]) if len(body) > 1 else 3
    entries = _matrix_entries(tokens[2:], size + 1)
    if (width != 3 or size == 2) and len(entries) - (size + 1) ** 2 in (0, 1):
        source.about.ignored.append(CAPACITY)
        data = _matrix(source, entries, size + 1)
        data.capacity = source.number(*tokens[1], CAPACITY)
        return data
    if width == 3 or tokens[1][1] == "0":
        return _steiner(source, tokens, size)
    if width == 2:
        raise source.error(None, "this looks like a facility file; give it with --facilities, beside a graph")
    source.count(*tokens[0], "the number of nodes", MAX_MATRIX_NODES)
    expected = (size + 1) ** 2
    raise source.error(source.last_line, f"a capmst matrix for n = {size} has {expected} entries, not {len(entries)}")


def _matrix_entries(tokens: Tokens, size: int) -> Tokens:
    """Take apart fields that touch. They are aligned right, so a long word splits from its end."""
    if len(tokens) - size * size in (0, 1):
        return tokens
    return [
        (line, word[max(0, end - _FIELD) : end])
        for line, word in tokens
        for end in range((len(word) - 1) % _FIELD + 1, len(word) + 1, _FIELD)
    ]


def is_cm(source: Source) -> bool:
    """A cm file has its number of nodes alone on a line, and then a whole matrix with 0 on the diagonal."""
    body = numeric_lines(source)
    if len(body) < 2 or len(body[0][1]) != 1 or not body[0][1][0].isdigit():
        return False
    return body[1][1][0] == "0" and len(body[1][1]) > 2  # A point set has only two numbers on a line.


def parse_cm(source: Source) -> Dataset:
    first, *entries = _tokens(numeric_lines(source))
    size = source.count(*first, "the number of nodes", MAX_MATRIX_NODES, 1)
    if len(entries) != size * size:
        raise source.error(source.last_line, f"a cm matrix of {size} nodes has {size**2} entries, not {len(entries)}")
    data = _matrix(source, entries, size)
    data.demands_file = f"priz{size}r.dat"
    return data


def parse_demands(source: Source, count: int) -> Floats:
    tokens = _tokens(numeric_lines(source))
    if len(tokens) != count:
        raise source.error(source.last_line, f"expected a demand for each of {count} nodes, found {len(tokens)}")
    return np.array([source.cost(*token, "the demand") for token in tokens])


def _matrix(source: Source, entries: Tokens, size: int) -> Dataset:
    """The root is the last node."""
    values = [source.cost(*entry) for entry in entries[: size * size]]
    return Dataset(Nodes(range(1, size + 1)), matrix=square_matrix(source, entries[0][0], values, size), root=size - 1)


def _steiner(source: Source, tokens: Tokens, size: int) -> Dataset:
    edges = source.count(*tokens[1], "the number of edges", MAX_EDGES)
    end = 2 + 3 * edges
    if len(tokens) <= end:
        raise source.error(source.last_line, f"the file is truncated: {edges} edges and the terminals should follow")
    one, other = ([source.node(*token, size) for token in tokens[first:end:3]] for first in (2, 3))
    costs = [source.cost(*token) for token in tokens[4:end:3]]
    count = source.count(*tokens[end], "the number of terminals", size)
    terminals = tokens[end + 1 :]
    if count != len(terminals):
        raise source.error(tokens[end][0], f"expected {count} terminals after {edges} edges, found {len(terminals)}")
    nodes = Nodes(range(1, size + 1))
    numbers = as_ints([source.node(*token, size) for token in terminals])
    return Dataset(nodes, Graph.build(nodes, one, other, costs), terminals=numbers)


def parse_facilities(source: Source) -> tuple[Floats, Floats, Floats]:
    """Opening costs, assignment costs with a row per customer, and demands. The capacities are ignored."""
    tokens = _tokens(numeric_lines(source))
    if len(tokens) < 2:
        raise source.error(source.last_line, "a facility file starts with its numbers of facilities and customers")
    facilities = source.count(*tokens[0], "the number of facilities", MAX_NODES, 1)
    customers = source.count(*tokens[1], "the number of customers", MAX_NODES)
    begin = 2 + 2 * facilities
    expected = begin + customers * (facilities + 1)
    if len(tokens) != expected:
        message = f"{facilities} facilities and {customers} customers take {expected} values, not {len(tokens)}"
        raise source.error(source.last_line, message)
    opening = np.array([source.cost(*token, "the opening cost") for token in tokens[3:begin:2]])
    service = np.array([source.cost(*token) for token in tokens[begin:]]).reshape(customers, facilities + 1)
    return opening, service[:, 1:], service[:, 0]
