"""A cost matrix with the names of the nodes along its top and its side."""

import re

import numpy as np

from instances.errors import InputError
from instances.files.tables.headers import label_column
from instances.files.tables.names import Names
from instances.files.tables.table import Table
from instances.files.text import NUMBER
from instances.formats.dataset import Dataset
from instances.graphs.graph import Nodes
from instances.graphs.objects.matrices import doubtful_zeros, symmetric
from instances.words import name_key

_ABSENT = re.compile(r"|[-–x∞]|inf(inity)?|n/?a|nan", re.IGNORECASE)


def read_matrix(table: Table, zeros: str | None) -> Dataset:
    """An empty cell is no edge, unless its mirror is filled."""
    source = table.source
    names = Names(table.source)
    side = label_column(table.columns.headings, table.rows) or 0
    for line, cells in table.rows:
        names.add_new(line, cells[side])
    folded = {key.casefold(): node for key, node in names.numbers.items()}
    columns = []
    for column, heading in enumerate(table.columns.headings):
        node = names.numbers.get(name_key(heading), folded.get(name_key(heading).casefold()))
        if column != side and node is not None:
            columns.append((column, node))
        elif column != side and any(NUMBER.fullmatch(cells[column]) for _, cells in table.rows):
            raise source.error(table.header_line, f"the column {heading or column + 1!r} has no row of the same name")
        elif column != side and heading:
            source.about.ignored.append(heading)
    size = len(names.labels)
    if sorted(node for _, node in columns) != list(range(size)):
        raise source.error(table.header_line, f"the header must name each of the {size} rows once")
    matrix = np.empty((size, size))
    for row, (line, cells) in zip(matrix, table.rows):
        for column, node in columns:
            row[node] = (
                np.nan if _ABSENT.fullmatch(cells[column]) else source.cost(line, table.plain(line, cells[column]))
            )
    np.fill_diagonal(matrix, 0.0)
    if zeros == "absent":
        matrix[matrix == 0] = np.nan
    matrix = np.nan_to_num(np.where(np.isnan(matrix), matrix.T, matrix), nan=np.inf)
    np.fill_diagonal(matrix, 0.0)
    if zeros is None and (doubtful_zeros(matrix) or doubtful_zeros(np.minimum(matrix, matrix.T))):
        raise source.error(
            None, "a zero in the matrix could be a free edge or no edge; say which with --zeros free or --zeros absent"
        )
    try:
        return Dataset(Nodes(names.labels), matrix=symmetric(matrix, "the matrix", first=1))
    except InputError as error:
        raise source.error(table.header_line, str(error)) from None
