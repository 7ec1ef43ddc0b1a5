"""pandas frames, which are recognised by their behaviour, so that pandas is not needed."""

import logging
import math
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.words import meanings

logger = logging.getLogger("hybrid")


def is_frame(given: Any) -> bool:
    return hasattr(given, "columns") and hasattr(given, "to_numpy")


def _labels(index: Any, what: str) -> list[Hashable]:
    if not index.is_unique:
        raise InputError(f"{what}: the frame has the label {index[index.duplicated()][0]!r} more than once")
    return index.tolist()


def numbers_of(frame: Any, what: str) -> Floats:
    try:
        return np.array(frame.to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError):
        raise InputError(
            f"{what}: the frame must hold only numbers; is a column of names meant to be its index?"
        ) from None


def square_frame(frame: Any, what: str) -> tuple[list[Hashable], Floats]:
    """The labels, and the values with the columns in the order of the rows. An empty cell is NaN."""
    if frame.shape[0] != frame.shape[1]:
        raise InputError(
            f"{what}: the frame is no square matrix, and no edge list with columns such as source and target"
        )
    rows = _labels(frame.index, what)
    columns = _labels(frame.columns, what)
    values = numbers_of(frame, what)
    place = {
        str(label): number for number, label in enumerate(columns)
    }  # Headings that were read from a file are text.
    if len(place) == len(rows) and place.keys() == set(map(str, rows)):
        return rows, values[:, [place[str(label)] for label in rows]]
    if rows == list(range(len(rows))):
        return columns, values
    if columns == list(range(len(rows))):
        return rows, values
    odd = next((label for label in rows if str(label) not in place), rows[0])
    raise InputError(f"{what}: the frame's rows and columns have different labels, such as {odd!r}")


def edge_list_of(frame: Any, weight: str | None) -> list[tuple[Any, Any, dict[Any, Any]]] | None:
    """The edges with their other columns, if the frame is an edge list. The cost is under `weight`."""
    if set(map(str, frame.columns)) == set(map(str, frame.index)):
        return None
    ranked = sorted(
        (
            (meaning.rank, number, meaning.role)
            for number, name in enumerate(frame.columns)
            for meaning in meanings(str(name))
        )
    )
    found = {
        role: [frame.columns[number] for _, number, own in ranked if own == role] for role in ("from", "to", "cost")
    }
    if not (found["from"] and found["to"]):
        return None
    edges = [(row.pop(found["from"][0]), row.pop(found["to"][0]), row) for row in frame.to_dict("records")]
    if frame[[found["from"][0], found["to"][0]]].isna().any(axis=None):
        raise InputError("an end of an edge is missing in the frame")
    if weight == "weight" and weight not in frame.columns and found["cost"]:
        if len(found["cost"]) > 1:
            raise InputError(
                f"the cost could be {' or '.join(map(repr, found['cost']))}; name the edge list's column with weight="
            )
        edges = [(one, other, row | {weight: row[found["cost"][0]]}) for one, other, row in edges]
    return edges


def offers_of(frame: Any, facilities: Collection[Hashable]) -> dict[Hashable, dict[Hashable, float]]:
    """From a frame with a row for each customer, or else a column. An empty cell is no offer."""
    rows, columns = _labels(frame.index, "assignment_costs"), _labels(frame.columns, "assignment_costs")
    values = numbers_of(frame, "assignment_costs")
    spelled = {str(label): label for label in facilities}
    by_rows, by_columns = (all(str(label) in spelled for label in labels) for labels in (columns, rows))
    if by_rows and by_columns:
        logger.warning(
            "assignment_costs: the frame's rows are taken as the customers, and its columns as the facilities"
        )
    elif by_columns:
        rows, columns, values = columns, rows, values.T
    elif not by_rows:
        odd = next(label for label in columns if str(label) not in spelled)
        raise InputError(f"assignment_costs: the frame's column {odd!r} is no facility in opening_costs")
    sites = [spelled[str(label)] for label in columns]
    return {
        name: {site: cost for site, cost in zip(sites, row) if not math.isnan(cost)}
        for name, row in zip(rows, values.tolist())
    }
