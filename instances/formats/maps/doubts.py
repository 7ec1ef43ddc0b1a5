"""The lines that may be no streets, and the points and areas that may be no buildings.

An export of OpenStreetMap data holds whatever was asked for, in one layer. Its keys tell what each feature is.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.about import About, some
from instances.arrays import Bools
from instances.formats.maps.osm import is_building

Records = Sequence[dict[str, Any]]

_LAND = "waterway railway power barrier boundary natural landuse leisure aeroway aerialway"
_NO_STREET_KEYS = f"{_LAND} building route man_made admin_level".split()
_NO_BUILDING_KEYS = f"{_LAND} highway place entrance traffic_sign crossing public_transport".split()
# Geofabrik's shapefiles name the kind of every feature under one heading.
_RAILS = "rail light_rail subway tram narrow_gauge funicular monorail"
_NO_STREET_CLASSES = f"{_RAILS} river stream canal drain".split()
_NO = ("", "no", "false", "f", "0", "0.0", "none", "nan", "null")


def says_yes(value: Any) -> bool:
    return value is not None and str(value).strip().lower() not in _NO


def streets_among(records: Records, kinds: list[str], about: About) -> Bools:
    """`kinds` holds each line's highway, or ""."""
    marks = [
        f"fclass={kind}" if kind in _NO_STREET_CLASSES else "" if kind else _mark(record, _NO_STREET_KEYS)
        for record, kind in zip(records, kinds)
    ]
    keep = _without_marked(marks, "lines", "streets", "--streets-where", about)
    unnamed = sum(not (kind or mark) for kind, mark in zip(kinds, marks))
    if 0 < unnamed < len(kinds) / 2:
        about.warn(f"{unnamed:,} lines have no highway, and are taken as streets; --streets-where highway!= drops them")
    return keep


def buildings_among(records: Records, about: About) -> Bools:
    marks = ["" if is_building(record) else _mark(record, _NO_BUILDING_KEYS) for record in records]
    marks = ["building=no" if record.get("building") == "no" else mark for record, mark in zip(records, marks)]
    keep = _without_marked(marks, "points and areas", "buildings", "--buildings-where", about)
    unnamed = sum(not (is_building(record) or mark) for record, mark in zip(records, marks))
    if 0 < unnamed < sum(map(is_building, records)):
        about.warn(
            f"{unnamed:,} points and areas have no 'building', and are taken as buildings; "
            "--buildings-where building!= drops them"
        )
    return keep


def _mark(record: dict[str, Any], keys: list[str]) -> str:
    """A property that shows a feature to be something else, or "". A flag or an amount shows nothing."""
    for key in record.keys() & keys:
        value = record[key]
        is_kind = isinstance(value, str) and value[:1].isalpha() and (key == "building" or value.lower() != "yes")
        if is_kind and says_yes(value):
            return f"{key}={value}"
    return ""


def _without_marked(marks: list[str], features: str, what: str, option: str, about: About) -> Bools:
    """A layer that holds nothing else was chosen on purpose, as railways are for a cable along them."""
    keep = np.array([not mark for mark in marks], np.bool_)
    if keep.all():
        return keep
    examples = some([f"{count:,} {mark}" for mark, count in Counter(itertools.compress(marks, ~keep)).most_common()])
    if keep.any():
        about.warn(
            f"{np.count_nonzero(~keep):,} {features} are no {what}, and are left out: {examples}; choose with {option}"
        )
        return keep
    about.warn(f"all {len(keep):,} {features} are taken as {what}, but may be none: {examples}; choose with {option}")
    return ~keep


def report_unread_kinds(records: Records, skipped: set[str], about: About) -> None:
    """For a layer without a highway: another heading may name the kinds that would be left out."""
    telling = skipped - {"no"}
    found = Counter(
        (key, value)
        for record in records
        for key, value in record.items()
        if isinstance(value, str) and value in telling
    )
    for (key, value), count in found.most_common(1):
        about.warn(f"{count:,} streets have {key}={value}, and are used; --column highway={key} leaves them out")
