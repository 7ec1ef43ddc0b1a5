"""The filters `--streets-where` and `--buildings-where`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from instances.about import some
from instances.arrays import Bools
from instances.errors import InputError
from instances.files.tables.numbers import Number
from instances.validation import listed
from instances.words import name_key


class _Filter(NamedTuple):
    key: str
    values: set[str]  # "" stands for a feature without the key.
    is_negated: bool


def matching(records: Sequence[Mapping[str, Any]], given: Any, flag: str) -> Bools:
    """The records that pass every filter. Case does not matter."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    keep = np.ones(len(records), np.bool_)
    for wanted in _filters(given, flag):
        spelled = [key for key in keys if plain(key) == plain(wanted.key)]
        if not spelled:
            raise InputError(f"{flag}: nothing has the property {wanted.key!r}; choose from {some(keys, 20)}")
        key = wanted.key if wanted.key in spelled else spelled[0]
        values = [plain(record.get(key)) for record in records]
        keep &= np.array([value in wanted.values for value in values], np.bool_) != wanted.is_negated
        if not keep.any():
            raise InputError(f"{flag} leaves nothing; the values of {key!r} are {some(sorted(set(values) - {''}), 12)}")
    return keep


def _filters(given: Any, flag: str) -> list[_Filter]:
    """From texts such as "building!=shed,garage", or from a mapping of each key to the values that it may have."""
    if isinstance(given, Mapping):
        lists = {key: value if isinstance(value, list | tuple | set) else [value] for key, value in given.items()}
        return [_Filter(str(key), set(map(plain, values)), False) for key, values in lists.items()]
    filters = []
    for text in [given] if isinstance(given, str) else listed(given, flag):
        key, sign, values = str(text).partition("=")
        if not (sign and key.removesuffix("!").strip()):
            raise InputError(f"{flag} takes KEY=V1,V2 or KEY!=V1,V2, not {text!r}")
        filters.append(_Filter(key.removesuffix("!").strip(), set(map(plain, values.split(","))), key.endswith("!")))
    return filters


def plain(value: Any) -> str:
    return name_key(Number.cell(value)).casefold()
