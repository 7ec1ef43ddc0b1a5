"""The `.turb` files of Fischetti and Pisinger (2018): a line `x y p` for each site, in metres.

A turbine has its power as p, and a substation a negative p. Below -1, that is minus the most feeders that it takes.
"""

import numpy as np

from instances.files.text import NUMBER, Source, fields
from instances.formats.dataset import Dataset
from instances.graphs.distances import euclidean
from instances.graphs.graph import Nodes


def recognises(source: Source) -> bool:
    first = fields(source.lines[0][1])
    is_site = len(first) == 3 and all(map(NUMBER.fullmatch, first))
    return is_site and (first[2].startswith("-") or ".turb" in source.path.lower())


def parse(source: Source) -> Dataset:
    rows = []
    for line, text in source.lines:
        words = fields(text)
        if len(words) != 3:
            raise source.error(line, f"expected the three numbers x, y and power, but found {len(words)} values")
        rows.append([source.number(line, word, what) for word, what in zip(words, ("x", "y", "the power"))])
    points = np.array(rows)[:, :2].copy()
    power = np.array(rows)[:, 2]
    if not (power < 0).any():
        raise source.error(None, "there is no substation, which is a line with a negative power")
    source.about.unit = source.about.length_unit = "m"
    return Dataset(
        Nodes(range(1, len(rows) + 1), points),
        points=points,
        metric=euclidean,
        roots=np.flatnonzero(power < 0),
        demand=np.maximum(power, 0.0),
        feeders=np.where(power < -1, -power, np.inf),
        implies_loads=True,
    )
