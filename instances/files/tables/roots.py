"""The ways in which a column marks the roots among the sites."""

import re
from collections.abc import Sequence

import numpy as np

from instances.arrays import Bools
from instances.files.tables.numbers import is_number
from instances.files.tables.table import NO, YES, Table
from instances.words import name_key

KIND_HEADINGS = ("kind", "type", "role", "category", "class")
_WORDS = ("root", "substation", "oss", "source", "plant", "hub", "depot", "exchange", "umspannwerk")
_PHRASE = re.compile(rf"\b({'|'.join(_WORDS)}|producer|supply|transformer|trafo|heizwerk|energy cent(re|er))\b")


def by_word(cells: Sequence[str]) -> Bools:
    """As "substation" does among turbines."""
    words = {cell for cell in set(cells) if name_key(cell).lower() in _WORDS}
    return np.array([cell in words for cell in cells], np.bool_)


def by_any_mark(cells: Sequence[str], names: Sequence[object]) -> Bools:
    """For a column that the user names, or may want to name. `names` are those of the sites."""
    values = set(cells)
    if all(cell.lower() in YES + NO for cell in values):
        return np.array([cell.lower() in YES for cell in cells], np.bool_)
    # Where each site names the root that feeds it, a root names itself.
    keys = [name_key(str(name)) for name in names]
    named = set(map(name_key, values)) - {""}
    if len(named) < len(keys) and named <= set(keys):
        is_own = np.array([name_key(cell) == key for cell, key in zip(cells, keys)], np.bool_)
        if is_own.sum() == len(named):
            return is_own
    if all(is_number(cell) for cell in values - {""}):  # Such as the power that a site supplies.
        return np.array([re.search("[1-9]", cell) is not None for cell in cells], np.bool_)
    phrases = {cell for cell in values if _PHRASE.search(name_key(cell).lower().replace("_", " "))}
    is_word = by_word(cells)
    return is_word if is_word.any() else np.array([cell in phrases for cell in cells], np.bool_)


def read(table: Table, names: Sequence[object]) -> Bools:
    """The rows that the column of roots marks. Only one that the user has named may mark them in any way."""
    cells = [cell for _, cell in table.cells("root")]
    marked = by_any_mark(cells, names) if "root" in table.columns.named else by_word(cells)
    return marked if marked.any() else table.flags("root")
