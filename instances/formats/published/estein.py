"""OR-Library's estein files: the number of point sets, then for each its size and its coordinates."""

from typing import Any

import numpy as np

from instances.files.text import Source
from instances.formats.dataset import Dataset
from instances.formats.published.orlib import numeric_lines
from instances.graphs.distances import euclidean
from instances.graphs.graph import Nodes
from instances.validation import MAX_POINTS, whole


def recognises(source: Source) -> bool:
    return [len(words) for _, words in numeric_lines(source)[:3]] in ([1, 1, 2], [1, 2, 2])


def parse(source: Source, wanted: Any) -> Dataset:
    lines = numeric_lines(source)
    tokens = [(number, word) for number, words in lines for word in words]
    several = len(lines[1][1]) == 1
    count = source.count(*tokens[0], "the number of point sets", MAX_POINTS, 1) if several else 1
    sets = []
    at = int(several)
    for number in range(1, count + 1):
        size = source.count(*tokens[at], "the number of points", MAX_POINTS, 1) if at < len(tokens) else 1
        sets.append(tokens[at + 1 : at + 1 + 2 * size])
        at += 1 + 2 * size
        if at > len(tokens):
            raise source.error(source.last_line, f"the file is truncated in point set {number} of {count}")
    if at < len(tokens):
        raise source.error(tokens[at][0], f"more follows the {count} point sets that the file announces")
    number = 1 if wanted is None else whole(wanted, "--set")
    if number > count:
        raise source.error(None, f"there is no set {number}; the file holds {count}")
    if wanted is None and count > 1:
        source.about.warn(f"the first of {count} point sets is read; choose another with --set")
    points = np.array([source.number(*token, "a coordinate") for token in sets[number - 1]]).reshape(-1, 2)
    return Dataset(Nodes(range(1, len(points) + 1), points), points=points, metric=euclidean)
